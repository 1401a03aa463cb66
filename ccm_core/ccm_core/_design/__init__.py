"""A design, a robot's share of it, and their files."""
