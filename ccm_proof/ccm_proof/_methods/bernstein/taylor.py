"""Taylor models: a polynomial on [-1, 1]^k, and a bound on a function's distance from it.

Coefficients are doubles. Each operation adds a bound on its own rounding to the remainder, and
the values of functions come from outward-rounded interval arithmetic.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from itertools import product
from operator import add, mul

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import Bounds, Interval, Magnitude, Sign, UndefinedError, intervals, iv
from ccm_proof._algebra.lifting import symbols_in

# Bounds the relative error of a sum of up to 2,000 products, the longest that is formed here.
ROUNDING = 2.0**-42
UNDERFLOW = 1e-290  # added to each bound, for the absolute error of results that underflow


class Basis:
    """The monomials up to a total degree, the constant first and then each variable."""

    def __init__(self, count: int, degree: int) -> None:
        found: list[tuple[int, ...]] = [()]
        for _ in range(count):
            found = [(*m, e) for m in found for e in range(degree + 1 - sum(m))]
        found.sort(key=lambda m: (sum(m), [-e for e in m]))
        index = {monomial: k for k, monomial in enumerate(found)}
        self.degree, self.size = degree, len(found)
        self.exponents = np.array(found, dtype=np.int64).reshape(self.size, count)
        self.degrees = self.exponents.sum(axis=1)
        triples = [
            (i, j, index[tuple(map(add, found[i], found[j]))])
            for i, j in product(range(self.size), repeat=2)
            if self.degrees[i] + self.degrees[j] <= degree
        ]
        self.left, self.right, self.target = np.array(triples).T
        self.is_dropped = np.add.outer(*[np.arange(degree + 1)] * 2) > degree


basis_of = cache(Basis)


class TaylorModel:
    """The function lies within `radius` of the polynomial, all over the cell."""

    __slots__ = ("basis", "coefficients", "radius")

    def __init__(self, basis: Basis, coefficients: Array, radius: float) -> None:
        self.basis, self.coefficients, self.radius = basis, coefficients, radius

    @classmethod
    def constant(cls, basis: Basis, value: Interval) -> "TaylorModel":
        low, high = float(value.a), float(value.b)
        coefficients = np.zeros(basis.size)
        coefficients[0] = low / 2 + high / 2
        return cls(basis, coefficients, _widened((high - low) / 2, abs(low) + abs(high)))

    def _sizes(self) -> Array:
        sizes = np.bincount(self.basis.degrees, np.abs(self.coefficients), self.basis.degree + 1)
        return np.asarray(sizes, dtype=float)

    def __add__(self, other: "TaylorModel") -> "TaylorModel":
        total = self.coefficients + other.coefficients
        radius = _widened(self.radius + other.radius, np.abs(total).sum())
        return TaylorModel(self.basis, total, radius)

    def __mul__(self, other: "TaylorModel") -> "TaylorModel":
        basis, first, second = self.basis, self._sizes(), other._sizes()
        terms = self.coefficients[basis.left] * other.coefficients[basis.right]
        mine, theirs = first.sum(), second.sum()
        radius = float(first @ basis.is_dropped @ second)
        radius += mine * other.radius + self.radius * (theirs + other.radius)
        total = np.asarray(np.bincount(basis.target, terms), dtype=float)
        return TaylorModel(basis, total, _widened(radius, mine * theirs))

    def values(self) -> Interval:
        reach = _widened(np.abs(self.coefficients[1:]).sum() + self.radius, 0.0)
        if not (math.isfinite(reach) and math.isfinite(self.coefficients[0])):
            return intervals.WHOLE_LINE
        return iv.mpf([-reach, reach]) + float(self.coefficients[0])


def _widened(radius: float, size: float) -> float:
    return float(radius + ROUNDING * (radius + size) + UNDERFLOW)


def _series(call: sympy.Expr, x: Interval, count: int) -> list[Interval]:
    """The first Taylor coefficients of a function, or of a power with a constant exponent, at x."""
    name, at = type(call).__name__, sympy.Symbol("x")
    value = intervals.evaluate(call.func(at, *call.args[1:], evaluate=False), {at: x})
    if name == "exp":
        return [value / math.factorial(k) for k in range(count)]
    if name in ("sin", "cos"):
        slope = iv.cos(x) if name == "sin" else -iv.sin(x)
        return [(value, slope, -value, -slope)[k % 4] / math.factorial(k) for k in range(count)]
    series = [value]
    for k in range(1, count):
        if name == "Pow":
            series.append(series[-1] * (intervals.evaluate(call.exp, {}) - (k - 1)) / (k * x))
        elif name == "log":
            series.append(-((-1 / x) ** k) / k)
        elif name == "atan":
            series.append(iv.cos(value) ** k * iv.sin(k * (value + iv.pi / 2)) / k)
        elif name == "tanh":
            square = sum(series[j] * series[k - 1 - j] for j in range(k))
            series.append((int(k == 1) - square) / k)
        else:
            raise UndefinedError(f"it needs {name}, which is not supported")
    return series


class Expansion:
    """Taylor models of expressions on one cell. Raises `UndefinedError` if it is too wide."""

    def __init__(self, cell: Mapping[sympy.Symbol, Bounds], degree: int) -> None:
        self.basis = basis = basis_of(len(cell), degree)
        self._known: dict[sympy.Expr, tuple[TaylorModel, Interval]] = {}
        for index, (name, (low, high)) in enumerate(cell.items(), 1):
            unit = TaylorModel(basis, np.eye(basis.size)[index], 0.0)
            middle, half = (
                self._constant(intervals.interval(v / 2)) for v in (low + high, high - low)
            )
            self._known[name] = middle + half * unit, intervals.interval(low, high)

    def _constant(self, value: Interval) -> TaylorModel:
        return TaylorModel.constant(self.basis, value)

    def model(self, expression: sympy.Expr) -> TaylorModel:
        return self._both(expression)[0]

    def _both(self, expression: sympy.Expr) -> tuple[TaylorModel, Interval]:
        """An expression's model, and an interval around its values; either may be the tighter."""
        if expression not in self._known:
            model, plain = self._expand(expression)
            close = model.values()
            values = iv.mpf([max(close.a, plain.a), min(close.b, plain.b)])
            if not intervals.is_finite(values):
                raise UndefinedError("it has no finite bound")
            is_closer = model.radius <= float(values.delta) / 2 or not symbols_in(expression)
            self._known[expression] = model if is_closer else self._constant(values), values
        return self._known[expression]

    def _expand(self, expression: sympy.Expr) -> tuple[TaylorModel, Interval]:
        if not symbols_in(expression):
            value = intervals.evaluate(expression, {})
            return self._constant(value), value
        if expression.is_Pow and expression.exp.free_symbols:
            exponent = sympy.Mul(expression.exp, sympy.log(expression.base), evaluate=False)
            return self._both(sympy.exp(exponent, evaluate=False))
        if expression.is_Add or expression.is_Mul:
            models, values = zip(*map(self._both, expression.args), strict=True)
            operation = add if expression.is_Add else mul
            return reduce(operation, models), reduce(operation, values)
        inner, values = self._both(expression.args[0])
        if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
            return reduce(mul, [inner] * int(expression.exp)), values ** int(expression.exp)
        if isinstance(expression, Magnitude | Sign):
            return self._kinked(isinstance(expression, Sign), inner, values)
        return self._composed(expression, inner, values)

    def _kinked(
        self, is_sign: bool, inner: TaylorModel, values: Interval
    ) -> tuple[TaylorModel, Interval]:
        sign = iv.mpf(1 if values.a > 0 else -1 if values.b < 0 else [-1, 1])
        if is_sign:
            return self._constant(sign), sign
        return self._constant(sign) * inner, abs(values)

    def _composed(
        self, call: sympy.Expr, inner: TaylorModel, values: Interval
    ) -> tuple[TaylorModel, Interval]:
        """Taylor's formula about a value that the argument may take, with Lagrange's remainder."""
        order = self.basis.degree + 1
        over_all: Sequence[Interval] = _series(call, values, order + 1)
        centre = iv.mpf(float(inner.coefficients[0]))
        if centre not in values:
            centre = values.mid
        result = self._constant(over_all[order] * (values - centre) ** order)
        if not result.radius < float(over_all[0].delta):
            return self._constant(over_all[0]), over_all[0]
        offset, (*lower, highest) = inner + self._constant(-centre), _series(call, centre, order)
        polynomial = self._constant(highest)
        for coefficient in reversed(lower):
            polynomial = polynomial * offset + self._constant(coefficient)
        return result + polynomial, over_all[0]
