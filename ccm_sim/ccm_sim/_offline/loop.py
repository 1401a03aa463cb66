"""The closed loop with no ROS, using the controller's own compiled step for the whole fleet."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ccm_core import InputError, RunError
from ccm_core.internal import Array, DesignData, Mode, amplification_of, unknown_name
from ccm_model.internal import Integrator, network_of
from ccm_node_controller.internal import ENERGY, FAILED, FLAGS, STATUS, UNSOLVED, FeedbackGroup
from ccm_planning.internal import References
from ccm_proof.internal import matching_parts
from ccm_sim._controllers import needs_node_rules
from ccm_sim._disturbances import Disturber
from ccm_sim._energy import Energies
from ccm_sim._error_sources import error_sources_of
from ccm_sim._offline.coverage import Coverage, verdict_of
from ccm_sim._own_references import OwnReferences
from ccm_sim._settings import SimulatorSettings, is_realistic, plant_name
from ccm_station import Run
from ccm_station.internal import exceeds_bound, tracks_of, with_allowances
from ccm_synthesis.internal import TimingEstimates

_RATE_LOSS_MARGIN = 1.2  # factor on the estimated loss of rate from the zero-order hold
_SAMPLING_ERROR_MARGIN = 2.0  # factor on the error that the zero-order hold is found to cause
_ROUNDING = 1e-13  # relative error allowed for in each state


class ClosedLoop:
    """A design's fleet, which can be run many times."""

    def __init__(self, content: DesignData, is_verified: bool = False) -> None:
        self.content, self.network = content, network_of(content)
        matching_parts(content, self.network)
        self.problem = None if is_verified else verdict_of(content).problem
        """Why the design is not certified. Nothing is then claimed of its runs."""
        self._coverage = None if self.problem else Coverage(content, self.network)
        self.tubes = self._coverage.tubes if self._coverage else {}
        self.integrator = Integrator(self.network)
        self.start = self.integrator.states.copy()
        self._shares = [content.share(name) for name in content.members]
        self._group = FeedbackGroup(self._shares)
        self._own_references = OwnReferences(self.network)

    @cached_property
    def _energies(self) -> Energies:
        return Energies(self._shares)

    def energies(self, states: Array, references: Array) -> Array:
        """Each agent's geodesic energy."""
        return self._energies.at(states, references)

    def run(
        self,
        references: References,
        times: Array,
        start: Array,
        disturbance: str = "none",
        seed: int = 0,
        scales: Array | float = 1.0,
    ) -> Run:
        """`scales` multiplies each constant disturbance, so that some can be left out."""
        integrator, group, count = self.integrator, self._group, len(times)
        integrator.restart(start)
        group.forget()
        energies = partial(self.energies, references=group.references)
        disturber = Disturber(self.network, integrator, disturbance, seed, energies)
        states, targets = np.empty((2, count, len(integrator.states)))
        inputs = np.empty((count, len(integrator.inputs)))
        places = group.offsets + np.array([[ENERGY], [FLAGS]])
        reports = np.empty((count, *places.shape))
        for k, time in enumerate(times.tolist()):
            integrator.advance(time)
            group.references[:], group.feedforward[:] = references.at(time)
            group.states[:] = integrator.states
            self._own_references.write(group.states, group.references)
            if group.step():
                raise self._failure(time)
            states[k] = group.states  # with each heading at the turn nearest its reference
            integrator.inputs[:] = inputs[k] = group.inputs
            targets[k], reports[k] = group.references, group.values[places]
            disturber.update(scales)
        modes = np.where(reports[:, 1] != 0, Mode.UNPROVED, Mode.TRACKING)
        energy = reports[:, 0].sum(axis=1)
        tracks = tracks_of(self.network, states, targets, inputs, modes)
        end = references.end if self.network.files else math.nan
        run = Run("", times, tracks, energy, energy, 0.0, plan_time=float(times[-1]), plan_end=end)
        return self._with_bounds(run, disturbance != "none")

    def _failure(self, time: float) -> RunError:
        index = int(np.argmax(self._group.field(STATUS) >= FAILED))
        lack, cause = "geodesic", "it is too far outside the design's region"
        if int(self._group.field(FLAGS)[index]) & UNSOLVED:
            lack, cause = "input", "its equations are undefined or singular there"
        name = list(self._group.metrics)[index]
        return RunError(f"{name} has no {lack} at t = {time:g} s: {cause}")

    def evaluated(
        self, run: Run, references: References, settings: SimulatorSettings, in_step: bool = True
    ) -> Run:
        """A run of this fleet, with the design's bounds and each robot's allowance added.

        `in_step` is false if commands came in real time, and so perhaps late.
        """
        is_disturbed = settings.disturbance != "none"
        run = self._with_bounds(run, is_disturbed, is_realistic(self.network, settings.physics))
        is_perturbed = any((*settings.noise, settings.delay, settings.push_size, not in_step))
        is_perturbed |= any((track.modes >= Mode.SAFE).any() for track in run.agents.values())
        is_model = plant_name(self.network, settings.physics) == "ideal"
        sampling, rate = None, float(self.content.rate)
        if is_model and not (is_perturbed or needs_node_rules(self.network)):
            total, own = self._sampling_errors(references, run)
            run = replace(run, sampling_energy=total**2)
            if exceeds_bound(run) is not None:
                run = replace(run, sampling_energy=(total + self._slower_decay(run)) ** 2)
            sampling = dict(zip(run.agents, own.tolist(), strict=True))
        sources = error_sources_of(self.network, self._shares, settings, sampling)
        laws = {share.agent: share.law for share in self._shares}
        return replace(with_allowances(replace(run, rate=rate), laws, sources), rate=run.rate)

    def _sampling_errors(self, references: References, run: Run) -> tuple[Array, Array]:
        """The zero-order hold's error as sqrt(energy): the fleet's by time, each agent's largest.

        Even from a start on the reference, the held input of the reference misses its next state
        in each period. The misses add up, and each decays at the proved rate.
        """
        integrator, rate, margin = self.integrator, float(self.content.rate), _SAMPLING_ERROR_MARGIN
        size, times = len(integrator.states), run.times.tolist()

        def misses(before: Array, after: Array, period: float) -> Array:
            integrator.restart(before[:size])
            integrator.inputs[:] = before[size:]
            try:
                integrator.advance(period)
            except RunError:  # no period this long is excused
                integrator.restart(after[:size])
            found = self.energies(integrator.states + _ROUNDING * after[:size], after[:size])
            return np.sqrt(np.where(np.isfinite(found), np.abs(found), 0.0))

        before, total = np.concatenate(references.at(0.0)), np.zeros(len(times))
        own = largest = np.zeros(len(run.agents))
        is_moving = any(np.ptp(track.references, axis=0).any() for track in run.agents.values())
        if len(times) > 1 and not is_moving:
            level = margin * misses(before, before, times[1]) / -math.expm1(-rate * times[1])
            return total + np.linalg.norm(level), level
        for k in range(1, len(times)):
            after, period = np.concatenate(references.at(times[k])), times[k] - times[k - 1]
            added, fading = misses(before, after, period), math.exp(-rate * period)
            own, total[k] = fading * own + added, fading * total[k - 1] + math.sqrt(added @ added)
            before, largest = after, np.maximum(largest, own)
        return margin * total, margin * largest

    def _slower_decay(self, run: Run) -> Array | float:
        """By how much sqrt(energy) rises, because the zero-order hold lowers the rate."""
        period, rate = float(run.times[1] - run.times[0]), float(self.content.rate)
        if period > self.content.max_period * (1 + 1e-9):
            return 0.0
        lost = TimingEstimates(self.content, self.network).rate_lost(period)
        kept = rate - _RATE_LOSS_MARGIN * lost
        decay = np.exp(-kept * run.times) - np.exp(-rate * run.times)
        return np.asarray(math.sqrt(run.energy[0]) * decay)

    def _with_bounds(self, run: Run, is_disturbed: bool, on_bases: bool = False) -> Run:
        """Add the proved bounds. With a delay, gears or another plant, the energy has none."""
        agents = dict(run.agents)
        bound = np.full(len(run.times), np.nan)
        run = replace(run, name=self.content.name, energy_bound=bound)
        if not self._coverage:
            for name, track in agents.items():
                modes = np.where(track.modes == Mode.TRACKING, Mode.UNPROVED, track.modes)
                agents[name] = replace(track, modes=modes)
            return replace(run, agents=agents, rate=math.nan, problem=self.problem)
        if not (on_bases or needs_node_rules(self.network)):
            bound = self._coverage.energy_bound(run.times, float(run.energy[0]), is_disturbed)
            bound = amplification_of(self._shares) * bound
        return replace(
            run,
            energy_bound=bound,
            rate=float(self.content.rate),
            tubes=self.tubes,
            rate_follows_speed=any(law.speed_rate for law in self.content.laws),
        )

    def warnings(self, references: References, duration: float, start: Array) -> list[str]:
        if not self._coverage:
            return [f"not certified: {self.problem}"]
        energy = float(self.energies(start, references.at(0.0)[0]).sum())
        return self._coverage.warnings(references, duration, start, energy)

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
