"""Turning the state of a robot's machine into its commands and its reports."""

import math
from time import perf_counter

from ccm_core.internal import (
    Hindrance,
    Mode,
    ProgressReport,
    waiting_words,
)
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.command import Decision, safe_command
from ccm_node_controller._supervisor.intake import Intake
from ccm_node_controller._supervisor.machine import (
    Step,
    Trip,
)
from ccm_node_controller._supervisor.status import Status, StepStatistics
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Announcement

_PERIOD_SLACK = 1.2  # the measured period may exceed the design's by this factor, for jitter


class Supervisor(Intake):
    """Feed it messages with the time of their arrival, and ask it to `decide`."""

    def __init__(
        self, agent: str, settings: ControllerSettings, is_simulated: bool = False
    ) -> None:
        super().__init__(agent, settings, is_simulated)
        self._statistics, self._slow_period = StepStatistics(), 0.0

    def _current_setpoint(self, now: float) -> Setpoint | None:
        """What to follow at the latest measurement; None if the robot must come to rest."""
        if not self._is_setpoint_current:
            assert self._plant is not None
            found = self._governor.steer(self.safety, self._plant.delay, now)
            if isinstance(found, Reason):
                self._apply(Trip(found))
                found = None
            self._setpoint, self._is_setpoint_current = found, True
            if found and self._governor.wheels:
                self.monitor.state = self._governor.wheels.unwound(self.state, found[0])
        return self._setpoint

    def watch(self, now: float) -> Decision | None:
        """The safe command if there must be no feedback now. Call it often, whatever arrives."""
        own_fault = self._measurement_fault(now)
        fault = own_fault or self._reference_fault(now)
        finding = fault or self._governor.objection()
        if not (finding or self.safety.operator_stops):
            return None
        decision = self.give_safe_command(finding or self.safety.reason, now)
        state, target = () if own_fault else self.state, None if fault else self.monitor.setpoint()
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
        if setpoint is None or self.safety.protective_stop:
            return self._come_to_rest(now)
        times, fresh = (self.monitor.measured_at, time), self._fresh_neighbours(now)
        found = feedback.step(
            self.state, setpoint, plant, times, self._neighbours, fresh, bool(governor.navigator)
        )
        if isinstance(found, Reason):
            governor.rest(found, time, self.state, setpoint)
            return self.give_safe_command(found, now)
        allowed = governor.collisions.allowed_fraction if governor.collisions else None
        inputs, command = plant.send(found, time, self.settings, feedback.doubts, allowed)
        feedback.doubts += governor.doubts()
        if self.locator and (doubt := self.locator.corrections.doubt):
            feedback.doubts.append(doubt)
        energy = feedback.report.energy
        self._statistics.add(self.stamp, energy, perf_counter() - started)
        finding, is_proved = feedback.outcome(self._slow_period)
        self._apply(Step(finding))
        self.last = Decision(
            self.stamp, inputs, self.safety.mode, energy, feedback.missing, command, is_proved
        )
        return self.last

    def _come_to_rest(self, now: float) -> Decision:
        assert self._plant and self._governor.navigator
        finding = Cause.PLANNING_APPROACH(self._governor.navigator.activity)
        if (braking := self._plant.brake(self.monitor.time(now), self.settings)) is None:
            return self.give_safe_command(finding, now)
        self._apply(Step(finding, is_moving=True))
        self.last = Decision(self.stamp, braking[0], self.safety.mode, command=braking[1])
        return self.last

    def give_safe_command(self, finding: Reason, now: float) -> Decision:
        self._apply(Step(finding))
        safe = safe_command(self.share.law, self.settings.safe_command) if self.share else []
        command = self._plant.send_safe(safe, self.monitor.time(now)) if self._plant else {}
        self.last = Decision(self.stamp, safe, self.safety.mode, command=command)
        return self.last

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
        monitor, fault = self.monitor, self._reference_fault(now)
        is_early = self.settings.lockstep and not monitor.has_reference_of_tick()
        if is_early or (fault and not self._governor.navigator):
            return None
        is_barred = fault or self.safety.operator_stops or self._governor.objection()
        setpoint = None if is_barred else self._current_setpoint(now)
        reference = setpoint[0] if setpoint else self.state if fault else monitor.target().state
        is_holding = setpoint is None or self.last.mode == Mode.SAFE
        return Announcement(self.stamp, self.share.design_id, is_holding, self.state, reference)

    def condition(self, now: float) -> tuple[object, ...]:
        """A value that changes when the status has news."""
        (stops, tripped, _), navigator = self.safety, self._governor.navigator
        awaited = "" if stops or tripped else self._governor.awaited(now)[0]
        doing = bool(tripped), navigator and navigator.activity, self.locator and self.locator.fault
        return self.last.mode, self.last.missing, self.refused_share, stops, awaited, doing

    def status(self, now: float) -> Status:
        """Also judges the measured period, which is too costly to do at every step."""
        period, plant, governor = self._statistics.period(), self._plant, self._governor
        is_slow = self.share is not None and period > _PERIOD_SLACK * self.share.law.max_period
        self._slow_period = period if is_slow else 0.0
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
        return Status(
            self.safety.mode,
            "; ".join(filter(None, (news, reason.text) if setpoint else (reason.text, news))),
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
        )
