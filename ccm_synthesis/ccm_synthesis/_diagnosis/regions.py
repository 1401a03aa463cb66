"""Smaller regions that still contain every agent's start and its reference."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import sympy

from ccm_core import InputError
from ccm_model.internal import (
    DOWN,
    UP,
    AgentType,
    Bounds,
    Kind,
    Network,
    round_decimal,
    split_symbol,
)
from ccm_planning.internal import whole_extent
from ccm_proof.internal import charts_of

# Of the room that the model's region leaves on each side, the fractions that are kept.
_FRACTIONS = (Fraction(1, 2), Fraction(1, 4), Fraction(1, 10), Fraction(1, 50))
_OPEN_ROOM = Fraction(10)  # the room that an unbounded state counts as having, at least
_OPEN_ANGLE = Fraction(3)  # rad, the same for an angle
_Region = Sequence[Bounds | None]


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
    kinds: list[Kind], state: int, visited: Bounds, fraction: Fraction, angles: Collection[int]
) -> Bounds | None:
    """A range around the visited one, or None for an angle that would turn right round."""
    low, high = visited
    given = [bounds for kind in kinds if (bounds := kind.region[state])]
    if given:
        least, most = min(bounds[0] for bounds in given), max(bounds[1] for bounds in given)
        if least <= low <= high <= most:
            below, above = fraction * (low - least), fraction * (most - high)
            ends = _rounded_outwards(low - below, high + above)
            return max(ends[0], least), min(ends[1], most)
    is_angle = state in angles
    open_room = _OPEN_ANGLE if is_angle else max(_OPEN_ROOM, high - low)
    room = fraction * (most - least if given else open_room)
    turns_round = is_angle and high - low + 2 * room > 2 * math.pi
    return None if turns_round else _rounded_outwards(low - room, high + room)


def _is_still(network: Network) -> bool:
    """Whether the reference is known to its end, so that every state can be given a range."""
    with suppress(InputError):
        return bool(network.files) or whole_extent(network).end == math.inf
    return False


def _as_text(agent_type: AgentType, region: _Region) -> str:
    pairs = zip(agent_type.states, region, strict=True)
    ranges = (f"{name}: [{float(r[0]):.15g}, {float(r[1]):.15g}]" for name, r in pairs if r)
    return f"{{{', '.join(ranges)}}}"


def smaller_regions(
    network: Network, group: Network
) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
    """A region for each type in the group, as YAML, ever closer around where its agents go.

    The first of each pair bounds only states that had a range or are in nonlinear terms. The second
    bounds the others too, which lets W depend on them.
    """
    if any(kind.gear or kind.type.has_data_sheet for kind in group.kinds):
        return  # its region is not the user's to shrink
    visited, is_still, charts = (
        _visited(network),
        _is_still(network),
        charts_of(network, network.kinds),
    )
    kinds = {own: [kind for kind in network.kinds if kind.type is own] for own in group.types}
    tried = [{kind.type.name: _as_text(kind.type, kind.region) for kind in group.kinds}]
    for fraction in _FRACTIONS:
        needed, every = {}, {}
        for own, alike in kinds.items():
            fields = [*own.rates, *own.sums.values()]
            slopes = [f.diff(x) for f in fields for x in f.free_symbols if _is_variable(own, x)]
            summed = (slope.xreplace(own.sums) for slope in slopes)
            read = {split_symbol(x)[1] for slope in summed for x in slope.free_symbols}
            ranges = [
                _shrunk(alike, k, ends, fraction, charts[alike[0]].angles)
                for k, ends in enumerate(visited[own])
            ]
            kept = [
                ends if name in read or (ends and _is_inside(ends, alike, k)) else None
                for k, (name, ends) in enumerate(zip(own.states, ranges, strict=True))
            ]
            needed[own.name] = _as_text(own, kept)
            every[own.name] = _as_text(own, ranges if is_still else kept)
        if every not in tried:
            tried.append(every)
            yield needed, every


def _is_variable(agent_type: AgentType, name: sympy.Symbol) -> bool:
    return name not in agent_type.sums and split_symbol(name)[1] not in agent_type.parameters


def _is_inside(ends: Bounds, kinds: list[Kind], state: int) -> bool:
    given = [bounds for kind in kinds if (bounds := kind.region[state])]
    return bool(given) and min(given)[0] <= ends[0] and ends[1] <= max(high for _, high in given)
