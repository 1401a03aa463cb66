"""A proof on cells: Bernstein coefficients with bounded remainders, and a tree of cuts."""
