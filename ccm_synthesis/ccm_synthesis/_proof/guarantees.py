"""Tubes and the largest initial energy, from the bounds of a proof that has been checked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy
from scipy import sparse
from scipy.sparse import csgraph

from ccm_core.internal import Array, Content, Range
from ccm_model.internal import TIME, Agent, Network, evaluate, float_ranges
from ccm_synthesis._proof.inequalities.bounds import half_width
from ccm_synthesis._proof.inequalities.contraction import named_errors
from ccm_synthesis._proof.stated_values import StatedValues

# Covers the rounding of the few floating-point steps below, and of sums over the largest fleet.
_SAFETY = 1 + 1e-10


def root_above(value: Fraction | float) -> float:
    return math.sqrt(value) * _SAFETY


class Guarantees:
    """How far states, inputs and named errors can move for a given energy."""

    def __init__(self, content: Content, network: Network) -> None:
        self._content, self._network, self._stated = content, network, StatedValues(content)

    def reach(self, agent: str) -> list[float]:
        """The largest distance of each state from its reference, at unit energy."""
        law = self._content.members[agent].law
        units = enumerate(self._stated.frame.units[law])
        return [root_above(self._stated.number(f"reach {law} {k}") * unit**2) for k, unit in units]

    def effort(self, agent: str) -> list[float]:
        """The largest distance of each limited input from its reference, at unit energy."""
        member = self._content.members[agent]
        heard = (self._content.members[name].law for name in member.neighbours)
        blocks = [f"{member.law}", *(f"{member.law},{law}" for law in heard)]
        efforts = []
        for index, limits in enumerate(self._network.agents[agent].kind.input_limits):
            names = [f"effort {block} {index}" for block in blocks]
            total = sum(self._stated.number(n) for n in names if self._stated.has_number(n))
            efforts.append(root_above(total * half_width(limits) ** 2) if limits else 0.0)
        return efforts

    @property
    def tube_rate(self) -> float:
        return float(self._stated.number("tube rate"))

    @cached_property
    def _own_energy(self) -> dict[str, float]:
        """What each agent's disturbances add to the bound on the energy."""
        if not self._network.has_disturbances:
            return dict.fromkeys(self._network.agents, 0.0)
        energies = {}
        for name, agent in self._network.agents.items():
            law, count = self._content.members[name].law, len(agent.kind.disturbance_bounds)
            supply = sum(1 / self._stated.number(f"rejection {law} {k}") for k in range(count))
            energies[name] = float(supply) / (2 * self.tube_rate) * _SAFETY
        return energies

    def disturbed_energy(self, times: Array, initial_energy: float) -> Array:
        """The bound on the total energy under the disturbances."""
        own, decay = self._own_energy.values(), np.exp(-2 * self.tube_rate * times)
        copies, level = (len(own), max(own)) if self._stated.separate_tubes else (1, math.fsum(own))
        return np.asarray(copies * (level + (initial_energy - level) * decay))

    @cached_property
    def tube_energy(self) -> dict[str, float]:
        """A bound on each agent's energy, to which only the agents that can affect it add."""
        index = {name: k for k, name in enumerate(self._network.agents)}
        edges = [
            (index[name], index[other])
            for name, agent in self._network.agents.items()
            for other in agent.neighbours
            if self._affects(other, name)
        ]
        rows, columns = np.array(edges, dtype=int).reshape(-1, 2).T
        graph = sparse.csr_array((np.ones(len(edges)), (rows, columns)), shape=(len(index),) * 2)
        _, groups = csgraph.connected_components(graph, connection="strong")
        own, totals = np.array(list(self._own_energy.values())), dict[int, float]()
        for start, group in enumerate(groups):
            if group not in totals:
                sources = csgraph.breadth_first_order(graph, start, return_predecessors=False)
                totals[group] = float(
                    own[sources].max() if self._stated.separate_tubes else own[sources].sum()
                )
        return {name: totals[groups[k]] for name, k in index.items()}

    def _affects(self, other: str, agent: str) -> bool:
        members = self._content.members
        link = self._content.links[members[agent].law, members[other].law]
        return bool(self._network.agents[agent].kind.type.sums) or not link.is_empty()

    def tubes(self) -> dict[str, dict[str, float]]:
        return {
            name: {
                state: reach * root_above(self.tube_energy[name])
                for state, reach in zip(agent.kind.type.states, self.reach(name), strict=True)
            }
            for name, agent in self._network.agents.items()
        }

    def _spread(self, key: str) -> float:
        return float(self._stated.number(f"spread {key}") * self._stated.frame.error_unit**2)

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
                    covers_both = self._affects(other, name) and not self._stated.separate_tubes
                    both = energy + (0 if covers_both else self.tube_energy[other])
                    known = bounds.setdefault(name, {}).get(error, 0.0)
                    bounds[name][error] = max(known, root_above(spread * both))
        return bounds

    def energy_limits(
        self, agent: str, state_room: Sequence[float], input_room: Sequence[float]
    ) -> Mapping[str, float]:
        """For each bounded state and input, the energy at which it could use up its room."""
        agent_type = self._network.agents[agent].kind.type
        triples = zip(
            agent_type.states + agent_type.inputs,
            [*state_room, *input_room],
            self.reach(agent) + self.effort(agent),
            strict=True,
        )
        return {
            name: (max(room, 0.0) / size) ** 2 / _SAFETY
            for name, room, size in triples
            if size > 0 and math.isfinite(room)
        }

    def misfits(
        self, agent: str, state_room: Sequence[float], input_room: Sequence[float]
    ) -> Iterator[str]:
        """Where the disturbances could use up more than the room around the reference."""
        agent_type = self._network.agents[agent].kind.type
        size = root_above(self.tube_energy[agent])
        for state, reach, space in zip(
            agent_type.states, self.reach(agent), state_room, strict=True
        ):
            if reach * size > max(space, 0):
                yield (
                    f"the tube of {agent}.{state}, {reach * size:.3g}, "
                    "does not fit inside the region "
                    f"around the reference, which leaves {max(space, 0):.3g}"
                )
        for name, effort, space in zip(
            agent_type.inputs, self.effort(agent), input_room, strict=True
        ):
            if effort * size > max(space, 0):
                yield (
                    f"the disturbances could saturate {agent}.{name}, "
                    "and the tubes would then not hold"
                )

    def max_initial_energy(self) -> float:
        """For references that keep the distance from the bounds with which they start."""
        largest = math.inf
        for name, agent in self._network.agents.items():
            limit = min(self.energy_limits(name, *starting_room(agent)).values(), default=math.inf)
            largest = min(largest, limit if limit >= self.tube_energy[name] else 0.0)
        return largest


def room(ranges: Sequence[Range], values: Array) -> list[float]:
    """How near values of shape (times, len(ranges)) come to the ends of each range."""
    low, high = np.array(ranges).reshape(-1, 2).T
    return [float(least) for least in np.minimum(values - low, high - values).min(axis=0)]


def starting_room(agent: Agent) -> tuple[list[float], list[float]]:
    """The room of the reference's states and inputs at t = 0.

    A reference given by its states is taken to be in the middle; a run checks it in full.
    """
    kind, reference = agent.kind, agent.reference
    if reference.states or reference.file:
        states, inputs = (
            [float(half_width(bounds)) if bounds else math.inf for bounds in ranges]
            for ranges in (kind.region, kind.input_limits)
        )
        return states, inputs
    start = [reference.initial.get(state, 0.0) for state in kind.type.states]
    given = (reference.inputs.get(name, sympy.S.Zero) for name in kind.type.inputs)
    first = np.nan_to_num([evaluate(expression, {TIME: 0.0}) for expression in given])
    return room(float_ranges(kind.region), np.array([start])), room(
        float_ranges(kind.input_limits), first[None]
    )
