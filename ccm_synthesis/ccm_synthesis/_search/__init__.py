"""The search for a design: programs, solvers and the order in which they are tried."""
