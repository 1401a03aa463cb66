"""Polynomial lifting: a model's expressions as polynomials in the features of its agents.

Sines and cosines of whole-number combinations of angles are exact. Any other smooth term, and
any irrational constant, becomes a polynomial plus a multiple of a remainder in [-1, 1].
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from math import prod

import sympy

from ccm_core import InputError
from ccm_core.internal import size_limits
from ccm_model.internal import Bounds, Vector, intervals, move, rational_value, size_problem, symbol
from ccm_proof._algebra.chart import Chart, box_of, known_ranges, name_of, states_of
from ccm_proof._algebra.enclosure import ARGUMENT, enclose
from ccm_proof._algebra.poly import Matrix, Poly, degree_of, outward, rational
from ccm_proof._algebra.space import Space

Entries = dict[tuple[int, int], sympy.Expr]
"""A sparse matrix."""
_NEGLIGIBLE = Fraction(1, 10**9)  # of a value: the search may ignore a smaller remainder


@lru_cache(maxsize=4096)
def moved(vector: Vector, slots: tuple[int, ...]) -> Vector:
    """The same vector, for the agents in other slots."""
    return tuple(move(expression, slots) for expression in vector)


@lru_cache(maxsize=4096)
def jacobian(field: Vector, variables: tuple[sympy.Symbol, ...]) -> Entries:
    return {
        (row, column): slope
        for row, entry in enumerate(field)
        for column, variable in enumerate(variables)
        if variable in entry.free_symbols and (slope := entry.diff(variable)) != 0
    }


@lru_cache(maxsize=65536)
def _is_polynomial(expression: sympy.Expr) -> bool:
    """Whether it is built of sums, products and natural powers alone."""
    if expression.is_Pow:
        is_natural = bool(expression.exp.is_Integer and expression.exp > 0)
        return is_natural and _is_polynomial(expression.base)
    if expression.is_Add or expression.is_Mul:
        return all(map(_is_polynomial, expression.args))
    return bool(expression.is_Symbol or expression.is_Rational)


@lru_cache(maxsize=65536)
def symbols_in(expression: sympy.Expr) -> frozenset[sympy.Symbol]:
    """`free_symbols`, which sympy works out anew each time."""
    own = {expression} if expression.is_Symbol else ()
    return frozenset(own).union(*map(symbols_in, expression.args))


@lru_cache(maxsize=16384)
def _with_numbers(
    expression: sympy.Expr, parameters: tuple[tuple[sympy.Symbol, Fraction], ...]
) -> sympy.Expr:
    """Substitute the parameters, unless that would raise a number to a vast power."""
    values = dict(parameters)
    for power in expression.atoms(sympy.Pow):
        exponent = rational_value(power.exp, values)
        if exponent is not None and abs(exponent) > size_limits.DECIMAL_EXPONENT:
            raise intervals.UndefinedError("an exponent is over the limit")
    used = symbols_in(expression) & values.keys()
    result = expression.xreplace({p: sympy.Rational(values[p]) for p in used})
    if problem := size_problem(result):
        raise intervals.UndefinedError(problem)
    return result


def readable(expression: sympy.Expr) -> str:
    """An expression with the names that the model file gives."""
    names = {variable: sympy.Symbol(name_of(variable)) for variable in expression.free_symbols}
    return str(expression.xreplace(names))[:120]


class Lifter:
    """Lifts expressions into one space. `degree` is that of the enclosing polynomials."""

    def __init__(self, charts: Sequence[Chart], degree: int) -> None:
        self.space, self._degree = Space(charts), degree
        self._parameters: dict[sympy.Symbol, Fraction] = {}
        self._states: dict[sympy.Symbol, tuple[int, int]] = {}
        for slot, chart in enumerate(charts):
            self._parameters |= {symbol(slot, n): v for n, v in chart.kind.parameters.items()}
            self._states |= {x: (slot, k) for k, x in enumerate(states_of(chart.kind, slot))}
        self._lifted: dict[sympy.Expr, Poly] = {}
        self.approximates = False
        """Whether a higher `degree` would give a closer enclosure."""

    def jacobian(self, vector: Vector, slot: int) -> Matrix:
        """The derivative of a vector with respect to one agent's states."""
        return self.matrix(jacobian(vector, states_of(self.space.charts[slot].kind, slot)))

    def matrix(self, entries: Entries) -> Matrix:
        return {position: lifted for position, e in entries.items() if (lifted := self.lift(e))}

    def columns(self, columns: Sequence[Vector], slot: int) -> Matrix:
        """The matrix with these columns, for the agent in `slot`."""
        return {
            (row, column): lifted
            for column, vector in enumerate(columns)
            for row, entry in enumerate(moved(vector, (slot,)))
            if (lifted := self.lift(entry))
        }

    def lift(self, expression: sympy.Expr) -> Poly:
        if expression not in self._lifted:
            try:
                self._lifted[expression] = self._lift(expression)
            except intervals.UndefinedError as error:
                raise self._refusal(expression, str(error)) from None
        return self._lifted[expression]

    def check_defined(self, expression: sympy.Expr) -> None:
        """Refuse an expression that has no real value somewhere in the region."""
        if not _is_polynomial(expression):
            try:
                intervals.evaluate(expression, self._box)
            except intervals.UndefinedError:
                self.lift(expression)  # bisects the range, and raises if that fails too

    def _refusal(self, expression: sympy.Expr, problem: str) -> InputError:
        place = self.space.charts[0].kind.type.place
        return InputError(
            f"{place}: cannot bound {readable(expression)} on the region: {problem}. "
            "Give its states a range under `region` on which it is smooth"
        )

    @cached_property
    def _box(self) -> dict[sympy.Symbol, intervals.Interval]:
        return box_of(known_ranges(*(chart.kind for chart in self.space.charts)))

    def _lift(self, expression: sympy.Expr) -> Poly:
        if expression in self._states:
            return self.space.value(*self._states[expression])
        if (number := rational_value(expression, self._parameters)) is not None:
            return Poly.constant(number)
        if not self._moving(expression):
            return self._irrational(expression)
        if expression.is_Add or expression.is_Mul:
            parts = [self.lift(part) for part in self._grouped(expression)]
            return Poly.total(parts) if expression.is_Add else prod(parts, start=Poly.constant(1))
        if self._is_smooth(expression) and (whole := self._enclosed_whole(expression)) is not None:
            return whole
        if (exponent := self._natural_exponent(expression)) is not None:
            return self._power(expression, self.lift(expression.base), exponent)
        if (angle := self._angle(expression)) is not None:
            return self._turned(*angle)[isinstance(expression, sympy.cos)]
        if expression.is_Pow and self._moving(expression.exp):
            return self._enclosed(sympy.exp(ARGUMENT), expression.exp * sympy.log(expression.base))
        return self._enclosed(expression.func(ARGUMENT, *expression.args[1:]), expression.args[0])

    def _power(self, expression: sympy.Expr, base: Poly, exponent: int) -> Poly:
        if max(map(degree_of, base.terms), default=0) * exponent > 4 * size_limits.DEGREE:
            raise self._refusal(expression, f"its degree is over the limit of {size_limits.DEGREE}")
        return base**exponent

    def _moving(self, expression: sympy.Expr) -> set[sympy.Symbol]:
        return {variable for variable in symbols_in(expression) if variable in self._states}

    def _with_numbers(self, expression: sympy.Expr) -> sympy.Expr:
        return _with_numbers(expression, tuple(self._parameters.items()))

    def _natural_exponent(self, expression: sympy.Expr) -> int | None:
        exponent = rational_value(expression.exp, self._parameters) if expression.is_Pow else None
        is_natural = exponent is not None and exponent.denominator == 1 and exponent >= 0
        return int(exponent or 0) if is_natural else None

    def _angle(self, expression: sympy.Expr) -> tuple[dict[sympy.Symbol, int], sympy.Expr] | None:
        """For sin or cos of a whole-number combination of angles: the multiples and the phase."""
        if not isinstance(expression, sympy.sin | sympy.cos):
            return None
        argument = self._with_numbers(expression.args[0])
        multiples = {}
        for variable in sorted(self._moving(argument), key=str):
            slot, state = self._states[variable]
            slope = argument.diff(variable)
            is_angle = state in self.space.charts[slot].angles
            if not (is_angle and slope.is_Integer and abs(slope) <= size_limits.DEGREE):
                return None
            multiples[variable] = int(slope)
        return multiples, argument.xreplace(dict.fromkeys(multiples, sympy.S.Zero))

    def _turned(self, multiples: dict[sympy.Symbol, int], phase: sympy.Expr) -> tuple[Poly, Poly]:
        """The sine and cosine of the phase plus these multiples of angles, by angle addition."""
        sine, cosine = self.lift(sympy.sin(phase)), self.lift(sympy.cos(phase))
        for variable, multiple in multiples.items():
            slot, state = self._states[variable]
            features = self.space.charts[slot].angles[state]
            step_sine, step_cosine = (self.space.value(slot, i) for i in features)
            step_sine = step_sine.scaled(1 if multiple > 0 else -1)
            for _ in range(abs(multiple)):
                sine, cosine = (
                    sine * step_cosine + cosine * step_sine,
                    cosine * step_cosine - sine * step_sine,
                )
        return sine, cosine

    def _innermost_smooth(self, expression: sympy.Expr) -> set[sympy.Expr]:
        """The arguments of the innermost terms that need an enclosure."""
        if _is_polynomial(expression) or not self._moving(expression):
            return set()
        inner = set[sympy.Expr]().union(*map(self._innermost_smooth, expression.args))
        is_exact = (
            expression.is_Add
            or expression.is_Mul
            or self._natural_exponent(expression) is not None
            or self._angle(expression) is not None
        )
        return inner if inner or is_exact else {a for a in expression.args if self._moving(a)}

    def _is_smooth(self, expression: sympy.Expr) -> bool:
        return bool(self._innermost_smooth(expression))

    def _sole_bounded_state(self, expression: sympy.Expr) -> sympy.Symbol | None:
        variable, *more = self._moving(expression) or {None}
        is_sole = variable and not more
        return variable if is_sole and intervals.is_finite(self._box[variable]) else None

    def _grouped(self, expression: sympy.Expr) -> list[sympy.Expr]:
        """The operands of a sum or product, with smooth functions of one state enclosed as one."""
        if _is_polynomial(expression):
            return list(expression.args)
        groups: dict[sympy.Symbol | None, list[sympy.Expr]] = {}
        for part in expression.args:
            joins = expression.is_Mul or self._is_smooth(part)
            groups.setdefault(self._sole_bounded_state(part) if joins else None, []).append(part)
        parts = groups.pop(None, [])
        for variable, group in groups.items():
            if len(group) > 1 and any(map(self._is_smooth, group)):
                joined = expression.func(*group)
                if joined not in self._lifted:
                    function = joined.xreplace({variable: ARGUMENT})
                    self._lifted[joined] = self._enclosed(function, variable)
                group = [joined]
            parts += group
        return parts

    def _enclosed_whole(self, expression: sympy.Expr) -> Poly | None:
        """Enclose an expression at once if it is a function of a single argument."""
        sole = self._sole_bounded_state(expression)
        for argument in [sole] if sole else sorted(self._innermost_smooth(expression), key=str):
            function = expression.xreplace({argument: ARGUMENT})
            if not self._moving(function):
                return self._enclosed(function, argument)
        return None

    def _enclosed(self, function: sympy.Expr, argument: sympy.Expr) -> Poly:
        function, values = self._with_numbers(function), intervals.evaluate(argument, self._box)
        key = (function, self._with_numbers(argument))
        if not intervals.is_finite(values):
            low, high = intervals.ends(intervals.evaluate(function, {ARGUMENT: values}))
            return self._between(key, low, high)
        bounds = self._bounds(argument, values)
        enclosure, result = enclose(function, bounds, self._degree), Poly()
        self.approximates = True
        if len(enclosure.coefficients) > 1:
            offset = self.lift(argument) - Poly.constant((bounds[0] + bounds[1]) / 2)
            scaled = offset.scaled(rational(2 / (bounds[1] - bounds[0])))
            for coefficient in reversed(enclosure.coefficients[1:]):
                result = (result + Poly.constant(coefficient)) * scaled
        middle, radius = enclosure.coefficients[0], enclosure.radius
        return result + self._between((key, bounds), middle - radius, middle + radius)

    def _bounds(self, argument: sympy.Expr, values: intervals.Interval) -> Bounds:
        if argument in self._states:
            slot, state = self._states[argument]
            if bounds := self.space.charts[slot].kind.region[state]:
                return bounds
        return outward(*intervals.ends(values))

    def _irrational(self, expression: sympy.Expr) -> Poly:
        low, high = intervals.ends(intervals.evaluate(expression, self._box))
        return self._between(self._with_numbers(expression), low, high, is_constant=True)

    def _between(
        self, key: object, low: Fraction, high: Fraction, is_constant: bool = False
    ) -> Poly:
        """A value that is known only to lie in [low, high]."""
        low, high = outward(low, high)
        middle, radius = (low + high) / 2, (high - low) / 2
        is_negligible = is_constant or radius < _NEGLIGIBLE * abs(middle)
        remainder = self.space.remainder((key, low, high), is_negligible)
        return Poly.constant(middle) + remainder.scaled(rational(radius))
