"""Polynomials whose variables stand for expressions, so that nothing is approximated."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import prod

import sympy

from ccm_model.internal import Bounds, Magnitude, Sign, intervals, symbol
from ccm_proof._algebra.chart import Chart, Ranges, box_of, is_periodic, states_of
from ccm_proof._algebra.lifting import Lifter, symbols_in
from ccm_proof._algebra.poly import Poly, outward, rational
from ccm_proof._algebra.space import Space

WHOLE_TURN = (Fraction(-13, 4), Fraction(13, 4))  # rad, a rational range that covers [-pi, pi]


def range_of(expression: sympy.Expr, ranges: Ranges) -> Bounds | None:
    """Bounds on an expression by plain interval arithmetic, if that gives any."""
    try:
        return outward(*intervals.ends(intervals.evaluate(expression, box_of(ranges))), 12)
    except intervals.UndefinedError:
        return None


def _scaled(value: sympy.Expr, centre: Fraction, scale: Fraction) -> sympy.Expr:
    return (value - sympy.Rational(centre)) / sympy.Rational(scale)


def _without_signs(product: sympy.Expr) -> sympy.Expr:
    """Replace g sign(g) by |g| in a product."""
    for sign in (part for part in product.args if isinstance(part, Sign)):
        for base, exponent in (part.as_base_exp() for part in product.args):
            if exponent.is_Integer and exponent > 0 and base == sign.args[0]:
                return product / base / sign * Magnitude(base)
    return product


class DefinedSpace(Space):
    """Each variable is a function of some coordinates: states, inputs and the like."""

    def __init__(self, charts: Sequence[Chart], ranges: Ranges) -> None:
        super().__init__(charts)
        self.ranges: dict[sympy.Symbol, Bounds | None] = {}
        self.definitions: list[sympy.Expr] = []
        for slot, chart in enumerate(charts):
            states = states_of(chart.kind, slot)
            self.ranges |= zip(states, chart.kind.region, strict=True)
            self.ranges |= {symbol(slot, name): ends for name, ends in chart.kind.varying.items()}
            for feature in chart.features:
                value = states[feature.state]
                if feature.function != "identity":
                    value = getattr(sympy, feature.function)(value)
                self.definitions.append(_scaled(value, feature.centre, feature.scale))
        self.ranges |= ranges

    def define(self, definition: sympy.Expr) -> Poly:
        if definition not in self.definitions:
            self.definitions.append(definition)
            self.count += 1
        return Poly.variable(self.definitions.index(definition))

    def extent(self, coordinate: sympy.Symbol, variables: Sequence[int]) -> Bounds | None:
        """A range of a coordinate over which these variables take all of their values."""
        if bounds := self.ranges[coordinate]:
            return bounds
        turns = all(is_periodic(self.definitions[k], coordinate) for k in variables)
        return WHOLE_TURN if turns else None


class DefiningLifter(Lifter):
    """Makes a variable of each smooth term, and of each coordinate in `ranges`."""

    space: DefinedSpace

    def __init__(self, charts: Sequence[Chart], ranges: Ranges | None = None) -> None:
        super().__init__(charts, 0)
        self.space = DefinedSpace(charts, ranges or {})

    @cached_property
    def _box(self) -> dict[sympy.Symbol, intervals.Interval]:
        values = {name: (value, value) for name, value in self._parameters.items()}
        return box_of(self.space.ranges | values)

    def _lift(self, expression: sympy.Expr) -> Poly:
        if symbols_in(expression) & self._parameters.keys():
            return self.lift(self._with_numbers(expression))
        if expression in self._states:
            return self.space.value(*self._states[expression])
        if expression.is_Rational:
            return Poly.constant(Fraction(expression.p, expression.q))
        if expression.is_Symbol:
            return self._coordinate(expression)
        if expression.is_Add:
            return Poly.total(map(self.lift, expression.args))
        if expression.is_Mul:
            if (plainer := _without_signs(expression)) != expression:
                return self.lift(plainer)
            return prod(map(self.lift, expression.args), start=Poly.constant(1))
        if isinstance(expression, Magnitude):
            low, high = range_of(expression.args[0], self.space.ranges) or (-1, 1)
            if low >= 0 or high <= 0:
                return self.lift(expression.args[0]).scaled(1 if low >= 0 else -1)
        if expression.is_Pow and expression.exp.is_Integer and expression.exp != -1:
            base = expression.base if expression.exp > 0 else sympy.Pow(expression.base, -1)
            return self._power(expression, self.lift(base), abs(int(expression.exp)))
        is_of_states = symbols_in(expression) and symbols_in(expression) <= self._states.keys()
        if is_of_states and (angle := self._angle(expression)) is not None:
            return self._turned(*angle)[isinstance(expression, sympy.cos)]
        return self._smooth(expression)

    def _coordinate(self, name: sympy.Symbol) -> Poly:
        low, high = self.space.ranges[name] or (Fraction(-1), Fraction(1))
        centre, scale = (low + high) / 2, (high - low) / 2
        if not scale:
            return Poly.constant(centre)
        scaled = self.space.define(_scaled(name, centre, scale))
        return scaled.scaled(rational(scale)) + Poly.constant(centre)

    def _smooth(self, term: sympy.Expr) -> Poly:
        """A term with a kink, or bounded in an unbounded coordinate, becomes a new coordinate."""
        ranges = self.space.ranges
        is_loose = any(not (ranges[name] or is_periodic(term, name)) for name in term.free_symbols)
        if (is_loose or isinstance(term, Sign | Magnitude)) and (bounds := range_of(term, ranges)):
            name = sympy.Symbol(f"term {len(ranges)}")
            ranges[name] = bounds
            return self._coordinate(name)
        return self.space.define(term)
