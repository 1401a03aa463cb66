"""Metrics with known geodesics, as shares that a controller can run."""

import math
from fractions import Fraction

import sympy

from ccm_core.internal import Feature, Law, Metric, PolynomialTable, Share

X, Y, Z = sympy.symbols("x y z")
_W0 = sympy.Matrix([[16, 1, -3], [1, 11, 2], [-3, 2, 8]]) / 7
_P = sympy.Matrix([[1, 0, 0], [-2 * X, 1, 0], [0, 0, 1]])
FLAT = _P * _W0 * _P.T
"""Flat in (x, y + x^2, z), where geodesics are straight lines."""
CURVED = FLAT + sympy.Matrix([[Y**2 / 16, 0, X * Y / 16], [0, X**2, 0], [X * Y / 16, 0, X**2 / 4]])


def share_with(w, variables=(X, Y, Z)):
    """One robot with this W, rho = 2 and an input on its last state."""
    size, terms = len(variables), {}
    for row in range(size):
        for column in range(size):
            for powers, value in sympy.Poly(w[row, column], *variables).terms():
                terms[row, column, powers] = Fraction(value.p, value.q)
    features = tuple(Feature(k, "identity", Fraction(0), Fraction(1)) for k in range(size))
    whole, constant = (-math.inf, math.inf), (0,) * size
    metric = Metric(
        tuple(map(str, variables)), (whole,) * size, features, PolynomialTable(size, size, terms)
    )
    rho = PolynomialTable(1, 1, {(0, 0, constant): Fraction(2)})
    direction = PolynomialTable(1, size, {(0, size - 1, constant): Fraction(-1, 2)})
    return Share(
        "robot",
        "test",
        0.5,
        Law(metric, ("u",), (whole,), rho, direction, PolynomialTable(1, size), 0.01),
        {},
    )
