"""Turning a robot's messages into the inputs of its state machine."""

from collections.abc import Callable, Mapping
from functools import partial

from ccm_core.internal import (
    Plan,
    Share,
    Values,
    is_reset,
)
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._estimation.stamp_filter import DROPPED, FRESH, StampFilter
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.command import Decision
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
    Stop,
    StopScope,
    Trip,
    transition,
)
from ccm_node_controller._supervisor.setup_check import check_setup
from ccm_node_controller._tracking.base_driver import BaseDriver
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Announcement, Neighbours
from ccm_node_controller._tracking.plant_interface import PlantInterface
from ccm_node_controller._tracking.reference_buffer import ReferenceSample


class Intake:
    """The half of a `Supervisor` that hears. Give it each message with the time of its arrival."""

    def __init__(
        self, agent: str, settings: ControllerSettings, is_simulated: bool = False
    ) -> None:
        """If `is_simulated`, stamps that return to zero show a reset of the world."""
        self.agent, self._is_simulated = agent, is_simulated
        self.safety = State()
        self.last = Decision(0, (), self.safety.mode)
        self.share: Share | None = None
        self.refused_share: Reason | None = None
        self.exclusion: Reason | None = None
        """Set while the station's model has no robot of this name."""
        self._feedback: Feedback | None = None
        self._plant: PlantInterface | None = None
        self.monitor, self._neighbours = InputMonitor(settings), Neighbours()
        self._governor = ReferenceGovernor(agent, self._neighbours, self.monitor)
        self.locator = Locator(settings) if settings.localisation else None
        self._setpoint: Setpoint | None = None
        self._is_setpoint_current = False
        self._last_two_runs = "", ""
        self.on_first_share: Callable[[], None] = lambda: None

    @property
    def settings(self) -> ControllerSettings:
        return self.monitor.settings

    @settings.setter
    def settings(self, settings: ControllerSettings) -> None:
        check_setup(self.agent, settings, self.share)
        # It is another object if it was set, even to the value that it had.
        if self._driver and settings.odometry_origin is not self.settings.odometry_origin:
            self._driver.place_anew(settings.odometry_origin)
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

    driver = _driver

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
        if not (was := self.share) or (was.law.drive, was.guidance) != (
            share.law.drive,
            share.guidance,
        ):
            self._governor.start_afresh()
            self._apply(Reset())
        if self.share is None:
            self.on_first_share()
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
        """Make a protective stop."""
        if self._governor.navigator:
            self._governor.navigator.abandon()
        self._apply(Trip(reason))

    def release(self, scope: StopScope, now: float) -> None:
        """End an operator's stop. After the last one the robot may find its way back."""
        if self.safety.operator_stops:
            self._apply(Release(scope))
            if not self.safety.protective_stop:
                self.resume(now)

    def resume(self, now: float) -> None:
        """End a protective stop. A robot at rest may then find its way back to its reference."""
        before, driver, navigator = self.safety, self._driver, self._governor.navigator
        is_lost = driver is not None and driver.is_lost
        self._apply(event := Resume(is_pose_lost=is_lost and not self.locator))
        if not (driver and event.is_accepted(before)):
            return
        driver.trust_again()
        if driver.estimator.jumps.cause:
            driver.believe_pose()
        if self.locator and self.locator.corrections.cause:
            self.locator.believe()
        if navigator and (before.protective_stop or not self.last.is_feedback):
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
                time,
                fields,
                frame,
                monitor.target().state,
                self.share,
                self.settings,
                locate,
                monitor.measurements.elapsed,
            )
            jump = locator.jump_description(driver) if locator else driver.jump_description()
            if jump:
                self.trip(Cause.POSE_JUMP(jump))
            if driver.disobedience:
                self.trip(Cause.DISOBEYS(driver.disobedience))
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
            if plan and self._driver and self.share and not self.share.guidance:
                self._driver.placement.hear(plan)
            self._is_setpoint_current &= not self.settings.lockstep

    def hear_neighbour(self, name: str, said: Announcement, now: float) -> bool:
        """Returns whether that brought a newer state of a robot that this one relays."""
        relayed, relays = (self.share.relayed, self.share.relays) if self.share else ({}, ())
        timeout, has_news = self.monitor.timeout(self.settings.neighbour_timeout), False
        for robot, own in ((name, said), *(pair for pair in said.relayed if pair[0] in relayed)):
            stamp = self._neighbours[robot].stream.stamp
            self._neighbours.hear(robot, own, now, timeout)
            has_news |= robot in relays and self._neighbours[robot].stream.stamp != stamp
        self._governor.hear_neighbour(name)
        return has_news

    def _fresh_neighbours(self, now: float) -> set[str]:
        streams = ((name, known.stream) for name, known in self._neighbours.items())
        if self.settings.lockstep:
            return {name for name, stream in streams if stream.stamp >= self.stamp}
        return {n for n, stream in streams if stream.age(now) <= self.settings.neighbour_timeout}

    def has_whole_tick(self, now: float) -> bool:
        """In lockstep: whether it has its reference, and every state that the gain needs."""
        needed = self.share.gains if self.share else ()
        return self._fresh_neighbours(now) >= {*needed} and self.monitor.has_reference_of_tick()

    def _measurement_fault(self, now: float) -> Reason | None:
        if self.share is None:
            return self.exclusion or self.refused_share or Cause.NO_SHARE()
        if self.locator and self.locator.fault:
            return self.locator.fault
        if fault := self.monitor.measurement_fault(self.share.law, now):
            return fault
        rejected_for = self._driver.estimator.rejected_for if self._driver else 0.0
        return Cause.ERRATIC_POSE() if rejected_for > self.settings.measurement_timeout else None

    def _reference_fault(self, now: float) -> Reason | None:
        if self.exclusion:
            return self.exclusion
        if self.share and self.share.guidance:
            return self._governor.guidance_fault(now)
        return self.monitor.reference_fault(self.share.law, now) if self.share else None
