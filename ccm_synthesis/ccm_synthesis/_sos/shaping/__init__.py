"""Solving again, once a design has its rate, for input limits and for small tubes."""
