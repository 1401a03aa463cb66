"""A polynomial and a rigorous remainder for a smooth function of one variable."""

import heapq
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import sympy

from ccm_model.internal import NEAREST, Bounds, Interval, Sign, intervals, iv, round_decimal
from ccm_proof._algebra.poly import outward

ARGUMENT = sympy.Symbol("argument")
_FIRST_CELLS = 16  # equal intervals with which the bisection starts
_MAX_CELLS = 300  # intervals at which it stops refining
_MAX_DEPTH = 12  # halvings of an interval on which the function has no bound
_SLACK = 0.002  # relative gap between the bound and the largest value seen, at which it stops


@dataclass(frozen=True)
class Enclosure:
    """|function(t) - sum of coefficients[k] s^k| <= radius, where s is t scaled to [-1, 1]."""

    coefficients: tuple[Fraction, ...]
    radius: Fraction


def _centred(
    low: Fraction, high: Fraction, rest: tuple[Fraction, ...] = (Fraction(0),)
) -> Enclosure:
    """The polynomial `rest`, shifted to the middle of its error range [low, high]."""
    low, high = outward(low, high)
    return Enclosure((rest[0] + (low + high) / 2, *rest[1:]), (high - low) / 2)


@lru_cache(maxsize=4096)
def enclose(function: sympy.Expr, bounds: Bounds | None, degree: int) -> Enclosure:
    """Enclose a function of `ARGUMENT`. With no bounds, or at degree 0, this is its range."""
    if bounds is None or bounds[0] == bounds[1]:
        box = {ARGUMENT: intervals.interval(*bounds) if bounds else intervals.WHOLE_LINE}
        return _centred(*intervals.ends(intervals.evaluate(function, box)))
    low, high = map(sympy.Rational, bounds)
    scaled = function.xreplace({ARGUMENT: (low + high) / 2 + (high - low) / 2 * ARGUMENT})
    fit = _interpolate(scaled, degree)
    error = scaled - sympy.Add(*(sympy.Rational(c) * ARGUMENT**k for k, c in enumerate(fit)))
    return _centred(-_maximum(-error), _maximum(error), fit)


def _interpolate(function: sympy.Expr, degree: int) -> tuple[Fraction, ...]:
    """The interpolant at Chebyshev points, in exact arithmetic so that all machines agree."""
    if degree == 0:
        return (Fraction(0),)
    angles = (iv.pi * (2 * k + 1) / (2 * degree + 2) for k in range(degree + 1))
    nodes = [Fraction(round(intervals.ends(iv.cos(angle))[0] * 1000), 1000) for angle in angles]
    boxes = ({ARGUMENT: intervals.interval(node)} for node in nodes)
    values = [intervals.ends(intervals.evaluate(function, box))[0] for box in boxes]
    vandermonde = sympy.Matrix([[node**k for k in range(degree + 1)] for node in nodes])
    exact = [Fraction(c.p, c.q) for c in vandermonde.LUsolve(sympy.Matrix(values))]
    least = max(map(abs, exact)) / 10**12
    return tuple(round_decimal(c, NEAREST, 12) if abs(c) > least else Fraction(0) for c in exact)


def _maximum(function: sympy.Expr) -> Fraction:
    """An upper bound on [-1, 1], by bisecting the cell whose bound is highest."""
    slope = function.diff(ARGUMENT)
    cells: list[tuple[Fraction, Fraction, Fraction]] = []
    lowest, highest = math.inf, -math.inf

    def add(left: Fraction, right: Fraction, depth: int = 0) -> None:
        nonlocal lowest, highest
        middle = (left + right) / 2
        at_middle = intervals.evaluate(function, {ARGUMENT: intervals.interval(middle)})
        try:
            bound = _cell_bound(function, slope, intervals.interval(left, right), at_middle)
        except intervals.UndefinedError:
            if depth == _MAX_DEPTH or len(cells) > 10 * _MAX_CELLS:
                raise
            add(left, middle, depth + 1)
            add(middle, right, depth + 1)
            return
        lowest, highest = min(lowest, float(at_middle.a)), max(highest, float(at_middle.a))
        heapq.heappush(cells, (-bound, left, right))

    for index in range(_FIRST_CELLS):
        add(Fraction(2 * index, _FIRST_CELLS) - 1, Fraction(2 * index + 2, _FIRST_CELLS) - 1)
    while len(cells) < _MAX_CELLS and -cells[0][0] - highest > _SLACK * _size(lowest, highest):
        _, left, right = heapq.heappop(cells)
        add(left, (left + right) / 2)
        add((left + right) / 2, right)
    return -cells[0][0]


def _size(lowest: float, highest: float) -> float:
    """What `_SLACK` is relative to. A bound near zero is refined until its sign is clear."""
    return min(highest - lowest, 10 * abs(highest))


def _cell_bound(
    function: sympy.Expr, slope: sympy.Expr, cell: Interval, at_middle: Interval
) -> Fraction:
    direct = intervals.ends(intervals.evaluate(function, {ARGUMENT: cell}))[1]
    if function.has(Sign):  # it may jump
        return direct
    try:
        steps = iv.mpf([-cell.delta.b, cell.delta.b]) / 2
        mean_value = at_middle + intervals.evaluate(slope, {ARGUMENT: cell}) * steps
        return min(direct, intervals.ends(mean_value)[1])
    except intervals.UndefinedError:
        return direct
