"""Stage 6: checking a reference against the ranges, the other robots and its file."""
