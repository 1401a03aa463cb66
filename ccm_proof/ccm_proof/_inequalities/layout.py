"""The split of the network's inequality along the graph.

T is a sum of one node term for each agent and one coupling term for each group of agents.
Agents with the same law have the same terms, so each distinct term is listed once.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ccm_model.internal import Network
from ccm_proof._algebra.chart import Chart

Edges = tuple[tuple[int, tuple[int, ...]], ...]
"""The slot of each agent that hears others, with the slots of those."""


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

    def __init__(self, network: Network, law_of: Mapping[str, int], charts: list[Chart]) -> None:
        self.network, self.law_of, self.charts = network, law_of, charts
        self.couplings: dict[Coupling, tuple[str, ...]] = {}
        self.links: dict[tuple[int, int], None] = {}
        self.example: dict[int, str] = {}
        self._sides = {name: Counter[tuple[Coupling, int]]() for name in network.agents}
        additive = (agent for agent in network.agents.values() if agent.kind.type.is_additive)
        pairwise = {agent.name: set(agent.neighbours) for agent in additive}
        for name, agent in network.agents.items():
            self.example.setdefault(law_of[name], name)
            self.links |= {(law_of[name], law_of[other]): None for other in agent.neighbours}
            if not agent.kind.type.is_additive:
                heard = sorted(agent.neighbours, key=law_of.__getitem__)
                self._add((name, *heard), ((0, tuple(range(1, len(heard) + 1))),))
                continue
            for other in agent.neighbours:
                if name not in pairwise.get(other, ()):
                    self._add((name, other), ((0, (1,)),))
                elif (law_of[name], name) < (law_of[other], other):
                    self._add((name, other), ((0, (1,)), (1, (0,))))
        self.nodes: dict[NodeTerm, str] = {}
        for name, sides in self._sides.items():
            self.nodes.setdefault(NodeTerm(law_of[name], tuple(sorted(sides.items()))), name)

    def _add(self, agents: tuple[str, ...], hears: Edges) -> None:
        coupling = Coupling(tuple(self.law_of[name] for name in agents), hears)
        self.couplings.setdefault(coupling, agents)
        for slot, name in enumerate(agents):
            self._sides[name][coupling, coupling.side(slot)] += 1
