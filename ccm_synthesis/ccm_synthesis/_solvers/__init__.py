"""Solvers of semidefinite programs: cvxpy, ADMM over workers, and an interior-point method."""
