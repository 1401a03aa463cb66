"""Stage 4: giving times to waypoints, and time scaling to stay within the limits."""
