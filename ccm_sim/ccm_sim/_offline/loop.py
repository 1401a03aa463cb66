"""The closed loop with no ROS, using the controller's own compiled step for the whole fleet."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ccm_core import Design, InputError, RunError
from ccm_core.internal import Array, Content, Mode, PathLike, content_of, size_limits, unknown_name
from ccm_model.internal import Integrator, network_of
from ccm_node_controller.internal import AT_BOUND, ENERGY, FAILED, OUTSIDE, STATUS, Group
from ccm_sim._disturbances import Disturber
from ccm_sim._offline.coverage import Coverage
from ccm_sim._timing import choose_period, tick_count, usual_duration
from ccm_station import Run
from ccm_station.internal import References, check_duration, references_of, tracks_of
from ccm_synthesis.internal import matching_layout


class ClosedLoop:
    """A design's fleet, which can be run many times."""

    def __init__(self, content: Content) -> None:
        self.content, self.network = content, network_of(content)
        matching_layout(content, self.network)
        self.integrator, self.coverage = Integrator(self.network), Coverage(content, self.network)
        self.start = self.integrator.states.copy()
        self._shares = [content.share(name) for name in content.members]
        self._group = Group(self._shares)

    @cached_property
    def _probe(self) -> Group:
        return Group(self._shares)

    def energies(self, states: Array, references: Array) -> Array:
        """Each agent's geodesic energy."""
        self._probe.states[:], self._probe.references[:] = states, references
        self._probe.step()
        return self._probe.field(ENERGY)

    def run(
        self,
        references: References,
        times: Array,
        start: Array,
        disturbance: str = "none",
        seed: int = 0,
        shares: Array | float = 1.0,
    ) -> Run:
        """`shares` scales each constant disturbance, so that some can be left out."""
        integrator, group, count = self.integrator, self._group, len(times)
        integrator.restart(start)
        group.forget()
        disturber = Disturber(
            self.network,
            integrator,
            disturbance,
            seed,
            lambda x: self.energies(x, group.references),
        )
        states, targets = np.empty((2, count, len(integrator.states)))
        inputs, wanted = np.empty((2, count, len(integrator.inputs)))
        places = group.memories + np.array([[ENERGY], [STATUS], [OUTSIDE]])
        notes = np.empty((count, *places.shape))
        for k, time in enumerate(times.tolist()):
            integrator.advance(time)
            group.references[:], group.feedforward[:] = references.at(time)
            group.states[:] = states[k] = integrator.states
            if group.step():
                name = list(group.metrics)[int(np.argmax(group.field(STATUS) >= FAILED))]
                raise RunError(
                    f"{name} has no geodesic at t = {time:g} s: "
                    "it is too far outside the proved region"
                )
            wanted[k] = group.inputs
            group.clip()
            integrator.inputs[:] = inputs[k] = group.inputs
            targets[k], notes[k] = group.references, group.values[places]
            disturber.update(shares)
        unproved = (notes[:, 1] == AT_BOUND) | (notes[:, 2] > 0)
        for index, part in enumerate(group.input_slices.values() if group.has_limits else ()):
            unproved[:, index] |= (wanted[:, part] != inputs[:, part]).any(axis=1)
        modes = np.where(unproved, Mode.UNPROVED, Mode.TRACKING)
        energy = notes[:, 0].sum(axis=1)
        tracks = tracks_of(self.network, states, targets, inputs, modes)
        return self.with_bounds(Run("", times, tracks, energy, energy, 0.0), disturbance != "none")

    def with_bounds(self, run: Run, is_disturbed: bool) -> Run:
        """A run of this fleet, with what the design proves of it."""
        bound = self.coverage.energy_bound(run.times, float(run.energy[0]), is_disturbed)
        return replace(
            run,
            name=self.content.name,
            energy_bound=bound,
            rate=float(self.content.rate),
            tubes=self.coverage.tubes,
        )

    def warnings(self, references: References, duration: float, start: Array) -> list[str]:
        energy = float(self.energies(start, references.at(0.0)[0]).sum())
        return self.coverage.warnings(references, duration, energy)

    def start_with(self, initial: Mapping[str, ArrayLike]) -> Array:
        start = self.start.copy()
        for name, values in initial.items():
            if name not in self.network.agents:
                raise InputError(unknown_name("agent", name, self.network.agents))
            labels = self.network.agents[name].kind.type.states
            if np.shape(values) != (len(labels),) or not np.isfinite(values).all():
                raise InputError(
                    f"the initial state of {name} must be {len(labels)} finite values: "
                    f"{', '.join(labels)}"
                )
            start[self.integrator.indexing.states[name]] = values
        return start


def simulate(
    design: Design | PathLike,
    duration: float | None = None,
    *,
    period: float | None = None,
    initial: Mapping[str, ArrayLike] | None = None,
    disturbance: str = "none",
    seed: int = 0,
    warn: Callable[[str], None] | None = None,
) -> Run:
    """Run the closed loop on the model's references, holding each input for one period.

    Args:
        design: A `Design`, or the path of a design file.
        duration: In seconds. By default five time constants, or a reference file's length.
        period: The control period. By default 0.01 s, or less if the gains need that.
        initial: Initial states by agent, in place of the model's.
        disturbance: "none", "constant", "random" or "worst", within the model's bounds.
        seed: For the disturbances.
        warn: Called before the run with each of the result's `warnings`.

    Raises:
        InputError: An argument is malformed, or the dynamics cannot follow the reference.
        RunError: The fleet went so far outside the proved region that the feedback failed.
    """
    loop = ClosedLoop(content_of(design if isinstance(design, Design) else Design.load(design)))
    period = choose_period(period, loop.content.max_period)
    duration = (
        usual_duration(loop.network, float(loop.content.rate)) if duration is None else duration
    )
    references = references_of(loop.network, duration if 0 < duration < math.inf else 1.0)
    check_duration(references, duration)
    if duration / period * 5 * len(loop.start) > size_limits.SIMULATION_VALUES:
        raise InputError(
            f"{duration:g} s at a period of {period:g} s is over the limit of "
            f"{size_limits.SIMULATION_VALUES:,} recorded values; shorten the duration"
        )
    start = loop.start_with(initial or {})
    warnings = loop.warnings(references, duration, start)
    for warning in warnings if warn else ():
        warn(warning)  # type: ignore[misc]
    times = np.round(np.arange(tick_count(duration, period)) * period, 9)
    return replace(loop.run(references, times, start, disturbance, seed), warnings=tuple(warnings))
