"""The split of the network's inequality along the graph.

T is a sum of one node term for each agent and one coupling term for each group of agents.
Agents with the same law have the same terms, so each distinct term is listed once.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from ccm_model.internal import Bounds, Network
from ccm_proof._algebra.chart import Chart

CASCADE = "cascade"  # the names of the structures, which `_structures` describes
DIFFUSIVE = "diffusive"
MAX_SEPARABLE = "max-separable"
GROUP = "group"
CONSENSUS = "consensus"
T = TypeVar("T")
Edges = tuple[tuple[int, tuple[int, ...]], ...]
"""The slot of each agent that hears others, with the slots of those."""


def components(nodes: Iterable[T], edges: Iterable[tuple[T, T]]) -> list[list[T]]:
    """The connected components of a graph, in the order of the nodes."""
    groups = {node: [node] for node in nodes}
    for first, second in edges:
        if groups[first] is not groups[second]:
            smaller, larger = sorted((groups[first], groups[second]), key=len)
            larger += smaller
            groups |= dict.fromkeys(smaller, larger)
    found: dict[int, list[T]] = {}
    for node, group in groups.items():
        found.setdefault(id(group), []).append(node)
    return list(found.values())


@dataclass(frozen=True, order=True)
class Coupling:
    """Coupled agents: the law in each slot, and the slots that each slot hears."""

    laws: tuple[int, ...]
    hears: Edges

    def __str__(self) -> str:
        if len(self.hears) == 2:
            return f"{self.laws[0]}<>{self.laws[1]}"
        return f"{self.laws[0]}<" + ",".join(map(str, self.laws[1:]))

    def side(self, slot: int) -> int:
        """Both ends of a mutual link between agents with one law are the same side."""
        return 0 if len(self.hears) == 2 and self.laws[0] == self.laws[1] else slot


@dataclass(frozen=True, order=True)
class NodeTerm:
    """A node term: an agent's law, and how many times it is on each side of each coupling."""

    law: int
    sides: tuple[tuple[tuple[Coupling, int], int], ...]

    def __str__(self) -> str:
        sides = (f"{count}x{coupling}/{side}" for (coupling, side), count in self.sides)
        return " ".join((str(self.law), *sides))


class NetworkLayout:
    """The distinct node and coupling terms of a network, each with agents that it stands for.

    Control laws are known by their indices. `example` names one agent with each law.
    """

    def __init__(
        self, network: Network, law_of: Mapping[str, int], charts: list[Chart], structure: str = ""
    ) -> None:
        self.network, self.law_of, self.charts, self.structure = network, law_of, charts, structure
        self.example: dict[int, str] = {}
        heard: dict[tuple[int, ...], None] = {}
        for name, agent in network.agents.items():
            self.example.setdefault(law_of[name], name)
            heard[(law_of[name], *map(law_of.__getitem__, agent.neighbours))] = None
        self.links = dict.fromkeys((law, other) for law, *others in heard for other in others)
        self.surroundings = dict.fromkeys((law, tuple(sorted(others))) for law, *others in heard)
        """Each law, with the laws of all the neighbours that one of its agents has."""

    @cached_property
    def link_ranges(self) -> dict[tuple[int, int], dict[str, Bounds]]:
        """By the laws of listener and neighbour, the range of each value that such links set."""
        found: dict[tuple[int, int], dict[str, Bounds]] = {pair: {} for pair in self.links}
        for name, agent in self.network.agents.items():
            for other in agent.neighbours if agent.links else ():
                ranges = found[self.law_of[name], self.law_of[other]]
                for key, value in agent.links[other].items():
                    ends = *ranges.get(key, ()), value
                    ranges[key] = min(ends), max(ends)
        return found

    @cached_property
    def has_symmetric_links(self) -> bool:
        """Whether each value that a link sets in both its directions is the same in both."""
        agents = self.network.agents
        return all(
            agents[other].links.get(name, {}).get(key, value) == value
            for name, agent in agents.items()
            for other in (agent.neighbours if agent.links else ())
            for key, value in agent.links[other].items()
        )

    @property
    def couplings(self) -> dict[Coupling, tuple[str, ...]]:
        return self._terms[0]

    @property
    def nodes(self) -> dict[NodeTerm, str]:
        return self._terms[1]

    @cached_property
    def _terms(self) -> tuple[dict[Coupling, tuple[str, ...]], dict[NodeTerm, str]]:
        agents, law_of = self.network.agents, self.law_of
        couplings: dict[Coupling, tuple[str, ...]] = {}
        sides = {name: Counter[tuple[Coupling, int]]() for name in agents}
        pairwise = {
            n: set(agent.neighbours) for n, agent in agents.items() if agent.kind.type.is_additive
        }

        def add(names: tuple[str, ...], hears: Edges) -> None:
            coupling = Coupling(tuple(law_of[name] for name in names), hears)
            couplings.setdefault(coupling, names)
            for slot, name in enumerate(names):
                sides[name][coupling, coupling.side(slot)] += 1

        for name, agent in agents.items():
            if not agent.kind.type.is_additive:
                heard = sorted(agent.neighbours, key=law_of.__getitem__)
                add((name, *heard), ((0, tuple(range(1, len(heard) + 1))),))
                continue
            for other in agent.neighbours:
                if name not in pairwise.get(other, ()):
                    add((name, other), ((0, (1,)),))
                elif (law_of[name], name) < (law_of[other], other):
                    add((name, other), ((0, (1,)), (1, (0,))))
        nodes: dict[NodeTerm, str] = {}
        for name, own in sides.items():
            nodes.setdefault(NodeTerm(law_of[name], tuple(sorted(own.items()))), name)
        return couplings, nodes

    @cached_property
    def term_counts(self) -> set[frozenset[tuple[tuple[tuple[int, ...], int], int]]]:
        """How many times an agent is in each slot of each `plant.Term`, for all distinct agents."""
        agents, law_of = self.network.agents, self.law_of
        places: dict[str, list[tuple[tuple[int, ...], int]]] = {name: [] for name in agents}
        for name, agent in agents.items():
            if not agent.kind.type.is_additive:
                names = name, *sorted(agent.neighbours, key=law_of.__getitem__)
                for slot, member in enumerate(names):
                    places[member].append((tuple(map(law_of.__getitem__, names)), slot))
            elif agent.kind.type.sums:
                for other in agent.neighbours:
                    term = law_of[name], law_of[other]
                    places[name].append((term, 0))
                    places[other].append((term, 1))
        return {frozenset(Counter(own).items()) for own in set(map(tuple, places.values()))}
