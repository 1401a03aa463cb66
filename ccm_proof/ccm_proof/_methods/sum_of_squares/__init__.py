"""Proof by weighted sums of squares."""
