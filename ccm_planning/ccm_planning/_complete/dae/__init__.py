"""Solving the differential-algebraic equations (DAE) that the given states leave."""
