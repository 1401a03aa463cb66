"""Ranges [low, high] whose ends may depend on an agent's parameters, and their checks."""

import re
from collections.abc import Mapping
from fractions import Fraction

from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Agent, Bounds, Kind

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
        formulas[0].node.fail(f"the range {_range_text((low, high))} is {problem}")
    return low, high


def _relative_ranges(kind: Kind) -> dict[str, Bounds]:
    pairs = zip(kind.type.states, kind.relative_region, strict=False)
    return {name: bounds for name, bounds in pairs if bounds}


def _region(kind: Kind, state: str) -> Bounds | None:
    """The state's range, over both gears."""
    ranges = [gear.region[kind.type.states.index(state)] for gear in (kind, kind.reverse) if gear]
    ends = [end for bounds in ranges for end in bounds or ()]
    return (min(ends), max(ends)) if ends else None


def _range_text(bounds: Bounds) -> str:
    return f"[{float(bounds[0]):g}, {float(bounds[1]):g}]"


def check_relative_region(node: YamlNode, agent: Agent, other: Agent, is_mutual: bool) -> None:
    """Refuse ranges that no pair of states satisfies, since a proof on them would be vacuous."""
    for state, (low, high) in _relative_ranges(agent.kind).items():
        entry = node.mapping("state")[state]
        if state not in other.kind.type.states:
            entry.fail(
                f"{agent.name} hears {other.name} (type {other.kind.type.name}), "
                f"which has no state {state}"
            )
        asked = f"{agent.name} needs {other.name}.{state} - {agent.name}.{state} in "
        asked += _range_text((low, high))
        if is_mutual and (back := _relative_ranges(other.kind).get(state)):
            low, high = max(low, -back[1]), min(high, -back[0])
            if low >= high:
                entry.fail(
                    f"{asked}, and {other.name} needs the opposite difference in "
                    f"{_range_text(back)}; both cannot hold"
                )
        own, theirs = _region(agent.kind, state), _region(other.kind, state)
        if own and theirs:
            possible = theirs[0] - own[1], theirs[1] - own[0]
            if max(low, possible[0]) >= min(high, possible[1]):
                entry.fail(f"{asked}, but their regions keep it in {_range_text(possible)}")
