"""The tubes and the bounds on named errors that follow from a proof that has been checked."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import TypeVar

import numpy as np

from ccm_core.internal import DesignData
from ccm_model.internal import Network
from ccm_proof._inequalities.contraction import named_errors
from ccm_proof._inequalities.layout import CASCADE, DIFFUSIVE, GROUP, MAX_SEPARABLE
from ccm_proof._parts import Part
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.figures import exponential, log_weights
from ccm_proof._structures.state_tubes import state_tubes_of

T = TypeVar("T")
# Covers the rounding of the few floating-point steps below, and of sums over the largest fleet.
SAFETY = 1 + 1e-10


def root_above(value: Fraction | float) -> float:
    return math.sqrt(value) * SAFETY


def affects(content: DesignData, network: Network, agent: str, other: str) -> bool:
    """Whether the state of a neighbour, `other`, enters an agent's dynamics or its feedback."""
    if (own := network.agents[agent]).kind.type.sums or own.agrees:
        return True
    return not content.links[content.members[agent].law, content.members[other].law].is_empty()


def in_order(tables: list[dict[str, T]], network: Network) -> dict[str, T]:
    """The parts' tables as one, in the order of the agents."""
    whole = {name: row for table in tables for name, row in table.items()}
    return {name: whole[name] for name in network.agents if name in whole}


class Guarantees:
    """How far the disturbances can move states and named errors. `bounds.py` defines the terms."""

    def __init__(self, part: Part) -> None:
        self._part, self._content, self._network = part, part.content, part.network
        self._stated = StatedValues(part.content)

    @property
    def _has_sizes(self) -> bool:
        """Whether the proof bounds the states, inputs and errors by the energy."""
        return self._network.has_disturbances or self._network.has_limits

    def reach(self, agent: str) -> list[float]:
        """The largest distance of each state from its reference, at unit energy."""
        law, stated = self._content.members[agent].law, self._stated
        units = stated.scaling.units[law]
        if stated.scaling.growth and not self._has_sizes:
            return [math.inf] * len(units)
        names = (f"reach {law} {k}" if self._has_sizes else f"upper {law}" for k in count())
        return [root_above(stated.number(n) * u**2) for n, u in zip(names, units, strict=False)]

    @property
    def tube_rate(self) -> float:
        return float(self._stated.number("tube rate"))

    @cached_property
    def _own_energy(self) -> dict[str, float]:
        """What each agent's disturbances add to the energy: sum(1 / rejection) / (2 rate)."""
        if not self._network.has_disturbances:
            return dict.fromkeys(self._network.agents, 0.0)
        energies = {}
        for name, agent in self._network.agents.items():
            law, size = self._content.members[name].law, len(agent.kind.disturbance_bounds)
            supply = sum(1 / self._stated.number(f"rejection {law} {k}") for k in range(size))
            energies[name] = float(supply) / (2 * self.tube_rate) * SAFETY
        return energies

    @cached_property
    def tube_energy(self) -> dict[str, float]:
        """A bound on each agent's energy, to which only the agents that can affect it add."""
        from scipy.sparse import csgraph, csr_array  # slow, and needed only under disturbances

        if not self._network.has_disturbances:
            return self._own_energy
        if self._stated.structure == CASCADE:
            logs = log_weights(self._part, "tube")
            terms = [logs[name] + math.log(own) for name, own in self._own_energy.items() if own]
            total = float(np.logaddexp.reduce(terms))
            return {name: exponential(total - own) * SAFETY**100 for name, own in logs.items()}
        index = {name: k for k, name in enumerate(self._network.agents)}
        edges = [
            (index[name], index[other])
            for name, agent in self._network.agents.items()
            for other in agent.neighbours
            if self._stated.structure == GROUP or affects(self._content, self._network, name, other)
        ]
        rows, columns = np.array(edges, dtype=int).reshape(-1, 2).T
        graph = csr_array((np.ones(len(edges)), (rows, columns)), shape=(len(index),) * 2)
        _, groups = csgraph.connected_components(graph, connection="strong")
        is_max = self._stated.separate_tubes or self._stated.structure == MAX_SEPARABLE
        own, totals = np.array(list(self._own_energy.values())), dict[int, float]()
        for start, group in enumerate(groups):
            if group not in totals:
                sources = csgraph.breadth_first_order(graph, start, return_predecessors=False)
                combine = np.max if is_max else np.sum
                totals[group] = float(combine(own[sources]))
        return {name: totals[groups[k]] for name, k in index.items()}

    def tubes(self) -> dict[str, dict[str, float]]:
        """The largest distance of each state from its reference, under the disturbances."""
        tubes = {
            name: {
                state: self.tube_energy[name] and reach * root_above(self.tube_energy[name])
                for state, reach in zip(agent.kind.type.states, self.reach(name), strict=True)
            }
            for name, agent in self._network.agents.items()
        }
        for part in state_tubes_of(self._part):
            for name, own in Guarantees(part).tubes().items():
                tubes[name] = {state: min(own[state], tubes[name][state]) for state in own}
        return tubes

    def _spread(self, key: str) -> float:
        if not self._network.has_disturbances:
            return 0.0
        return float(self._stated.number(f"spread {key}") * self._stated.scaling.error_unit**2)

    def error_bounds(self) -> dict[str, dict[str, float]]:
        """The largest size of each named error; over all neighbours, if it involves one."""
        members, bounds = self._content.members, dict[str, dict[str, float]]()
        for name, agent in self._network.agents.items():
            law, energy = members[name].law, self.tube_energy[name]
            for error in named_errors(agent.kind.type, False):
                spread = self._spread(f"{law} {error}")
                bounds.setdefault(name, {})[error] = root_above(spread * energy)
            for error in named_errors(agent.kind.type, True):
                for other in agent.neighbours:
                    spread = self._spread(f"{law},{members[other].law} {error}")
                    is_read = affects(self._content, self._network, name, other)
                    is_sum = self._stated.structure in ("", DIFFUSIVE)
                    covers_both = is_read and is_sum and not self._stated.separate_tubes
                    both = energy + (0 if covers_both else self.tube_energy[other])
                    known = bounds.setdefault(name, {}).get(error, 0.0)
                    bounds[name][error] = max(known, root_above(spread * both))
        return bounds
