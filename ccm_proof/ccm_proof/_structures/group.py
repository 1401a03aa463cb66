"""Groups that share a metric: one constant W, and one constant gain K, over all their states.

Each member's law has its own diagonal block of W, and the proof states the rest of W, and K.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, product as pairs
from typing import NamedTuple

from ccm_model.internal import Network
from ccm_proof._algebra.lifting import jacobian, moved
from ccm_proof._algebra.poly import Matrix, plus, product, transposed
from ccm_proof._inequalities.closed_loop import Linearised, QuadraticForm, closed_loop, placed_at
from ccm_proof._inequalities.contraction import PlacedTables
from ccm_proof._inequalities.layout import NetworkLayout, components
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._structures.links import PlacedLinks


class Team(NamedTuple):
    """Stands for all groups with these laws, in order, and these links between their slots."""

    laws: tuple[int, ...]
    links: tuple[tuple[int, int], ...]


def groups_of(network: Network) -> list[list[str]]:
    """The agents of each connected graph."""
    links = ((name, other) for name, agent in network.agents.items() for other in agent.neighbours)
    return components(network.agents, links)


def links_within(network: Network, names: list[str]) -> tuple[tuple[int, int], ...]:
    agents = enumerate(map(network.agents.__getitem__, names))
    return tuple((k, names.index(other)) for k, agent in agents for other in agent.neighbours)


def teams_of(layout: NetworkLayout) -> list[Team]:
    network, law_of = layout.network, layout.law_of
    found = (
        Team(tuple(law_of[n] for n in own), links_within(network, own))
        for own in groups_of(network)
    )
    return list(dict.fromkeys(found))


def relay_routes(network: Network, names: list[str]) -> Mapping[str, dict[str, str]] | None:
    """For each member, the neighbour from which it gets each other state; None if one has none."""
    routes: dict[str, dict[str, str]] = {}
    for name in names:
        neighbours = network.agents[name].neighbours
        first, queue = {other: other for other in neighbours}, list(neighbours)
        for other in queue:
            new = [n for n in network.agents[other].neighbours if n not in first and n != name]
            first |= dict.fromkeys(new, first[other])
            queue += new
        if len(first) < len(names) - 1:
            return None
        routes[name] = {other: via for other, via in first.items() if other != via}
    return routes


class SharedMetric(Standalone):
    def gain(self, listener: int, heard: int) -> Matrix:
        own, theirs = self._plants.of_law[listener], self._plants.of_law[heard]
        shape = range(len(own.inputs)), range(len(theirs.states))
        return self._values.matrix(f"gain {listener},{heard}", [*pairs(*shape)])

    def _input_offsets(self, laws: tuple[int, ...]) -> list[int]:
        counts = [len(self._plants.of_law[law].inputs) for law in laws]
        return [sum(counts[:slot]) for slot in range(len(laws) + 1)]

    def metric(self, placed: PlacedTables) -> Matrix:
        w, rows, charts = Matrix(), placed.rows, placed.space.charts
        for slot, own in enumerate(placed.w):
            w |= placed_at(own, rows[slot], rows[slot])
        for i, j in combinations(range(len(placed.laws)), 2):
            places = [*pairs(range(charts[i].size), range(charts[j].size))]
            block = self._values.matrix(f"cross {placed.laws[i]},{placed.laws[j]}", places)
            block = placed_at(block, rows[i], rows[j])
            w |= block | transposed(block)
        return w

    def feedback(self, placed: PlacedTables, w: Matrix) -> Matrix:
        """Y = K W, which a search makes its unknown."""
        laws, k = tuple(placed.laws), Matrix()
        for (i, listener), (j, heard) in pairs(enumerate(laws), repeat=2):
            k |= placed_at(self.gain(listener, heard), self._input_offsets(laws)[i], placed.rows[j])
        return product(k, w)

    def bounds(self) -> Iterator[Obligation]:
        """Each law's bounds on W hold for its rows of the group's W too."""
        yield from super().bounds()
        for index, team in enumerate(teams_of(self._layout)):
            placed = PlacedTables(self._layout, self._scaling, self._values, team.laws)
            for name, sign in (("lower", 1), ("upper", -1)):
                form = QuadraticForm(placed.space)
                p = form.vector(range(placed.rows[-1]))
                laws = (
                    law
                    for law, c in zip(team.laws, placed.space.charts, strict=True)
                    for _ in range(c.size)
                )
                diagonal = {
                    (k, k): self._values.scalar(f"{name} {law}").scaled(unit**2)
                    for k, (law, unit) in enumerate(zip(laws, placed.units, strict=True))
                }
                form.add_square(sign, diagonal, p)
                form.add_square(-sign, self.metric(placed), p)
                meaning = (
                    f"the {name} bound on W of the group of {self._layout.example[team.laws[0]]}"
                )
                yield Obligation(
                    f"{name} group {index}", meaning, team.laws[0], placed.space, form.matrix()
                )

    def obligations(self) -> Iterator[Obligation]:
        return (self._group(*entry) for entry in enumerate(teams_of(self._layout)))

    def _group(self, index: int, team: Team) -> Obligation:
        claim, links = self._claim, PlacedLinks(self._plants, *team)
        placed = PlacedTables(self._layout, self._scaling, self._values, team.laws, links.ranges)
        lifter, rows, firsts = placed.lifter, placed.rows, self._input_offsets(team.laws)
        a, b = Matrix(), Matrix()
        for slot, plant in enumerate(self._plants.of_law[law] for law in team.laws):
            field = moved(plant.field(claim.is_disturbed), (slot,))
            by_state, by_input = (
                jacobian(field, moved(v, (slot,))) for v in (plant.states, plant.inputs)
            )
            a |= placed_at(lifter.matrix(by_state), rows[slot], rows[slot])
            b |= placed_at(lifter.matrix(by_input), rows[slot], firsts[slot])
        for link, end in pairs(links.links, range(2)):
            a = plus(
                a, placed_at(lifter.matrix(links.slopes(link, end)), rows[link[0]], rows[link[end]])
            )
        w, form, first = self.metric(placed), QuadraticForm(placed.space), team.laws[0]
        whole = Linearised(rows[-1], firsts[-1], a, b, w, self.feedback(placed, w))
        loop = closed_loop(form, whole, claim, self._hold(first), self._hold_weight(first))
        for slot in range(len(team.laws)):
            self._add_disturbances(form, placed, placed_at(loop.p, -rows[slot], 0), slot)
        return self._obligation(f"group {index}", "of the group of", placed, form)
