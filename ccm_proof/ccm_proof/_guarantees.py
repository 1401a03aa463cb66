"""Tubes and the largest initial energy, from the bounds of a proof that has been checked."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ccm_core import InputError
from ccm_core.internal import Array, Content
from ccm_model.internal import Agent, Network
from ccm_planning.internal import Extent, Margin, whole_extent
from ccm_proof._inequalities.bounds import half_width
from ccm_proof._inequalities.contraction import named_errors
from ccm_proof._notes import assumed_ranges
from ccm_proof._stated_values import StatedValues

# Covers the rounding of the few floating-point steps below, and of sums over the largest fleet.
_SAFETY = 1 + 1e-10
_ROUNDING, _MOST_WARNINGS = 1e-9, 12


def root_above(value: Fraction | float) -> float:
    return math.sqrt(value) * _SAFETY


class Guarantees:
    """How far states, inputs and named errors can move for a given energy."""

    def __init__(self, content: Content, network: Network) -> None:
        self._content, self._network, self._stated = content, network, StatedValues(content)
        self._unit_sizes: dict[tuple[int, tuple[int, ...]], list[float]] = {}

    @property
    def covers_limits(self) -> bool:
        """Whether the energy bounds all that the proof takes for granted, and the inputs."""
        return self._network.has_limits and not any(
            law.changed_rows or law.relative_region or assumed_ranges(law)
            for law in self._content.laws
        )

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
        if self._content.laws[member.law].changed_rows:
            return [0.0] * len(self._content.laws[member.law].inputs)  # nothing is claimed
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

    def _sizes(self, agent: str, extent: Extent) -> Iterator[tuple[Margin, float]]:
        """Each bounded state and input, with how far it can move at unit energy."""
        member = self._content.members[agent]
        key = member.law, tuple(self._content.members[name].law for name in member.neighbours)
        if key not in self._unit_sizes:
            self._unit_sizes[key] = self.reach(agent) + self.effort(agent)
        pairs = zip(extent.margins[agent], self._unit_sizes[key], strict=True)
        return ((margin, size) for margin, size in pairs if margin.room < math.inf)

    def energy_limit(self, extent: Extent) -> tuple[float, str]:
        """The energy up to which nothing uses up its room, and the state or input that sets it."""
        limits = []
        for name in self._network.agents:
            for margin, size in self._sizes(name, extent):
                if size > 0 or margin.room < 0:
                    limit = (margin.room / size) ** 2 / _SAFETY if margin.room > 0 else 0.0
                    limit = limit if limit >= self.tube_energy[name] else 0.0
                    limits.append((limit, margin.room / _width(margin), f"{name}.{margin.name}"))
        energy, _, setter = min(limits, key=lambda limit: limit[:2], default=(math.inf, 0, ""))
        return energy, setter

    def misfits(self, extent: Extent) -> Iterator[tuple[float, str]]:
        """Where the disturbances could use up more than the room around the reference.

        Each comes with its excess, as a share of the range.
        """
        yield from self._beyond_premises(extent)
        for name in self._network.agents if self._network.has_disturbances else ():
            for margin, size in self._sizes(name, extent):
                need, space = size * root_above(self.tube_energy[name]), max(margin.room, 0)
                if need > space:
                    where = f"which leaves {space:.3g}{_when(margin)}"
                    line = (
                        f"the disturbances could saturate {name}.{margin.name}, and the tubes "
                        f"would then not hold: they need {need:.3g} around the reference, {where}"
                        if margin.is_input
                        else f"the tube of {name}.{margin.name}, {need:.3g}, does not fit inside "
                        f"the region around the reference, {where}"
                    )
                    yield (need - space) / _width(margin), line

    def _beyond_premises(self, extent: Extent) -> Iterator[tuple[float, str]]:
        """Where the reference needs more than an assumed range, or the disturbances may."""
        for name, margins in extent.margins.items():
            law = self._content.law(name)
            own = [] if law.changed_rows else [margin for margin in margins if margin.is_input]
            for margin, (low, high) in zip(own, law.proved_inputs, strict=False):
                excess = max(low - margin.reach[0], margin.reach[1] - high) / (high - low)
                if excess > _ROUNDING and (low, high) != margin.bounds:
                    line = (
                        f"the reference of {name} needs {margin.name} outside [{low:g}, {high:g}]"
                    )
                    yield excess, f"{line}, which the proof takes; give it `input_limits`"
            is_limited = any(self._network.agents[name].kind.input_limits)
            if self._network.has_disturbances and (
                assumed_ranges(law) or (is_limited and law.changed_rows)
            ):
                line = f"the tubes hold only while the inputs of {name} stay within their ranges"
                yield 0.0, f"{line}, and it is not checked that the disturbances allow that"

    def along_reference(self) -> dict[str, Any]:
        """The fields of a `Verdict` that depend on where the model's reference goes."""
        network = self._network
        has_premises = any(
            law.relative_region or (law.proved_inputs and not law.changed_rows)
            for law in self._content.laws
        )
        if not (network.has_limits or network.has_disturbances or has_premises):
            return {}
        try:
            extent = whole_extent(network)
        except InputError as error:
            return {"warnings": (f"nothing is claimed of the room around the reference: {error}",)}
        energy = self.energy_limit(extent)[0] if self.covers_limits else math.inf
        return {
            "max_initial_energy": energy if math.isfinite(energy) else None,
            "warnings": worst_first([*excursions(extent), *self.misfits(extent)], _MOST_WARNINGS),
            "reference_span": extent.end if math.isfinite(extent.end) else None,
        }


def _width(margin: Margin) -> float:
    return margin.bounds[1] - margin.bounds[0]


def _when(margin: Margin) -> str:
    return f" at t = {margin.time:.4g} s" * (margin.time > 0)


def excursions(extent: Extent) -> Iterator[tuple[float, str]]:
    """Where the reference is furthest beyond each range, with that as a share of the range."""
    for name, margins in (*extent.margins.items(), *extent.relative.items()):
        for margin in margins:
            if (share := -margin.room / _width(margin)) > _ROUNDING:
                low, high = margin.bounds
                where = "its input limits" if margin.is_input else "the proved region"
                line = (
                    f"the reference of {name} leaves {where}, furthest at t = {margin.time:.4g} s: "
                    f"{margin.name} = {margin.value:.4g} is not in [{low:g}, {high:g}]"
                )
                yield share, line


def worst_first(found: Iterable[tuple[float, str]], most: int) -> tuple[str, ...]:
    """The lines with the largest numbers, and a count of the rest."""
    lines = [line for _, line in sorted(found, key=lambda entry: -round(entry[0], 6))]
    return (*lines[:most], *[f"and {len(lines) - most} more, none worse"] * (len(lines) > most))


def room_around_reference(agent: Agent, network: Network) -> tuple[list[float], list[float]]:
    """The least room of its states and inputs. One that is no solution counts as central."""
    kind = agent.kind
    try:
        rooms = [margin.room for margin in whole_extent(network).margins[agent.name]]
    except InputError:
        rooms = [float(half_width(b)) if b else math.inf for b in kind.region + kind.input_limits]
    return rooms[: len(kind.region)], rooms[len(kind.region) :]
