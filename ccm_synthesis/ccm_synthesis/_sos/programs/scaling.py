"""Sizes of numbers and polynomials, and the frames in which a program can be written."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import Chart, Frame, Lifter, Poly
from ccm_synthesis._sos.programs.levels import Level

_BITS = 11


def power_of_two(value: float | Fraction) -> Fraction:
    """The nearest power of two; scaling by one is exact in floating point."""
    return Fraction(2) ** round(math.log2(value))


def short_binary(value: float | Fraction) -> Fraction:
    """Within 0.05%, with few enough digits to keep exact arithmetic quick."""
    mantissa, exponent = math.frexp(value)
    return Fraction(round(math.ldexp(mantissa, _BITS))) * Fraction(2) ** (exponent - _BITS)


def magnitude(polynomial: Poly) -> float:
    return float(sum(abs(value) for value in polynomial.terms.values()))


def input_sizes(chart: Chart, units: Sequence[Fraction]) -> Array:
    """The size of each entry of B, in these units of the states and with the sign of its mean."""
    matrix = np.zeros((chart.size, len(chart.kind.type.inputs)))
    for (row, column), entry in (
        Lifter([chart], 0).columns(chart.kind.type.input_columns, 0).items()
    ):
        size = magnitude(entry) / float(units[row])
        matrix[row, column] = -size if entry.terms.get(0, 0) < 0 else size
    return matrix


def frame_of(
    level: Level,
    units: Sequence[Sequence[float]],
    rate: Fraction,
    rounded: Callable[[float | Fraction], Fraction],
) -> Frame:
    """Time is in time constants, and each input in what moves the states by one unit."""
    exact = [[rounded(unit) for unit in own] for own in units]
    inputs = [
        [rounded(1 / (math.hypot(*column) or 1)) for column in input_sizes(chart, own).T]
        for chart, own in zip(level.layout.charts, exact, strict=True)
    ]
    return Frame(exact, rounded(1 / rate), level.enclosure_degree, level.growth, inputs)
