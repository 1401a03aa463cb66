"""Exact values, and their rounding to decimals in a chosen direction."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import sympy

from ccm_model._absolute_value import Magnitude, Sign

UP = ROUND_CEILING
DOWN = ROUND_FLOOR
NEAREST = ROUND_HALF_EVEN


def round_decimal(number: Fraction, rounding: str, digits: int = 17) -> Fraction:
    context = Context(prec=digits, rounding=rounding)
    return Fraction(context.divide(Decimal(number.numerator), Decimal(number.denominator)))


def rational_value(
    expression: sympy.Expr, values: Mapping[sympy.Symbol, Fraction]
) -> Fraction | None:
    """The exact value of sums, products, abs and small whole powers of numbers, or None."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    if expression.is_Symbol:
        return values.get(expression)
    if isinstance(expression, Magnitude | Sign):
        if (inner := rational_value(expression.args[0], values)) is None:
            return None
        return Fraction((inner > 0) - (inner < 0)) if expression.func is Sign else abs(inner)
    if not (expression.is_Add or expression.is_Mul or expression.is_Pow):
        return None
    parts = []
    for argument in expression.args:
        if (part := rational_value(argument, values)) is None:
            return None
        parts.append(part)
    if expression.is_Add:
        result = sum(parts, Fraction(0))
    elif expression.is_Mul:
        result = math.prod(parts, start=Fraction(1))
    else:
        base, exponent = parts
        if exponent.denominator > 1 or abs(exponent) > 100 or (base == 0 and exponent < 0):
            return None
        result = base ** int(exponent)
    is_small = result.denominator.bit_length() < 10_000 and abs(result) < 1e200
    return result if is_small else None
