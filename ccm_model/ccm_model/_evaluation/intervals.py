"""Outward-rounded interval evaluation of expressions."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import to_rational

Interval: TypeAlias = Any
iv = MPIntervalContext()
iv.prec = 80
WHOLE_LINE = iv.mpf(["-inf", "inf"])
_MAX_EXPONENT = 1e4  # beyond it, exp is bounded only by 0 and infinity


class UndefinedError(ArithmeticError):
    """An expression may have no real value somewhere on a box."""


def interval(low: Fraction, high: Fraction | None = None) -> Interval:
    """An interval that contains [low, high], or the one number `low`."""
    first, last = (
        iv.mpf(int(end.numerator)) / int(end.denominator)
        for end in (low, low if high is None else high)
    )
    return iv.mpf([first.a, last.b])


def is_finite(value: Interval) -> bool:
    return bool(value.a > -1e300 and value.b < 1e300)


def ends(value: Interval) -> tuple[Fraction, Fraction]:
    """Exact bounds of a finite interval."""
    if not is_finite(value):
        raise UndefinedError("it has no finite bound")
    if any(0 < abs(end) < 1e-300 for end in (value.a, value.b)):
        value = value + iv.mpf([-1e-290, 1e-290])  # keeps the fractions short
    low, high = (Fraction(*map(int, to_rational(end))) for end in value._mpi_)
    return low, high


def evaluate(expression: sympy.Expr, box: Mapping[sympy.Symbol, Interval]) -> Interval:
    """An interval that contains every value of `expression` on `box`."""
    if expression.is_Symbol:
        return box[expression]
    if expression.is_Rational:
        return iv.mpf(expression.p) / expression.q
    if expression is sympy.pi:
        return +iv.pi
    if expression is sympy.E:
        return +iv.e
    if not expression.args:
        raise UndefinedError("it divides by zero or has no real value")
    arguments = [evaluate(argument, box) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(add if expression.is_Add else mul, arguments)
    if expression.is_Pow:
        return _power(*arguments)
    return _function(type(expression).__name__, arguments[0])


def _power(base: Interval, exponent: Interval) -> Interval:
    is_point = exponent.a == exponent.b
    if is_point and abs(exponent.a) < 1000 and exponent.a == int(exponent.a):
        if exponent.a < 0 and 0 in base:
            raise UndefinedError("it may divide by zero")
        return base ** int(exponent.a)
    if base.a < 0 or (base.a == 0 and exponent.a <= 0):
        raise UndefinedError("it may take a root of a number that is not positive")
    return _exp(exponent * iv.log(base))


def _exp(argument: Interval) -> Interval:
    """exp, widened to 0 and infinity where its exact ends would be vast numbers."""
    cap = iv.mpf(_MAX_EXPONENT)
    low = 0 if argument.a < -cap else iv.exp(min(argument.a, cap)).a
    high = iv.inf if argument.b > cap else iv.exp(max(argument.b, -cap)).b
    return iv.mpf([low, high])


def _function(name: str, argument: Interval) -> Interval:
    if name == "exp":
        return _exp(argument)
    if name == "Magnitude":
        return abs(argument)
    if name == "Sign":
        return iv.mpf([int(end > 0) - int(end < 0) for end in (argument.a, argument.b)])
    if name == "tanh":
        return 1 - 2 / (_exp(2 * argument) + 1)
    if name == "atan":
        quarter_turn = (iv.pi / 2).b
        low = iv.atan2(argument.a, 1).a if argument.a > -1e300 else -quarter_turn
        high = iv.atan2(argument.b, 1).b if argument.b < 1e300 else quarter_turn
        return iv.mpf([low, high])
    if name == "log":
        if argument.a <= 0:
            raise UndefinedError("it may take the logarithm of a number that is not positive")
        return iv.log(argument)
    if name in ("sin", "cos"):
        return getattr(iv, name)(argument) if is_finite(argument) else iv.mpf([-1, 1])
    raise UndefinedError(f"it needs {name}, which is not supported")
