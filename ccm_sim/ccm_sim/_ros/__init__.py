"""The simulator and bases nodes."""
