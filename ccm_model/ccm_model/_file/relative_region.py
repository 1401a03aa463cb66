"""Checking a type's `relative_region` against the neighbours that its agents hear."""

from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Agent, Bounds, Kind


def _ranges(kind: Kind) -> dict[str, Bounds]:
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
    for state, (low, high) in _ranges(agent.kind).items():
        entry = node.mapping("state")[state]
        if state not in other.kind.type.states:
            entry.fail(
                f"{agent.name} hears {other.name} (type {other.kind.type.name}), "
                f"which has no state {state}"
            )
        asked = f"{agent.name} needs {other.name}.{state} - {agent.name}.{state} in "
        asked += _range_text((low, high))
        if is_mutual and (back := _ranges(other.kind).get(state)):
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
