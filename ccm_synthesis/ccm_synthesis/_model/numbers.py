"""The numbers in a model: expressions in pi and in an agent's parameters."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import sympy

from ccm_synthesis._model import intervals
from ccm_synthesis._model.document import Node
from ccm_synthesis._model.expression import Scope, parse_expression, symbol

UP, DOWN, NEAREST = ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN


def round_decimal(number: Fraction, rounding: str, digits: int = 17) -> Fraction:
    context = Context(prec=digits, rounding=rounding)
    return Fraction(context.divide(Decimal(number.numerator), Decimal(number.denominator)))


class Formula:
    """A number that may depend on the given names. It is parsed once."""

    def __init__(self, node: Node, names: tuple[str, ...] = ()) -> None:
        self.node = node
        scope = Scope({name: symbol(0, name) for name in names})
        self._expression = parse_expression(node.text(), scope, node.place)

    def value(
        self, values: Mapping[str, Fraction] | None = None, rounding: str = NEAREST
    ) -> Fraction:
        """Exact where the formula is rational; otherwise rounded to 17 digits."""
        values = values or {}
        if (
            exact := rational_value(self._expression, {symbol(0, n): v for n, v in values.items()})
        ) is not None:
            return exact
        box = {symbol(0, name): intervals.interval(value) for name, value in values.items()}
        try:
            low, high = intervals.ends(intervals.evaluate(self._expression, box))
        except intervals.UndefinedError as error:
            self.node.fail(f"not a number: {error}")
        return round_decimal({DOWN: low, UP: high}.get(rounding, (low + high) / 2), rounding)


def rational_value(
    expression: sympy.Expr, values: Mapping[sympy.Symbol, Fraction]
) -> Fraction | None:
    """The exact value of sums, products and small whole powers of numbers, or None."""
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    if expression.is_Symbol:
        return values.get(expression)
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
