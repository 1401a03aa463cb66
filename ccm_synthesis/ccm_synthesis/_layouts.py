"""Which agents share a law: those of a kind, a range of parameters, or a place in the graph."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccm_core import InputError
from ccm_model.internal import DOWN, UP, Bounds, Kind, Network, round_decimal
from ccm_planning.internal import whole_extent
from ccm_proof.internal import GROUP, NetworkLayout, groups_of, links_within
from ccm_synthesis._content import layout_by

_FEW_KINDS = 4  # up to this many in a family, each kind has a law of its own
_MAX_REFINED_AGENTS = 600  # a larger fleet gets only two rounds of colour refinement
_MAX_GROUP_STATES = 48  # in one shared metric
_ROOMS = (
    Fraction(1),
    Fraction(1, 2),
    Fraction(1, 4),
    Fraction(1, 10),
)  # of that on the tighter side


def classes_of(network: Network, pieces: int) -> dict[Kind, Hashable]:
    """Cut each large family into so many ranges, along the parameter that varies most.

    With no pieces, each kind is a class.
    """
    families, classes = defaultdict[object, list[Kind]](list), dict[Kind, Hashable]()
    for kind in network.kinds:
        families[kind.family].append(kind)
    for family, kinds in families.items():
        if not pieces or len(kinds) <= max(_FEW_KINDS, pieces):
            classes |= {kind: kind for kind in kinds}
            continue
        if pieces > 1:
            columns = (
                [float(kind.parameters[name]) for kind in kinds] for name in kinds[0].parameters
            )
            values = max(columns, key=lambda own: (max(own) - min(own)) / (max(map(abs, own)) or 1))
            kinds = [kinds[k] for k in sorted(range(len(kinds)), key=values.__getitem__)]
        classes |= {kind: (family, k * pieces // len(kinds)) for k, kind in enumerate(kinds)}
    return classes


def by_place(layout: NetworkLayout, rounds: int | None = None) -> NetworkLayout:
    """Tell agents apart by their neighbourhoods out to this many links (colour refinement).

    By default that is the whole of a small fleet's graph, and the nearest links in a large one.
    """
    agents, law_of = layout.network.agents, layout.law_of
    listeners: dict[str, list[str]] = {name: [] for name in agents}
    for name, agent in agents.items():
        for other in agent.neighbours:
            listeners[other].append(name)
    for _ in range(rounds or (len(agents) if len(agents) <= _MAX_REFINED_AGENTS else 2)):
        colours: dict[object, int] = {}
        finer = {}
        for name, agent in agents.items():
            heard = sorted((law_of[n], *agent.links.get(n, {}).values()) for n in agent.neighbours)
            colour = law_of[name], tuple(heard), tuple(sorted(law_of[n] for n in listeners[name]))
            finer[name] = colours.setdefault(colour, len(colours))
        if len(colours) == len(set(law_of.values())):
            break
        law_of = finer
    if law_of is layout.law_of:
        return layout
    charts = {law_of[name]: layout.charts[layout.law_of[name]] for name in agents}
    ordered = [charts[law] for law in range(len(charts))]
    return NetworkLayout(layout.network, law_of, ordered, layout.structure)


def by_member(network: Network, classes: Mapping[Kind, Hashable]) -> Iterator[NetworkLayout]:
    """Each connected graph is a group, and groups that are alike have the same laws.

    One `relative_region` serves all links of a type, so it is often wider than any one of them
    needs. The layouts after the first keep less and less room around each agent's own links.
    """
    labels: dict[str, Hashable] = {}
    for names in groups_of(network):
        if sum(len(network.agents[name].initial) for name in names) > _MAX_GROUP_STATES:
            return
        team = tuple(classes[network.agents[n].kind] for n in names), links_within(network, names)
        labels |= {name: (team, slot) for slot, name in enumerate(names)}
    yield (whole := layout_by(network, labels, GROUP))
    with suppress(InputError):
        visited = (
            _visited(whole) if any(any(kind.relative_region) for kind in network.kinds) else {}
        )
        for room in _ROOMS if visited else ():
            charts = list(whole.charts)
            for law, chart in enumerate(charts):
                stated = enumerate(chart.kind.relative_region)
                ranges = (r and _around(visited.get((law, k)), r, room) for k, r in stated)
                charts[law] = replace(
                    chart, kind=replace(chart.kind, relative_region=tuple(ranges))
                )
            yield NetworkLayout(network, whole.law_of, charts, GROUP)


def _visited(layout: NetworkLayout) -> dict[tuple[int, int], list[float]]:
    """By law and state, the values of other.x - x at the start and at the reference's extremes."""
    agents, found = layout.network.agents, defaultdict[tuple[int, int], list[float]](list)
    for name, margins in whole_extent(layout.network).relative.items():
        agent = agents[name]
        states = [k for k, bounds in enumerate(agent.kind.relative_region) if bounds]
        for k, margin in zip(states, margins, strict=False):
            others, state = map(agents.__getitem__, agent.neighbours), agent.kind.type.states[k]
            starts = (o.initial[o.kind.type.states.index(state)] - agent.initial[k] for o in others)
            found[layout.law_of[name], k] += (*margin.reach, *starts)
    return found


def _around(values: list[float] | None, stated: Bounds, fraction: Fraction) -> Bounds:
    low, high = (Fraction(end(values or stated)) for end in (min, max))
    if (room := fraction * min(low - stated[0], stated[1] - high)) <= 0:
        return stated
    low, high = round_decimal(low - room, DOWN, 3), round_decimal(high + room, UP, 3)
    low, high = max(low, stated[0]), min(high, stated[1])
    # The checker takes a narrower range as the doubles that the controller has.
    return stated if (low, high) == stated else (Fraction(float(low)), Fraction(float(high)))
