"""Bernstein branch and bound: the region is cut into cells, on each of which a bound holds."""
