"""Turning the state of a robot's machine into its commands and its reports."""

import math
from collections.abc import Mapping
from functools import partial
from time import perf_counter

from ccm_core.internal import (
    CONSENSUS,
    MANUAL,
    Hindrance,
    Mode,
    ProgressReport,
    Values,
    waiting_words,
)
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.command import Decision, is_ramp_safer, safe_command
from ccm_node_controller._supervisor.feedback import Govern
from ccm_node_controller._supervisor.intake import Intake
from ccm_node_controller._supervisor.machine import (
    Step,
    Trip,
)
from ccm_node_controller._supervisor.status import Status, StepStatistics
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Announcement

_PERIOD_SLACK = 1.2  # the measured period may exceed the design's by this factor, for jitter
_BLIND = "it cannot rest with no usable measurement, and gives its safe command"


class Supervisor(Intake):
    """Feed it messages with the time of their arrival, and ask it to `decide`."""

    def __init__(
        self, agent: str, settings: ControllerSettings, is_simulated: bool = False
    ) -> None:
        super().__init__(agent, settings, is_simulated)
        self._statistics, self._slow_period = StepStatistics(), 0.0
        self._held: float | None = None
        """When the state was measured, if the last command held the robot under feedback."""
        self._restless, self._is_ramping = "", False

    @property
    def role(self) -> str:
        return self.share.role if self.share else ""

    def _current_setpoint(self, now: float) -> Setpoint | None:
        """What to follow at the latest measurement; None if the robot must come to rest."""
        if not self._is_setpoint_current or self.role == CONSENSUS:
            assert self._plant is not None
            found = self._governor.steer(self.safety, self._plant.delay, now)
            if isinstance(found, Reason):
                self._apply(Trip(found))
                found = None
            self._setpoint, self._is_setpoint_current = found, True
            if found and self._governor.wheels:
                self.monitor.state = self._governor.wheels.unwound(self.state, found[0])
        return self._setpoint

    @property
    def _is_tripped(self) -> bool:
        """Whether it is in a protective stop that no navigator looks after."""
        is_navigated = self._governor.navigator and self.role != MANUAL
        return bool(self.safety.protective_stop and not is_navigated)

    def watch(self, now: float) -> Decision | None:
        """The command, if the robot must not follow its reference. Call it often."""
        own_fault, safety = self._measurement_fault(now), self.safety
        fault = own_fault or self._reference_fault(now)
        finding = fault or self._governor.objection()
        if not (finding or safety.operator_stops or self._is_tripped):
            return None
        decision = self._come_to_rest(finding or Cause.PROVED(), not own_fault, now)
        state = () if own_fault else self.state
        target = None if fault or self.role else self.monitor.setpoint()
        self._governor.rest(self.safety.reason, self.monitor.time(now), state, target)
        self._setpoint, self._is_setpoint_current = None, False
        return decision

    def decide(self, now: float) -> Decision:
        """The command for the latest measurement. It never waits."""
        if decision := self.watch(now):
            return decision
        feedback, plant, governor = self._feedback, self._plant, self._governor
        assert feedback and plant
        started, time = perf_counter(), self.monitor.time(now)
        setpoint = self._current_setpoint(now)
        if self.role == MANUAL:
            self._apply(Step(Cause.MANUAL()))
            self.last = Decision(self.stamp, self._last_inputs, self.safety.mode, 0.0)
            return self.last
        if setpoint is None or self.safety.protective_stop:
            return self._await_way_back(now)
        found = self._feedback_step(setpoint, governor.govern(self._last_inputs, now), now)
        if isinstance(found, Reason):
            governor.rest(found, time, self.state, setpoint)
            return self._come_to_rest(found, True, now)
        allowed = governor.collisions.allowed_fraction if governor.collisions else None
        inputs, command = plant.send(found, time, self.settings, feedback.doubts, allowed)
        feedback.doubts += governor.doubts()
        if self.locator and (doubt := self.locator.corrections.doubt):
            feedback.doubts.append(doubt)
        energy = feedback.report.energy
        self._statistics.add(self.stamp, energy, perf_counter() - started)
        finding, is_proved = feedback.outcome(self._slow_period)
        self._apply(Step(finding))
        self._held, self._restless, self._is_ramping = None, "", False
        self.last = Decision(
            self.stamp, inputs, self.safety.mode, energy, feedback.missing, command, is_proved
        )
        return self.last

    @property
    def _last_inputs(self) -> Values:
        assert self.share is not None
        count = len(self.share.law.inputs)
        return self.last.input if len(self.last.input) == count else [0.0] * count

    def _feedback_step(
        self, setpoint: Setpoint, govern: Govern | None, now: float
    ) -> Values | Reason:
        assert self._feedback and self._plant
        times = self.monitor.measured_at, self.monitor.time(now)
        heard, is_wheeled = (self._neighbours, self._fresh_neighbours(now)), self._governor.wheels
        return self._feedback.step(
            self.state, setpoint, self._plant, times, *heard, bool(is_wheeled), govern
        )

    def _await_way_back(self, now: float) -> Decision:
        assert self._plant and self._governor.navigator
        finding = Cause.PLANNING_APPROACH(self._governor.navigator.activity)
        if (braking := self._plant.brake(self.monitor.time(now), self.settings)) is None:
            return self.give_safe_command(finding, now)
        return self._give(Step(finding, is_moving=True), *braking)

    def _come_to_rest(self, finding: Reason, is_measured: bool, now: float) -> Decision:
        """By a ramp, by feedback or by the safe command, whichever this robot needs."""
        plant, resting, time = self._plant, self._governor.resting, self.monitor.time(now)
        if plant and plant.driver and self._governor.wheels and self.role != MANUAL:
            collisions = self._governor.collisions
            is_clear = not (collisions and collisions.short_of)
            if (
                is_clear
                and is_ramp_safer(plant.driver, plant.motion.channels, time, self._is_ramping)
                and (braking := plant.brake(time, self.settings))
            ):
                self._is_ramping = True
                return self._give(Step(finding), *braking)
        self._restless = ""
        if plant and resting and resting.needs_feedback:
            is_stopped = self.safety.operator_stops or self.safety.protective_stop
            if not is_measured:
                self._restless = _BLIND * resting.has_run
            elif resting.has_run or (is_stopped and resting.has_moved(self.state)):
                if self._held == self.monitor.measured_at:  # nothing new was measured
                    return self._give(Step(finding), self.last.input, self.last.command)
                hold = partial(resting.hold, self.monitor.measured_at, self._last_inputs)
                found = self._feedback_step((self.state, self._last_inputs, ()), hold, now)
                if not isinstance(found, Reason):
                    self._held = self.monitor.measured_at
                    return self._give(Step(finding), *plant.send(found, time, self.settings, []))
                self._restless = f"{found.text}, so it gives its safe command"
        return self.give_safe_command(finding, now)

    def _give(self, step: Step, inputs: Values, command: Mapping[str, float]) -> Decision:
        self._apply(step)
        self.last = Decision(self.stamp, inputs, self.safety.mode, command=command)
        return self.last

    def give_safe_command(self, finding: Reason, now: float) -> Decision:
        safe = safe_command(self.share.law, self.settings.safe_command) if self.share else []
        command = self._plant.send_safe(safe, self.monitor.time(now)) if self._plant else {}
        self._held, self._is_ramping = None, False
        self._governor.let_go()
        if self.role == MANUAL and not self.safety.operator_stops:
            command = {}  # only an operator overrules its driver
        return self._give(Step(finding), safe, command)

    def progress_report(self, now: float) -> ProgressReport | None:
        if self.share is None:
            return None
        is_known, is_wheeled = not self._measurement_fault(now), self._governor.navigator
        velocity = self._driver.velocity if is_known and is_wheeled and self._driver else ()
        state = self.state if is_known else ()
        return self._governor.progress_report(self.safety, state, velocity, now)

    def announcement(self, now: float) -> Announcement | None:
        """For the neighbours. A wheeled robot says where it is even if it has no reference."""
        if self.share is None or self._measurement_fault(now):
            return None
        # Agents that agree must speak first, as each waits to hear another.
        fault = None if self.role == CONSENSUS else self._reference_fault(now)
        is_early = self.settings.lockstep and not self.monitor.has_reference_of_tick()
        own = self._governor.resting.reference if self._governor.resting else None
        if is_early or (fault and not (self._governor.navigator or own)):
            return None
        is_barred = fault or self.safety.operator_stops or self._governor.objection()
        setpoint = None if is_barred or self._is_tripped else self._current_setpoint(now)
        if setpoint:
            reference = setpoint[0]
        else:
            reference = self.state if fault or self.role else self.monitor.target().state
        is_holding = setpoint is None or self.last.mode == Mode.SAFE or own is not None
        head = self.stamp, self.share.design_id, is_holding
        return Announcement(*head, self.state, own or reference, relayed=self._relayed(now))

    def _relayed(self, now: float) -> tuple[tuple[str, Announcement], ...]:
        """What it has lately heard of the robots whose states it passes on."""
        if not (self.share and self.share.relays):
            return ()
        fresh = self._fresh_neighbours(now)
        names = (name for name in self.share.relays if name in fresh)
        return tuple((name, self._neighbours[name].said._replace(relayed=())) for name in names)

    @property
    def _remarks(self) -> tuple[str, ...]:
        return self._restless, self._driver.remark if self._driver else ""

    def condition(self, now: float) -> tuple[object, ...]:
        """A value that changes when the status has news."""
        (stops, tripped, _), navigator = self.safety, self._governor.navigator
        awaited = "" if stops or tripped else self._governor.awaited(now)[0]
        doing = bool(tripped), navigator and navigator.activity, self.locator and self.locator.fault
        troubles = self.refused_share, self._remarks
        return self.last.mode, self.last.missing, stops, awaited, doing, troubles

    def status(self, now: float) -> Status:
        """Also judges the measured period, which is too costly to do at every step."""
        period, plant, governor = self._statistics.period(), self._plant, self._governor
        is_slow = self.share is not None and period > _PERIOD_SLACK * self.share.law.max_period
        self._slow_period = period if is_slow else 0.0
        if governor.resting and period > 0:
            governor.resting.period = period
        (stops, tripped, reason), setpoint = self.safety, self._setpoint
        awaited, why = governor.awaited(now)
        news = governor.navigator.activity if governor.navigator and setpoint else ""
        if not news and awaited != self.agent and not (stops or tripped):
            news = waiting_words(awaited, why)
        elif (
            not news and awaited == self.agent and setpoint and not Hindrance.STOPPED.describes(why)
        ):
            news = f"it {why}"
        reference = setpoint[0] if setpoint else self.monitor.target().state
        is_placed = not (self.locator and self.locator.fault)
        fresh = self._fresh_neighbours(now)
        words = (news, reason.text) if setpoint else (reason.text, news)
        return Status(
            self.safety.mode,
            "; ".join(filter(None, (*words, *self._remarks))),
            self.last.is_proved,
            self.share.design_id if self.share else "",
            self.last.energy if self.last.energy >= 0 else math.nan,
            self._statistics.measured_rate() if self.last.is_feedback else math.nan,
            period,
            *self._statistics.step_times(),
            {name: known.stream.age(now) for name, known in self._neighbours.items()},
            sum(stream.dropped for stream in self._streams),
            self.refused_share.text if self.refused_share else "",
            self._driver.estimator.set_aside if self._driver else 0,
            plant.delay if plant else math.nan,
            plant.position_error(self.state, reference) if plant and is_placed else math.nan,
            self.safety.stop_names,
            tripped.text if tripped else "",
            awaited,
            governor.plan_progress.progress if governor.plan_progress.plan else math.nan,
            tuple(n for n in (self.share.watched if self.share else ()) if n not in fresh),
            self._restless,
        )
