"""Turning a robot's messages into the inputs of its state machine, and its state into commands."""

import math
from collections.abc import Mapping
from functools import partial
from time import perf_counter

from ccm_core.internal import (
    Hindrance,
    Mode,
    Plan,
    ProgressReport,
    Share,
    Values,
    is_reset,
    waiting_words,
)
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._estimation.stamp_filter import DROPPED, FRESH, StampFilter
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.command import Decision, safe_command
from ccm_node_controller._supervisor.feedback import Feedback
from ccm_node_controller._supervisor.governor import ReferenceGovernor
from ccm_node_controller._supervisor.input_monitor import InputMonitor
from ccm_node_controller._supervisor.locator import Locator
from ccm_node_controller._supervisor.machine import (
    Input,
    Release,
    Reset,
    Resume,
    State,
    Step,
    Stop,
    StopScope,
    Trip,
    transition,
)
from ccm_node_controller._supervisor.setup_check import check_setup
from ccm_node_controller._supervisor.status import Status, StepStatistics
from ccm_node_controller._tracking.base_driver import BaseDriver
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Announcement, Neighbours
from ccm_node_controller._tracking.plant_interface import PlantInterface
from ccm_node_controller._tracking.reference_buffer import ReferenceSample

_PERIOD_SLACK = 1.2  # the measured period may exceed the design's by this factor, for jitter


class Supervisor:
    """Feed it messages with the time of their arrival, and ask it to `decide`."""

    def __init__(
        self, agent: str, settings: ControllerSettings, is_simulated: bool = False
    ) -> None:
        """If `is_simulated`, stamps that return to zero show a reset of the world."""
        self.agent, self._is_simulated = agent, is_simulated
        self.safety = State()
        self.last = Decision(0, (), self.safety.mode)
        self.share: Share | None = None
        self.refused_share: Reason | None = None
        self._feedback: Feedback | None = None
        self._plant: PlantInterface | None = None
        self.monitor, self._neighbours = InputMonitor(settings), Neighbours()
        self._governor = ReferenceGovernor(agent, self._neighbours, self.monitor)
        self.locator = Locator(settings) if settings.localisation else None
        self._setpoint: Setpoint | None = None
        self._is_setpoint_current = False
        self._last_two_runs = "", ""
        self._statistics, self._slow_period = StepStatistics(), 0.0

    @property
    def settings(self) -> ControllerSettings:
        return self.monitor.settings

    @settings.setter
    def settings(self, settings: ControllerSettings) -> None:
        check_setup(self.agent, settings, self.share)
        if self._driver and settings.odometry_origin != self.settings.odometry_origin:
            self._driver.place_anew()
        self.monitor.settings = settings
        if self.locator:
            self.locator.settings = settings

    @property
    def stamp(self) -> int:
        return self.monitor.stamp

    @property
    def state(self) -> Values:
        """The robot's own, as last measured."""
        return self.monitor.state

    @property
    def _driver(self) -> BaseDriver | None:
        return self._plant.driver if self._plant else None

    @property
    def _streams(self) -> list[StampFilter]:
        theirs = (known.stream for known in self._neighbours.values())
        fixes = [self.locator.fixes.stream] if self.locator else []
        return [self.monitor.measurements, self.monitor.references, *fixes, *theirs]

    def _apply(self, event: Input) -> None:
        self.safety = transition(self.safety, event)

    def adopt(self, share: Share) -> None:
        """Swap in a share, or raise an `InputError` and keep the old one."""
        check_setup(self.agent, self.settings, share)
        self._feedback = Feedback(share, self.settings)
        if self._plant is None or (self.share and self.share.design_id != share.design_id):
            self._plant = PlantInterface(share, self.settings, self._plant)
        self._governor.adopt(share, self._plant.motion)
        if self.share is None or self.share.law.drive != share.law.drive:
            self._governor.start_afresh()
            self._apply(Reset())
        self._neighbours.expect(share.heard)
        self.share, self.refused_share, self._is_setpoint_current = share, None, False

    def forget_times(self) -> None:
        """The world has been reset, so no earlier message or protective stop still counts."""
        for stream in self._streams:
            stream.forget()
        self._neighbours.forget_places()
        self.monitor.buffer.forget()
        self._governor.start_afresh()
        self._apply(Reset())
        if self._feedback and self._plant:
            self._feedback.controller.reset()
            self._plant.forget_times()
        if self.locator:
            self.locator.forget()

    def expect_new_clock(self, now: float) -> None:
        """Every stamp is about to step back, in a world that goes on."""
        for stream in self._streams:
            stream.expect_new_clock(now)
        self.monitor.buffer.forget_stamps()

    def stop(self, scope: StopScope) -> None:
        self._apply(Stop(scope))

    def trip(self, reason: Reason) -> None:
        """Make a protective stop, if the robot is of a kind that can."""
        if self._governor.navigator:
            self._governor.navigator.abandon()
            self._apply(Trip(reason))

    def release(self, scope: StopScope, now: float) -> None:
        """End an operator's stop. The end of the last one is also a resume."""
        if self.safety.operator_stops:
            self._apply(Release(scope))
            self.resume(now)

    def resume(self, now: float) -> None:
        """End a protective stop. A robot at rest may then find its way back to its reference."""
        if not ((navigator := self._governor.navigator) and (driver := self._driver)):
            return
        before, jumps = self.safety, driver.estimator.jumps
        self._apply(event := Resume(is_pose_lost=jumps.is_reset and not self.locator))
        if not event.is_accepted(before):
            return
        if jumps.cause:
            driver.believe_pose()
        if self.locator and self.locator.corrections.cause:
            self.locator.believe()
        if before.protective_stop or not self.last.is_feedback:
            navigator.resume(self.monitor.time(now))

    def hear_measurement(self, stamp: int, state: Values, now: float) -> int:
        """Returns FRESH, REPEAT or DROPPED."""
        if self._is_simulated and is_reset(self.stamp * 1e-9, stamp * 1e-9):
            self.forget_times()
        verdict = self.monitor.hear_measurement(stamp, state, now)
        self._is_setpoint_current &= verdict != FRESH
        return verdict

    def hear_odometry(
        self, stamp: int, fields: Mapping[str, float], frame: str, now: float, age: float = 0.0
    ) -> int:
        """As `hear_measurement`. `age` is what the stamp gives by the robot's own ROS clock.

        An age within the design's delay is taken to be true; any other shows two clocks.
        """
        if self.locator and self.locator.begin_odometry() and self._driver:
            self.monitor.measurements.forget()
            self._driver.believe_pose()
        return self._estimate(stamp, fields, frame, now, age)

    def hear_pose(self, fix: Fix, now: float, age: float = 0.0) -> int:
        """As `hear_odometry`, for localisation. It is FRESH only for a robot with no odometry."""
        assert self.locator is not None
        speed = self._driver.commanded_speed if self._driver else 0.0
        fields = self.locator.hear(fix, now, speed, self.share.law.max_period if self.share else 0)
        if not (fields and self.share):
            return DROPPED
        return self._estimate(fix.stamp, fields, fix.frame, now, age)

    def _estimate(
        self, stamp: int, fields: Mapping[str, float], frame: str, now: float, age: float
    ) -> int:
        monitor, verdict = self.monitor, self.hear_measurement(stamp, self.state, now)
        if verdict == FRESH and self.share and self._plant and (driver := self._driver):
            latency = age - monitor.measurements.age(now)
            monitor.latency = latency if 0 < latency <= self._plant.motion.delay else 0.0
            time, locator = monitor.measured_at, self.locator
            message = time, stamp, fields, frame, now
            locate = partial(locator.origin, driver, *message) if locator else None
            monitor.state = driver.estimate(
                time, fields, frame, monitor.target().state, self.share, self.settings, locate
            )
            jump = locator.jump_description(driver) if locator else driver.jump_description()
            if jump:
                self.trip(Cause.POSE_JUMP(jump))
        return verdict

    def hear_reference(
        self, stamp: int, state: Values, feedforward: Values, now: float, plan: Plan | None = None
    ) -> None:
        monitor, last_run = self.monitor, self._last_two_runs[1]
        if plan and plan.run_id not in self._last_two_runs:
            # A measurement from before a reset may yet arrive, so its stamps must be watched too.
            self._is_simulated |= plan.is_reset
            if plan.is_reset and last_run:
                self.forget_times()
            elif last_run:  # the new station may be another machine
                monitor.references.expect_new_clock(now)
            self._last_two_runs = last_run, plan.run_id
        if monitor.hear_reference(ReferenceSample(stamp, state, feedforward), now):
            time = stamp * 1e-9 if self.settings.lockstep else monitor.references.sent
            self._governor.hear(plan, time)
            self._is_setpoint_current &= not self.settings.lockstep

    def hear_neighbour(self, name: str, said: Announcement, now: float) -> None:
        self._neighbours.hear(
            name, said, now, self.monitor.timeout(self.settings.neighbour_timeout)
        )

    def _fresh_neighbours(self, now: float) -> set[str]:
        streams = ((name, known.stream) for name, known in self._neighbours.items())
        if self.settings.lockstep:
            return {name for name, stream in streams if stream.stamp >= self.stamp}
        return {n for n, stream in streams if stream.age(now) <= self.settings.neighbour_timeout}

    def has_whole_tick(self, now: float) -> bool:
        """In lockstep: whether it has its reference, and every state that the gain needs."""
        needed = self.share.neighbours if self.share else ()
        return self._fresh_neighbours(now) >= {*needed} and self.monitor.has_reference_of_tick()

    def _measurement_fault(self, now: float) -> Reason | None:
        if self.share is None:
            return self.refused_share or Cause.NO_SHARE()
        if self.locator and self.locator.fault:
            return self.locator.fault
        if fault := self.monitor.measurement_fault(self.share.law, now):
            return fault
        rejected_for = self._driver.estimator.rejected_for if self._driver else 0.0
        return Cause.ERRATIC_POSE() if rejected_for > self.settings.measurement_timeout else None

    def _reference_fault(self, now: float) -> Reason | None:
        return self.monitor.reference_fault(self.share.law, now) if self.share else None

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
