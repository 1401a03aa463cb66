"""Cascades and strings: each agent contracts by itself, whatever those that it reads do.

With y the signal that listeners read of an agent, measured by Q^-1, and g the gain of a stage,

    dE_i/dt  <=  -2 rate E_i + (the mean over its neighbours of |y_j|^2) - |y_i|^2 / g^2.

A sum of the energies, with weights that grow upstream, then falls at the rate. At rate zero, g is
the incremental L2 gain of a string. With k neighbours, an agent's inequality is the mean of those
in which one neighbour counts k times, so each obligation has two agents at most.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from itertools import product as pairs

import numpy as np

from ccm_model.internal import Network
from ccm_proof._algebra.lifting import jacobian
from ccm_proof._algebra.poly import Matrix, plus, product
from ccm_proof._inequalities.closed_loop import QuadraticForm, placed_at, selector
from ccm_proof._inequalities.contraction import PlacedTables
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._structures.links import PlacedLinks

STRING = "string"  # the name of the claim of a string gain
_ROUNDING = 1e-9  # added to the logarithm of a weight at each stage


class Stages:
    """The strongly connected parts of the graph in which each agent reads its neighbours."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse import csgraph, csr_array

        self.reads = {n: a.neighbours * bool(a.kind.type.sums) for n, a in network.agents.items()}
        index = {name: k for k, name in enumerate(self.reads)}
        edges = [(index[name], index[other]) for name, own in self.reads.items() for other in own]
        rows, columns = np.array(edges, dtype=int).reshape(-1, 2).T
        graph = csr_array((np.ones(len(edges)), (rows, columns)), shape=(len(index),) * 2)
        labels = csgraph.connected_components(graph, connection="strong")[1]
        self.of_agent: dict[str, int] = dict(zip(index, labels.tolist(), strict=True))
        self.is_cascade = bool((labels[rows] != labels[columns]).any())
        self.load = defaultdict[str, Fraction](Fraction)
        """How much an agent is read within its own stage: 1 / k by a listener with k neighbours."""
        self._later = defaultdict[int, list[tuple[str, str]]](list)
        for name, own in self.reads.items():
            for other in own:
                if self.of_agent[name] == self.of_agent[other]:
                    self.load[other] += Fraction(1, len(own))
                else:
                    self._later[self.of_agent[other]].append((other, name))

    @cached_property
    def _from_the_tail(self) -> list[int]:
        later = {stage: {self.of_agent[n] for _, n in own} for stage, own in self._later.items()}
        return list(TopologicalSorter(later).static_order())

    @cached_property
    def depth(self) -> int:
        """The most links between stages that follow one another."""
        depths = defaultdict[int, int](int)
        for stage in self._from_the_tail:
            later = (depths[self.of_agent[name]] + 1 for _, name in self._later.get(stage, ()))
            depths[stage] = max(later, default=0)
        return max(depths.values(), default=0)

    @lru_cache(maxsize=8)  # noqa: B019
    def log_weights(self, gain: Fraction) -> dict[str, float]:
        """Logarithms of weights p >= 1: p_j / g^2 is at least its later listeners' sum of p / k."""
        logs, step = defaultdict[int, float](float), 2 * math.log(gain) + _ROUNDING
        for stage in self._from_the_tail:
            if links := self._later.get(stage):
                top = max(logs[self.of_agent[listener]] for _, listener in links)
                sums = defaultdict[str, float](float)
                for name, listener in links:
                    part = math.exp(logs[self.of_agent[listener]] - top)
                    sums[name] += part / len(self.reads[listener])
                logs[stage] = max(0.0, top + step + math.log(max(sums.values())))
        return {name: logs[stage] for name, stage in self.of_agent.items()}


stages_of = lru_cache(maxsize=4)(Stages)


class Cascade(Standalone):
    @cached_property
    def signals(self) -> dict[int, list[int]]:
        """The states of each law that its listeners read."""
        read = defaultdict[int, set[int]](set)
        for term in self._plants.terms:
            slopes = PlacedLinks(self._plants, term, [(0, 1)]).slopes((0, 1), 1)
            read[term[1]] |= {column for _, column in slopes}
        return {law: sorted(read[law]) for law in self._layout.example}

    @cached_property
    def counts(self) -> dict[tuple[int, ...], set[int]]:
        """For each term, and for each law that may read nobody: the numbers of neighbours."""
        found = defaultdict[tuple[int, ...], set[int]](set)
        for law, heard in self._layout.surroundings:
            terms: list[tuple[int, ...]] = [
                (law, other) for other in heard if (law, other) in self._plants.terms
            ]
            for term in terms or [(law,)]:
                found[term].add(len(terms))
        return dict(sorted(found.items()))

    def _names(self, law: int) -> list[str]:
        return [self._plants.of_law[law].kind.type.states[k] for k in self.signals[law]]

    @cached_property
    def string_signal(self) -> list[str]:
        """The states that pass down the line, if it is a string: one signal, and no cycle."""
        names = {frozenset(self._names(heard)) for _, heard in self._plants.terms}
        if len(names) != 1 or stages_of(self._layout.network).load:
            return []
        kinds = [self._plants.of_law[listener].kind for listener, _ in self._plants.terms]
        # The gain is proved along a straight line to the neighbour's state, not its geodesic.
        if any(any(kind.relative_region) for kind in kinds):
            return []
        (signal,) = names
        return sorted(signal) if all(signal <= {*kind.type.states} for kind in kinds) else []

    def _rows(self, law: int) -> list[int]:
        """Of the signal, in [dx; dx']. A held gain on it drifts at its rate."""
        states = self._plants.of_law[law].kind.type.states
        if self._claim.name == STRING:
            return [states.index(name) for name in self.string_signal]
        listeners = (listener for listener, heard in self._plants.terms if heard == law)
        has_rate = self._hold(law) and any(self.gain(listener, law) for listener in listeners)
        return [
            row + shift
            for shift in (0, len(states))[: 1 + bool(has_rate)]
            for row in self.signals[law]
        ]

    def _multiplier(self, law: int) -> Matrix:
        """Q, by place in the signal. A string has one for all."""
        owner, size = 0 if self._claim.name == STRING else law, len(self._rows(law))
        return self._values.constant(f"{self._claim.name} leeway", owner, list(range(size)))

    def gain(self, listener: int, heard: int) -> Matrix:
        """The constant gain on a neighbour's states."""
        inputs = range(len(self._plants.of_law[listener].inputs))
        return self._values.matrix(
            f"gain {listener},{heard}", [*pairs(inputs, self.signals[heard])]
        )

    def _link_feedback(self, term: tuple[int, ...], z: Matrix, signal: Matrix) -> Matrix:
        """K Q z, where `signal` is Q z as the neighbour's dx. A search makes K Q its unknown."""
        return product(self.gain(*term), signal)

    def _further_terms(self, form: QuadraticForm, term: tuple[int, ...], tangent: Matrix) -> None:
        """Adds nothing. The search overrides it, for terms that only shape a design."""

    def obligations(self) -> Iterator[Obligation]:
        for term, counts in self.counts.items():
            if len(term) > 1 or self._claim.name != STRING:
                yield from (
                    self._stage(term, count) for count in sorted({min(counts), max(counts)})
                )

    def _stage(self, term: tuple[int, ...], count: int) -> Obligation:
        claim, law, plant = self._claim, term[0], self._plants.of_law[term[0]]
        links = PlacedLinks(self._plants, term, [(0, 1)][: len(term) - 1])
        placed = PlacedTables(self._layout, self._scaling, self._values, term, links.ranges)
        velocity = plant.field(claim.is_disturbed)
        slopes = dict(jacobian(velocity, plant.states))
        for link in links.links:
            velocity = tuple(
                f + count * c for f, c in zip(velocity, links.field(link), strict=True)
            )
            slopes |= {at: slopes.get(at, 0) + count * e for at, e in links.slopes(link, 0).items()}
        form, loop = self._closed_loop(placed, slopes, velocity)
        if links.links and (rows := self._rows(term[1])):
            z, size = form.vector(range(len(rows))), len(self._plants.of_law[term[1]].states)
            signal = product(selector(rows), weighted := product(self._multiplier(term[1]), z))
            form.add(-self._kept, z, weighted)
            pull = product(placed.lifter.matrix(links.slopes((0, 1), 1)), signal)
            fed = self._link_feedback(term, z, signal)
            form.add(2 * count, loop.r, plus(pull, product(loop.plant.b, fed)))
            form.add(-2 * count, loop.v, product(self.gain(*term), placed_at(signal, -size, 0)))
            form.add(2 * count, loop.v, product(loop.plant.drifting.of_input, fed))
            self._further_terms(form, term, loop.read)
        if rows := self._rows(law):
            own = {(rows.index(row), k): e for (row, k), e in loop.read.items() if row in rows}
            form.add_inverse_square(
                self._reading(law), self._multiplier(law), own, range(len(rows))
            )
        self._add_disturbances(form, placed, loop.p)
        return self._obligation(f"stage {','.join(map(str, term))} x{count}", "of", placed, form)

    def _reading(self, law: int) -> Fraction:
        """The weight of an agent's own signal: 1 / g^2, and more if it is read in a cycle."""
        loads, law_of = stages_of(self._layout.network).load.items(), self._layout.law_of
        load = max((load for name, load in loads if law_of[name] == law), default=0)
        return (1 / self._claim.gain**2 + load) / self._kept
