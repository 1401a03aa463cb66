"""Ways to prove that a matrix of polynomials is positive semidefinite on a space."""
