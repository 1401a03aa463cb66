"""The numbers in a model: expressions in pi and in an agent's parameters."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from ccm_core.internal import Array
from ccm_model._evaluation import intervals
from ccm_model._evaluation.exact import DOWN, NEAREST, UP, rational_value, round_decimal
from ccm_model._evaluation.floats import evaluate
from ccm_model._file.expression import Scope, parse_expression
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._symbols import symbol


class Formula:
    """A number that may depend on the given names. It is parsed once."""

    def __init__(self, node: YamlNode, names: tuple[str, ...] = ()) -> None:
        self.node = node
        scope = Scope({name: symbol(0, name) for name in names})
        self._expression = parse_expression(node.text(), scope, node.place)

    def value(
        self, values: Mapping[str, Fraction] | None = None, rounding: str = NEAREST
    ) -> Fraction:
        """Exact where the formula is rational; otherwise rounded to 17 digits."""
        point = {symbol(0, name): value for name, value in (values or {}).items()}
        if (exact := rational_value(self._expression, point)) is not None:
            return exact
        box = {variable: intervals.interval(value) for variable, value in point.items()}
        try:
            low, high = intervals.ends(intervals.evaluate(self._expression, box))
        except intervals.UndefinedError as error:
            self.node.fail(f"not a number: {error}")
        return round_decimal({DOWN: low, UP: high}.get(rounding, (low + high) / 2), rounding)

    def approximate(self, values: Mapping[str, Array]) -> Array:
        """In doubles, at many points at once."""
        point = {symbol(0, name): column for name, column in values.items()}
        return np.full(
            np.broadcast(*point.values()).shape, evaluate(self._expression, point), float
        )
