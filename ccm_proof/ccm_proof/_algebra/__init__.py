"""Exact polynomials, the sets on which they range, and a model's expressions as polynomials."""
