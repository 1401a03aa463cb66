"""The variables of one inequality, and the set over which they range.

Every true state in the region maps to a point of this set, so a proof over the set is a proof
about the true dynamics. A slot is an agent's position among those in one inequality: slot 0 is
the agent itself, and the others are its neighbours.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from ccm_core.internal import Exponents, PolynomialTable
from ccm_model.internal import DOWN, NEAREST, intervals, round_decimal
from ccm_proof._algebra.chart import Chart
from ccm_proof._algebra.poly import Matrix, Poly, Rational, exponent_of, power_of, rational

Terms = Sequence[tuple[int, int, Exponents, int, Rational]]
"""A matrix as (row, column, exponent of each feature, unknown or 0, coefficient)."""


def table_terms(table: PolynomialTable) -> Terms:
    return [(r, c, exponents, 0, rational(v)) for (r, c, exponents), v in table.terms.items()]


@dataclass(frozen=True)
class Circle:
    """The relation sin^2 + cos^2 = 1, solved for the square of one of the two features."""

    kept: int
    reduced: int
    square: Poly
    arc: Poly | None
    """Not negative on the angle's range; None on the full circle."""


class Space:
    """The features of the agents in some slots, followed by remainders in [-1, 1]."""

    def __init__(self, charts: Sequence[Chart]) -> None:
        self.charts = tuple(charts)
        *self.offsets, self.count = accumulate((len(c.features) for c in charts), initial=0)
        self.row_offsets = list(accumulate((chart.size for chart in charts), initial=0))
        """The first row of each slot's states, then the first row after them all."""
        self.unbounded = {
            offset + state
            for chart, offset in zip(charts, self.offsets, strict=True)
            for state, bounds in enumerate(chart.kind.region)
            if bounds is None
        }
        self.negligible: set[int] = set()
        """Remainders too small to matter to a solver. The check bounds them all the same."""
        self._remainders: dict[Hashable, int] = {}

    def remainder(self, key: Hashable, negligible: bool = False) -> Poly:
        """A variable in [-1, 1]; equal keys give the same one."""
        if key not in self._remainders:
            self._remainders[key] = self.count
            if negligible:
                self.negligible.add(self.count)
            self.count += 1
        return Poly.variable(self._remainders[key])

    def variables_of(self, slot: int) -> range:
        return range(self.offsets[slot], self.offsets[slot] + len(self.charts[slot].features))

    def value(self, slot: int, feature: int) -> Poly:
        """The state, sine or cosine that a feature scales."""
        scaling = self.charts[slot].features[feature]
        variable = Poly.variable(self.offsets[slot] + feature)
        return variable.scaled(rational(scaling.scale)) + Poly.constant(scaling.centre)

    def matrix(self, terms: Terms, slots: Iterable[int]) -> Matrix:
        """Place a table whose features are those of the agents in `slots`."""
        variables = [variable for slot in slots for variable in self.variables_of(slot)]
        matrix: Matrix = {}
        for row, column, exponents, unknown, coefficient in terms:
            monomial = sum(power_of(v, e) for v, e in zip(variables, exponents, strict=True) if e)
            matrix.setdefault((row, column), Poly()).accumulate({monomial + unknown: coefficient})
        return matrix

    def along(self, matrix: Matrix, slot: int, velocity: Sequence[Poly]) -> Matrix:
        """The derivative of a matrix along a vector field on one agent's states."""
        chart, result = self.charts[slot], dict[tuple[int, int], Poly]()
        for index, feature in enumerate(chart.features):
            rate = velocity[feature.state].scaled(1 / rational(feature.scale))
            if feature.function == "sin":
                rate = rate * self.value(slot, index + 1)
            elif feature.function == "cos":
                rate = rate * self.value(slot, index - 1).scaled(-1)
            for position, entry in matrix.items() if rate else ():
                if slope := entry.derivative(self.offsets[slot] + index):
                    result.setdefault(position, Poly()).accumulate((slope * rate).terms)
        return result

    @cached_property
    def circles(self) -> tuple[Circle, ...]:
        charts = enumerate(self.charts)
        return tuple(self._circle(slot, state) for slot, chart in charts for state in chart.angles)

    def _circle(self, slot: int, state: int) -> Circle:
        chart = self.charts[slot]
        sine, cosine = chart.angles[state]
        # On a short arc the narrower feature is nearly the square of the wider: keep it.
        kept, reduced = sorted((sine, cosine), key=lambda index: chart.features[index].scale)
        offset = self.offsets[slot]
        relation = self.value(slot, sine) ** 2 + self.value(slot, cosine) ** 2 - Poly.constant(1)
        leading = relation.terms.pop(power_of(offset + reduced, 2))
        bounds = chart.kind.region[state]
        arc = _arc(*bounds, self.value(slot, sine), self.value(slot, cosine)) if bounds else None
        return Circle(offset + kept, offset + reduced, relation.scaled(-1 / leading), arc)

    def reduce(self, polynomial: Poly) -> Poly:
        """The normal form of a polynomial under sin^2 + cos^2 = 1."""
        for circle in self.circles:
            square = power_of(circle.reduced, 2)
            while high := {
                m - square: c
                for m, c in polynomial.terms.items()
                if exponent_of(m, circle.reduced) > 1
            }:
                low = {m: c for m, c in polynomial.terms.items() if m - square not in high}
                polynomial = Poly(low) + Poly(high) * circle.square
        return polynomial

    def multipliers(self) -> dict[str, Poly]:
        """Polynomials that are not negative anywhere on the set, by name."""
        named = {"1": Poly.constant(1)}
        for variable in range(self.count):
            if variable not in self.unbounded:
                named[f"box {variable}"] = Poly.constant(1) - Poly.variable(variable) ** 2
        return named | {f"arc {c.kept}": c.arc for c in self.circles if c.arc is not None}


def _arc(low: Fraction, high: Fraction, sine: Poly, cosine: Poly) -> Poly | None:
    """cos(angle - middle) - cos(half the range), with rational coefficients rounded safely."""
    if high - low > 6.28:
        return None
    middle, half = intervals.interval((low + high) / 2), intervals.interval((high - low) / 2)
    result, threshold = Poly(), intervals.ends(intervals.iv.cos(half))[0]
    for function, feature in ((intervals.iv.sin, sine), (intervals.iv.cos, cosine)):
        least, most = intervals.ends(function(middle))
        weight = round_decimal(least, NEAREST, 14)
        threshold -= max(abs(weight - least), abs(weight - most))
        result = result + feature.scaled(rational(weight))
    threshold = round_decimal(threshold, DOWN, 14)
    scale = round_decimal(1 / (1 - threshold), NEAREST, 2)
    return (result - Poly.constant(threshold)).scaled(rational(scale))
