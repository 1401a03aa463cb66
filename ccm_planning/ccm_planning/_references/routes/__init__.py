"""From the rows of a path to curves, for robots that do not roll on wheels."""
