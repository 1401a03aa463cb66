"""Ranges [low, high] whose ends may depend on an agent's parameters."""

import re
from collections.abc import Mapping
from fractions import Fraction

from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Bounds

_Range = tuple[Formula, Formula]


def read_ranges(
    node: YamlNode, kind: str, names: tuple[str, ...], parameters: tuple[str, ...]
) -> list[_Range | None]:
    """The range of each of `names`, or None. `kind` says in an error what the names are."""
    ranges: dict[str, _Range] = {}
    for name, entry in node.mapping(kind, names).items():
        if not entry.is_list or len(entry.elements()) != 2:
            entry.fail("expected a range [low, high], with a point for decimals")
        low, high = entry.elements()
        infinite = [bool(re.fullmatch(r"(?i)[+-]?\.?inf", end.text())) for end in (low, high)]
        if infinite[0] != infinite[1]:
            entry.fail("give two finite ends, or leave the range out for no bound")
        if not infinite[0]:
            ranges[name] = (Formula(low, parameters), Formula(high, parameters))
    return [ranges.get(name) for name in names]


def bounds_of(
    formulas: _Range | None, values: Mapping[str, Fraction], low_rounding: str, high_rounding: str
) -> Bounds | None:
    if formulas is None:
        return None
    low, high = formulas[0].value(values, low_rounding), formulas[1].value(values, high_rounding)
    if float(low) >= float(high):
        problem = "reversed; write [low, high]" if low > high else "empty"
        formulas[0].node.fail(f"the range [{float(low):g}, {float(high):g}] is {problem}")
    return low, high
