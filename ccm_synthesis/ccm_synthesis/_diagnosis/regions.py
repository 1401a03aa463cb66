"""Smaller regions that still contain every agent's start and its reference."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccm_core import InputError
from ccm_model.internal import DOWN, UP, AgentType, Bounds, Kind, Network, round_decimal
from ccm_planning.internal import whole_extent
from ccm_synthesis._sos.programs.hierarchy import Hierarchy

# Of the room that the model's region leaves on each side, the fractions that are kept.
_FRACTIONS = (Fraction(1, 2), Fraction(1, 4), Fraction(1, 10), Fraction(1, 50))
_OPEN_ROOM = Fraction(10)  # the room that an unbounded state counts as having, at least
_OPEN_ANGLE = Fraction(3)  # rad, the same for an angle
_Region = tuple[Bounds | None, ...]


def _visited(network: Network) -> dict[AgentType, list[Bounds]]:
    """The range of each state over the starts and the references of a type's agents."""
    seen: dict[AgentType, list[list[float]]] = {t: [[] for _ in t.states] for t in network.types}
    for agent in network.agents.values():
        for values, start in zip(seen[agent.kind.type], agent.initial, strict=True):
            values.append(start)
    with suppress(InputError):  # a reference that is no solution goes nowhere
        for name, margins in whole_extent(network).margins.items():
            for values, margin in zip(seen[network.agents[name].kind.type], margins, strict=False):
                values += margin.reach
    return {
        agent_type: [(Fraction(repr(min(own))), Fraction(repr(max(own)))) for own in states]
        for agent_type, states in seen.items()
    }


def _rounded_outwards(low: Fraction, high: Fraction) -> Bounds:
    """Round to as few digits as widen the range by no more than a twentieth."""
    options = ((round_decimal(low, DOWN, n), round_decimal(high, UP, n)) for n in range(2, 16))
    return next((o for o in options if o[1] - o[0] <= (high - low) * 21 / 20), (low, high))


def _shrunk(
    hierarchy: Hierarchy, kinds: list[Kind], state: int, visited: Bounds, fraction: Fraction
) -> Bounds | None:
    charts, (low, high) = [hierarchy.charts[kind] for kind in kinds], visited
    given = [bounds for kind in kinds if (bounds := kind.region[state])]
    if given:
        least, most = min(bounds[0] for bounds in given), max(bounds[1] for bounds in given)
        if least <= low <= high <= most:
            below, above = fraction * (low - least), fraction * (most - high)
            ends = _rounded_outwards(low - below, high + above)
            return max(ends[0], least), min(ends[1], most)
    if not any(state in hierarchy.nonlinear_states(chart) for chart in charts):
        return None
    is_angle = state in charts[0].angles
    open_room = _OPEN_ANGLE if is_angle else max(_OPEN_ROOM, high - low)
    room = fraction * (most - least if given else open_room)
    turns_round = is_angle and high - low + 2 * room > 2 * math.pi
    return None if turns_round else _rounded_outwards(low - room, high + room)


def smaller_networks(hierarchy: Hierarchy) -> Iterator[Network]:
    """Networks with one region for each type, ever closer around where its agents go."""
    network = hierarchy.network
    if any(kind.gear or kind.type.has_data_sheet for kind in network.kinds):
        return  # its region is not the user's to shrink
    visited, tried = _visited(network), [[kind.region for kind in network.kinds]]
    for fraction in _FRACTIONS:
        regions: dict[AgentType, _Region] = {}
        for agent_type, ranges in visited.items():
            kinds = [kind for kind in network.kinds if kind.type is agent_type]
            regions[agent_type] = tuple(
                _shrunk(hierarchy, kinds, state, own, fraction) for state, own in enumerate(ranges)
            )
        if (chosen := [regions[kind.type] for kind in network.kinds]) not in tried:
            tried.append(chosen)
            shrunk = {kind: replace(kind, region=regions[kind.type]) for kind in network.kinds}
            yield with_kinds(network, shrunk)


def with_kinds(network: Network, kinds: dict[Kind, Kind]) -> Network:
    agents = {name: replace(a, kind=kinds[a.kind]) for name, a in network.agents.items()}
    return replace(network, agents=agents)


def described(network: Network) -> str:
    regions = {}
    for kind in network.kinds:
        pairs = zip(kind.type.states, kind.region, strict=True)
        ranges = (f"{name}: [{float(r[0]):.15g}, {float(r[1]):.15g}]" for name, r in pairs if r)
        regions[kind.type] = f"types.{kind.type.name}.region: {{{', '.join(ranges)}}}"
    return "; ".join(regions.values())
