"""Sizes of polynomials and of B, and rounding to numbers that keep exact arithmetic quick."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import Chart, Lifter, Poly

_BITS = 11  # of mantissa, which rounds to within 0.05%


def power_of_two(value: float | Fraction) -> Fraction:
    """The nearest power of two; scaling by one is exact in floating point."""
    return Fraction(2) ** round(math.log2(value))


def short_binary(value: float | Fraction) -> Fraction:
    """The value to within 0.05%, with a short mantissa."""
    mantissa, exponent = math.frexp(value)
    return Fraction(round(math.ldexp(mantissa, _BITS))) * Fraction(2) ** (exponent - _BITS)


def magnitude(polynomial: Poly) -> float:
    return float(sum(abs(value) for value in polynomial.terms.values()))


def input_sizes(chart: Chart, units: Sequence[Fraction]) -> Array:
    """The size of each entry of B, in these units of the states and with the sign of its mean."""
    matrix = np.zeros((chart.size, len(chart.kind.type.inputs)))
    b = Lifter([chart], 0).columns(chart.kind.type.input_columns, 0)
    for (row, column), entry in b.items():
        size = magnitude(entry) / float(units[row])
        matrix[row, column] = -size if entry.terms.get(0, 0) < 0 else size
    return matrix
