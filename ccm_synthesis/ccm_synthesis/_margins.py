"""The margins of a proved design: the room that its reference leaves in the region and limits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array, DesignData
from ccm_model.internal import Agent, Network
from ccm_planning.internal import Extent, Margin, whole_extent
from ccm_proof.internal import (
    SAFETY,
    Guarantees,
    Part,
    Poll,
    Verdict,
    assumed_ranges,
    check,
    half_width,
    parts_of,
    root_above,
)

_ROUNDING = 1e-9  # of a range: a smaller excursion is only rounding
_GIVE_LIMITS = "which the proof takes; give it `input_limits`"
_MAX_WARNINGS = 12  # lines; the rest are counted


def check_with_margins(content: DesignData, network: Network, poll: Poll = lambda: None) -> Verdict:
    """The checker's verdict, with the fields that depend on where the reference goes."""
    verdict = check(content, network, poll)
    has_premises = any(
        law.relative_region or (law.proved_inputs and not law.changed_rows) for law in content.laws
    )
    if not (network.has_limits or network.has_disturbances or has_premises):
        return verdict
    try:
        extent = whole_extent(network)
    except InputError as error:
        line = f"nothing is claimed of the room around the reference: {error}"
        return replace(verdict, warnings=(*verdict.warnings, line))
    guarantees = ReferenceGuarantees(content, network)
    energy = guarantees.energy_limit(extent)[0] if guarantees.covers_limits else math.inf
    return replace(
        verdict,
        max_initial_energy=energy if math.isfinite(energy) else None,
        warnings=verdict.warnings
        + worst_first([*excursions(extent), *guarantees.misfits(extent)], _MAX_WARNINGS),
        reference_span=extent.end if math.isfinite(extent.end) else None,
    )


class ReferenceGuarantees:
    """Sets the proved bounds against the room that a reference leaves."""

    def __init__(self, content: DesignData, network: Network) -> None:
        self._parts = [_PartGuarantees(part) for part in parts_of(content, network)]
        is_plain_sum = all(member.amplification == 1 for member in content.members.values())
        self.covers_limits = (
            network.has_limits
            and is_plain_sum
            and not any(
                law.changed_rows or law.relative_region or assumed_ranges(law)
                for law in content.laws
            )
        )
        """Whether an energy bound keeps the inputs, and all that the proof assumes, in range."""

    def tubes(self) -> dict[str, dict[str, float]]:
        return {name: tube for part in self._parts for name, tube in part.tubes().items()}

    def disturbed_energy(self, times: Array, initial_energy: float) -> Array:
        """The bound on the total energy under the disturbances, whichever part starts with it."""
        forced, kept = zip(*(part.energy_terms(times) for part in self._parts), strict=True)
        return np.asarray(np.sum(forced, axis=0) + initial_energy * np.max(kept, axis=0))

    def energy_limit(self, extent: Extent) -> tuple[float, str]:
        """The largest energy that keeps all within their margins, and the variable that sets it."""
        limits = (limit for part in self._parts for limit in part.energy_limits(extent))
        energy, _, setter = min(limits, key=lambda limit: limit[:2], default=(math.inf, 0, ""))
        return energy, setter

    def misfits(self, extent: Extent) -> list[tuple[float, str]]:
        """Where the disturbances could use up more than the room around the reference.

        Each comes with its excess, as a fraction of the range.
        """
        return [misfit for part in self._parts for misfit in part.misfits(extent)]


class _PartGuarantees(Guarantees):
    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self._unit_sizes: dict[tuple[int, tuple[int, ...]], list[float]] = {}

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

    def energy_terms(self, times: Array) -> tuple[Array, Array]:
        """What the disturbances add to the energy, and the factor on the initial energy."""
        rate = self.tube_rate if self._network.has_disturbances else float(self._content.rate)
        own, decay = self._own_energy.values(), np.exp(-2 * rate * times)
        copies, level = (len(own), max(own)) if self._stated.separate_tubes else (1, math.fsum(own))
        return copies * level * (1 - decay), copies * decay

    def _sizes(self, agent: str, extent: Extent) -> Iterator[tuple[Margin, float]]:
        """Each bounded state and input, with how far it can move at unit energy."""
        member = self._content.members[agent]
        key = member.law, tuple(self._content.members[name].law for name in member.neighbours)
        if key not in self._unit_sizes:
            self._unit_sizes[key] = self.reach(agent) + self.effort(agent)
        pairs = zip(extent.margins[agent], self._unit_sizes[key], strict=True)
        return ((margin, size) for margin, size in pairs if margin.room < math.inf)

    def energy_limits(self, extent: Extent) -> Iterator[tuple[float, float, str]]:
        for name in self._network.agents:
            for margin, size in self._sizes(name, extent):
                if size > 0 or margin.room < 0:
                    limit = (margin.room / size) ** 2 / SAFETY if margin.room > 0 else 0.0
                    limit = limit if limit >= self.tube_energy[name] else 0.0
                    yield limit, margin.room / _width(margin), f"{name}.{margin.name}"

    def misfits(self, extent: Extent) -> Iterator[tuple[float, str]]:
        yield from self._beyond_premises(extent)
        yield from self._beyond_relative_regions(extent) if self._network.has_disturbances else ()
        for name, tube in self.tubes().items() if self._network.has_disturbances else ():
            for margin, size in self._sizes(name, extent):
                need, space = size * root_above(self.tube_energy[name]), max(margin.room, 0)
                if (need := need if margin.is_input else tube[margin.name]) > space:
                    where = f"which leaves {space:.3g}{_when(margin)}"
                    line = (
                        f"the disturbances could saturate {name}.{margin.name}, and the tubes "
                        f"would then not hold: they need {need:.3g} around the reference, {where}"
                        if margin.is_input
                        else f"the tube of {name}.{margin.name}, {need:.3g}, does not fit inside "
                        f"the region around the reference, {where}"
                    )
                    yield (need - space) / _width(margin), line

    def _beyond_relative_regions(self, extent: Extent) -> Iterator[tuple[float, str]]:
        """Two neighbours may be at opposite sides of their tubes."""
        tubes = self.tubes()
        for name, agent in self._network.agents.items():
            pairs = zip(agent.kind.type.states, agent.kind.relative_region, strict=False)
            states = [state for state, bounds in pairs if bounds]
            for state, margin in zip(states, extent.relative.get(name, ()), strict=False):
                need = tubes[name][state] + max(tubes[other][state] for other in agent.neighbours)
                if need > (space := max(margin.room, 0)):
                    line = (
                        f"the tubes of {name} and its neighbours do not fit inside the relative "
                        f"region, so they do not hold: {margin.name} needs {need:.3g} around the "
                        f"reference, which leaves {space:.3g}{_when(margin)}"
                    )
                    yield (need - space) / _width(margin), line

    def _beyond_premises(self, extent: Extent) -> Iterator[tuple[float, str]]:
        """Where the reference needs more than an assumed range, or the disturbances may."""
        is_shared = self._stated.structure and not all(
            k.is_empty() for k in self._content.links.values()
        )
        for name in self._network.agents:
            law, margins = self._content.law(name), extent.margins[name]
            own = [] if law.changed_rows else [margin for margin in margins if margin.is_input]
            for margin, (low, high) in zip(own, law.proved_inputs, strict=False):
                excess = max(low - margin.reach[0], margin.reach[1] - high) / (high - low)
                if excess > _ROUNDING and (low, high) != margin.bounds:
                    line = f"the reference of {name} needs {margin.name} outside"
                    yield excess, f"{line} [{low:g}, {high:g}], {_GIVE_LIMITS}"
            is_limited = any(self._network.agents[name].kind.input_limits)
            if self._network.has_disturbances and (
                assumed_ranges(law) or (is_limited and (law.changed_rows or is_shared))
            ):
                line = f"the tubes hold only while the inputs of {name} stay within their ranges"
                yield 0.0, f"{line}, and it is not checked that the disturbances allow that"


def _width(margin: Margin) -> float:
    return margin.bounds[1] - margin.bounds[0]


def _when(margin: Margin) -> str:
    return f" at t = {margin.time:.4g} s" * (margin.time > 0)


def excursions(extent: Extent) -> Iterator[tuple[float, str]]:
    """The worst excursion of the reference beyond each range, as a fraction of it and a line."""
    for name, margins in (*extent.margins.items(), *extent.relative.items()):
        for margin in margins:
            if (fraction := -margin.room / _width(margin)) > _ROUNDING:
                low, high = margin.bounds
                where = "its input limits" if margin.is_input else "the proved region"
                line = (
                    f"the reference of {name} leaves {where}, furthest at t = {margin.time:.4g} s: "
                    f"{margin.name} = {margin.value:.4g} is not in [{low:g}, {high:g}]"
                )
                yield fraction, line


def worst_first(found: Iterable[tuple[float, str]], most: int) -> tuple[str, ...]:
    """The lines with the largest numbers, and a count of the rest."""
    lines = [line for _, line in sorted(found, key=lambda entry: -round(entry[0], 6))]
    return (*lines[:most], *[f"and {len(lines) - most} more, none worse"] * (len(lines) > most))


def room_around_reference(agent: Agent, network: Network) -> tuple[list[float], list[float]]:
    """The least margin of each state and input; half its range if the reference is invalid."""
    kind = agent.kind
    try:
        rooms = [margin.room for margin in whole_extent(network).margins[agent.name]]
    except InputError:
        rooms = [float(half_width(b)) if b else math.inf for b in kind.region + kind.input_limits]
    return rooms[: len(kind.region)], rooms[len(kind.region) :]
