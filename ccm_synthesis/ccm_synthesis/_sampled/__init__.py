"""Solving on samples, for a proof on cells."""
