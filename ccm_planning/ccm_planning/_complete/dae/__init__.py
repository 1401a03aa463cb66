"""Solving the differential-algebraic equations (DAE) that the given states leave.

Start at `completion.complete`. Expressions are nodes of a `Tape`, a graph for evaluation and
automatic differentiation. A node is an integer, and a leaf is a node that is a variable.
"""
