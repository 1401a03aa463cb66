"""The safety rules: a state machine with no ROS and no clock of its own.

The first rule that applies sets the mode:

    an operator's stop                                          STOPPED   safe command
    no share, or no localisation, measurement or reference yet  WAITING   safe command
    one of those is stale or malformed                          SAFE      safe command
    the robot's own motion has explained no pose for too long   SAFE      safe command
    the plan is for another model, or asks robots to hold       WAITING   safe command
    a hold: far from the reference, or the pose has jumped      STOPPED   brakes, then safe command
    no geodesic, or no input that is finite                     SAFE      safe command
    a neighbour that the input needs is silent, or differs      FALLBACK  feedback
    out of the region, limited, or otherwise past the proof     UNPROVED  feedback
    otherwise                                                   TRACKING  feedback

Only stops and holds are latched; every other mode ends with its cause.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from time import perf_counter
from typing import NamedTuple

from ccm_core import CcmError, InputError
from ccm_core.internal import (
    Mode,
    Plan,
    ProgressReport,
    Share,
    is_reset,
    rounding_of,
    topic_problem,
    waiting_words,
)
from ccm_node_controller._controller import (
    Controller,
    StepReport,
    UnsolvedError,
    controller_for,
    neighbour_totals,
)
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._estimation.stream import DROPPED, FRESH, Stream
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.governor import STOPPED, ReferenceGovernor
from ccm_node_controller._supervisor.input_monitor import NO_REFERENCE, InputMonitor
from ccm_node_controller._supervisor.locator import Locator
from ccm_node_controller._supervisor.safe_command import safe_command
from ccm_node_controller._supervisor.status import Status, StepStatistics
from ccm_node_controller._tracking.base_driver import BaseDriver
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Announcement, Neighbours, carry_along
from ccm_node_controller._tracking.plant_interface import PlantInterface
from ccm_node_controller._tracking.reference_buffer import ReferenceSample

Values = Sequence[float]
_PERIOD_SLACK = 1.2
_OUT_OF_TOUCH_SHARE = 0.4
"""Of `reference_timeout`: the neighbours then brake before this robot stops dead."""


class Decision(NamedTuple):
    """What to command."""

    stamp: int
    input: Values
    mode: Mode
    energy: float = -1.0
    missing: tuple[str, ...] = ()
    command: Mapping[str, float] = {}
    """By field, for a robot with odometry."""

    @property
    def is_feedback(self) -> bool:
        return self.mode <= Mode.FALLBACK


class Supervisor:
    """Feed it messages with the time of their arrival, and ask it to `decide`."""

    def __init__(
        self, agent: str, settings: ControllerSettings, is_simulated: bool = False
    ) -> None:
        """If `is_simulated`, stamps that return to zero show a reset of the world."""
        self.agent, self._is_simulated = agent, is_simulated
        self.share: Share | None = None
        self.stops: set[str] = set()
        """Who has stopped the robot."""
        self.refused_share = ""
        self._controller: Controller | None = None
        self._plant: PlantInterface | None = None
        self._monitor, self._neighbours = InputMonitor(settings), Neighbours()
        self._governor = ReferenceGovernor(agent, self._neighbours, settings)
        self.locator = Locator(settings) if settings.localisation else None
        self._counted: list[str] = []
        """The neighbours that it hears, and that the gain or the proof counts on."""
        self._aim: Setpoint | None = None
        self._is_aimed, self._runs = False, ("", "")
        self._statistics, self._slow_period = StepStatistics(), 0.0
        self.last = Decision(0, (), Mode.WAITING)
        self._reason, self._proved = "no share yet", False

    @property
    def settings(self) -> ControllerSettings:
        return self._monitor.settings

    @settings.setter
    def settings(self, settings: ControllerSettings) -> None:
        if self._driver and settings.odometry_origin != self.settings.odometry_origin:
            self._driver.place_anew()
        self._monitor.settings = self._governor.settings = settings
        if self.locator:
            self.locator.settings = settings

    @property
    def _driver(self) -> BaseDriver | None:
        return self._plant.driver if self._plant else None

    @property
    def _streams(self) -> list[Stream]:
        theirs = (known.stream for known in self._neighbours.values())
        fixes = [self.locator.fixes.stream] if self.locator else []
        return [self._monitor.measurements, self._monitor.references, *fixes, *theirs]

    def check(self, settings: ControllerSettings, share: Share | None) -> None:
        """Raise an `InputError` unless these settings and this share can work together."""
        if len(settings.odometry_origin) != 3:
            raise InputError("the parameter odometry_origin must be [x, y, yaw]")
        if settings.localisation and (problem := topic_problem(settings.localisation)):
            raise InputError(f"the parameter localisation must be tf or a topic: {problem}")
        if settings.localisation and settings.lockstep:
            raise InputError("the parameter localisation cannot be used in lockstep")
        if share is None:
            return
        law = share.law
        if settings.localisation and not (law.drive and law.drive.base_kind):
            raise InputError(
                f"the parameter localisation is for wheeled robots, and {self.agent} is none"
            )
        if share.agent != self.agent:
            raise InputError(f"the share is for {share.agent}, not {self.agent}")
        if problem := rounding_of(share).problem:
            raise InputError(f"the design cannot be run: {problem}")
        if settings.period > law.max_period:
            raise InputError(
                f"the control period of {settings.period:g} s is too long for the design's gains; "
                f"{law.max_period:g} s works"
            )
        if len(settings.safe_command) not in (0, len(law.inputs)):
            raise InputError(
                f"safe_command must have {len(law.inputs)} values: {', '.join(law.inputs)}"
            )

    def adopt(self, share: Share) -> None:
        """Swap in a share, or raise an `InputError` and keep the old one."""
        self.check(self.settings, share)
        self._controller = controller_for(
            share, self.settings.tolerance, self.settings.max_iterations
        )
        if self._plant is None or (self.share and self.share.design_id != share.design_id):
            self._plant = PlantInterface(share, self.settings, self._plant)
        self._governor.adopt(share, self._plant.motion)
        self._neighbours.expect(share.heard)
        self._counted = [n for n in share.heard if n in share.neighbours or n in share.watched]
        self.share, self.refused_share, self._is_aimed = share, "", False

    def forget_times(self) -> None:
        """The world has been reset, so nothing that was heard or held still counts."""
        for stream in self._streams:
            stream.forget()
        self._neighbours.forget_places()
        self._monitor.buffer.forget()
        self._governor.start_afresh()
        if self._controller:
            self._controller.reset()
        if self._plant:
            self._plant.forget_times()
        if self.locator:
            self.locator.forget()

    def expect_new_clock(self, now: float) -> None:
        """Every stamp is about to step back, in a world that goes on."""
        for stream in self._streams:
            stream.expect_new_clock(now)
        self._monitor.buffer.forget_stamps()

    def set_stops(self, stops: set[str], now: float) -> None:
        was_stopped, self.stops = bool(self.stops), stops
        if was_stopped and not stops:
            self.resume(now)

    def resume(self, now: float) -> None:
        """End a hold. A robot at rest may then find its way back to its reference."""
        navigator, driver = self._governor.navigator, self._driver
        if self.stops or not (navigator and driver):
            return
        if driver.estimator.jumps.is_reset and not self.locator:
            return
        if driver.estimator.jumps.cause:
            driver.believe_pose()
        if self.locator and self.locator.corrections.cause:
            self.locator.believe()
        if navigator.hold or not self.last.is_feedback:
            navigator.resume(self._monitor.time(now))

    def hear_measurement(self, stamp: int, state: Values, now: float) -> int:
        """Returns FRESH, REPEAT or DROPPED."""
        if self._is_simulated and is_reset(self.stamp * 1e-9, stamp * 1e-9):
            self.forget_times()
        verdict = self._monitor.hear_measurement(stamp, state, now)
        self._is_aimed &= verdict != FRESH
        return verdict

    def hear_odometry(
        self, stamp: int, fields: Mapping[str, float], frame: str, now: float, age: float = 0.0
    ) -> int:
        """As `hear_measurement`. `age` is what the stamp gives by the robot's own ROS clock.

        An age within the design's delay is taken to be true; any other shows two clocks.
        """
        if self.locator and self.locator.begin_odometry() and self._driver:
            self._monitor.measurements.forget()
            self._driver.believe_pose()
        return self._sense(stamp, fields, frame, now, age)

    def hear_pose(self, fix: Fix, now: float, age: float = 0.0) -> int:
        """As `hear_odometry`, but only a robot with no odometry ever finds one FRESH."""
        assert self.locator is not None
        speed = self._driver.commanded_speed if self._driver else 0.0
        fields = self.locator.hear(fix, now, speed, self.share.law.max_period if self.share else 0)
        if not (fields and self.share):
            return DROPPED
        return self._sense(fix.stamp, fields, fix.frame, now, age)

    def _sense(
        self, stamp: int, fields: Mapping[str, float], frame: str, now: float, age: float
    ) -> int:
        monitor, verdict = self._monitor, self.hear_measurement(stamp, self.state, now)
        if verdict == FRESH and self.share and self._plant and (driver := self._driver):
            latency = age - monitor.measurements.age(now)
            monitor.latency = latency if 0 < latency <= self._plant.motion.delay else 0.0
            time, locator, locate = monitor.measured_at, self.locator, None
            if locator:
                locate = partial(locator.origin, driver, time, stamp, fields, frame, now)
            monitor.state = driver.sense(
                time,
                fields,
                frame,
                monitor.target().state,
                self.share,
                self.settings,
                locate,
            )
            cause = locator.jump_description(driver) if locator else driver.jump_description()
            if self._governor.navigator and cause:
                self._governor.navigator.begin_hold(cause)
        return verdict

    def hear_reference(
        self, stamp: int, state: Values, feedforward: Values, now: float, plan: Plan | None = None
    ) -> None:
        monitor = self._monitor
        if plan and plan.run_id not in self._runs:
            # A measurement of the world before may yet arrive, so its stamps must be watched too.
            self._is_simulated |= plan.is_reset
            if plan.is_reset and self._runs[1]:
                self.forget_times()
            elif self._runs[1]:  # the station may be another machine
                monitor.references.expect_new_clock(now)
            self._runs = self._runs[1], plan.run_id
        if monitor.hear_reference(ReferenceSample(stamp, state, feedforward), now):
            time = stamp * 1e-9 if self.settings.lockstep else monitor.references.sent
            self._governor.hear(plan, time)
            self._is_aimed &= not self.settings.lockstep

    def hear_neighbour(self, name: str, said: Announcement, now: float) -> None:
        timeout = self._monitor.lateness(self.settings.neighbour_timeout)
        self._neighbours.hear(name, said, now, timeout)

    @property
    def stamp(self) -> int:
        return self._monitor.stamp

    @property
    def state(self) -> Values:
        return self._monitor.state

    @property
    def has_reference(self) -> bool:
        return self._monitor.references.stamp >= 0

    def has_heard_tick(self) -> bool:
        """In lockstep: its reference, and the state of each neighbour that the gain needs."""
        heard = (self._neighbours[name] for name in (self.share.neighbours if self.share else ()))
        is_whole = all(known.stream.stamp >= self.stamp for known in heard)
        return is_whole and self._monitor.has_reference_of_tick()

    def _measurement_fault(self, now: float) -> tuple[Mode, str] | None:
        if self.share is None:
            return Mode.WAITING, self.refused_share or "no share yet"
        if self.locator and self.locator.fault:
            return self.locator.fault
        fault, driver = self._monitor.measurement_fault(self.share.law, now), self._driver
        if (
            not fault
            and driver
            and driver.estimator.doubted_for > self.settings.measurement_timeout
        ):
            return Mode.SAFE, "the pose jumps about, as the robot's own motion cannot explain"
        return fault

    def _reference_fault(self, now: float) -> tuple[Mode, str] | None:
        return self._monitor.reference_fault(self.share.law, now) if self.share else None

    def _target(self) -> Setpoint:
        _, reference, feedforward = self._monitor.target()
        return reference, feedforward, self._monitor.buffer.trend() if len(feedforward) else ()

    def _is_out_of_touch(self, now: float) -> bool:
        patience = self._monitor.lateness(_OUT_OF_TOUCH_SHARE * self.settings.reference_timeout)
        return self.has_reference and self._monitor.references.silence(now) > patience

    def _aimed(self, now: float) -> Setpoint | None:
        """What to follow at the latest measurement; None if the robot must come to rest."""
        if not self._is_aimed:
            assert self._plant is not None
            monitor, target, self._is_aimed = self._monitor, self._target(), True
            self._aim = aim = self._governor.steer(
                monitor.measured_at,
                self.state,
                target,
                monitor.lead(),
                self._plant.delay,
                now,
            )
            if aim and self._governor.wheels:
                monitor.state = self._governor.wheels.unwound(self.state, aim[0])
        return self._aim

    def standing(self, now: float) -> ProgressReport | None:
        if self.share is None:
            return None
        is_known, is_wheeled = not self._measurement_fault(now), self._governor.navigator
        velocity = self._driver.velocity if is_known and is_wheeled and self._driver else ()
        state = self.state if is_known else ()
        return self._governor.standing(state, velocity, self._is_out_of_touch(now), now)

    def announcement(self, now: float) -> Announcement | None:
        """For the neighbours. A wheeled robot says where it is even if it has no reference."""
        if self.share is None or self._measurement_fault(now):
            return None
        monitor, fault = self._monitor, self._reference_fault(now)
        is_early = self.settings.lockstep and not monitor.has_reference_of_tick()
        if is_early or (fault and not self._governor.navigator):
            return None
        aim = None if fault or self.stops or self._governor.objection() else self._aimed(now)
        reference = aim[0] if aim else self.state if fault else monitor.target().state
        is_holding = aim is None or self.last.mode == Mode.SAFE
        return Announcement(self.stamp, self.share.design_id, is_holding, self.state, reference)

    def _safe_command(self) -> tuple[Values, Values]:
        """As it is set, and as it is sent."""
        wanted = self.settings.safe_command
        sent = safe_command(self.share.law, wanted) if self.share else []
        return wanted or [0.0] * len(sent), sent

    def safe_command_warning(self) -> str:
        """Where the limits change the safe command. A twist is zero whatever they are."""
        names = self.share.law.inputs if self.share and not self._driver else ()
        changes = [
            f"{name} = {sent:g}, not {wanted:g}"
            for name, wanted, sent in zip(names, *self._safe_command(), strict=False)
            if sent != wanted
        ]
        return f"to keep within input_limits, a stop commands {'; '.join(changes)}" * bool(changes)

    def hold(self, mode: Mode, reason: str, now: float) -> Decision:
        """The safe command."""
        safe = self._safe_command()[1]
        command = self._plant.hold(safe, self._monitor.time(now)) if self._plant else {}
        self.last = Decision(self.stamp, safe, mode, command=command)
        self._reason, self._proved = reason, False
        return self.last

    def watch(self, now: float) -> Decision | None:
        """The safe command if there must be no feedback now. Call it often, whatever arrives."""
        own_fault, governor = self._measurement_fault(now), self._governor
        fault = own_fault or self._reference_fault(now)
        if self.stops:
            cause = Mode.STOPPED, f"stop of the {' and the '.join(sorted(self.stops))}"
        elif found := fault or governor.objection():
            cause = found
        else:
            return None
        is_at_fault = fault and fault[1] != NO_REFERENCE
        hindrance = STOPPED if self.stops else f"has a fault: {cause[1]}" if is_at_fault else ""
        state, target = () if own_fault else self.state, None if fault else self._target()
        governor.rest(hindrance, self._monitor.time(now), state, target)
        self._aim, self._is_aimed = None, False
        return self.hold(*cause, now)

    def decide(self, now: float) -> Decision:
        """The command for the latest measurement. It never waits."""
        if held := self.watch(now):
            return held
        assert self.share and self._controller and self._plant
        started, monitor, governor, doubts = (
            perf_counter(),
            self._monitor,
            self._governor,
            list[str](),
        )
        if (aim := self._aimed(now)) is None:
            return self._come_to_rest(now)
        time = monitor.time(now)
        state, reference, feedforward = self._plant.aim(
            self.state, aim, monitor.measured_at, time, doubts
        )
        states, references = {self.agent: state}, {self.agent: reference}
        silent = self._add_neighbours(states, references, doubts, now)
        if self.share.law.relative_region:
            for given in (states, references):
                carry_along(self.share, given, aim[0], reference)
        try:
            found = self._controller.step(
                states, references, feedforward if len(feedforward) else None
            )
        except CcmError as error:
            reason = (
                "no input: the equations are undefined or singular at this state or reference"
                if isinstance(error, UnsolvedError)
                else "no geodesic: the state is too far outside the proved region"
            )
            governor.rest(f"has a fault: {reason}", time, self.state, aim)
            return self.hold(Mode.SAFE, reason, now)
        if self.share.law.cancels_neighbours:
            self._plant.feel(neighbour_totals(self._controller))
        allowed = governor.collisions.allowed_fraction if governor.collisions else None
        inputs, command = self._plant.send(found.tolist(), time, self.settings, doubts, allowed)
        doubts += governor.doubts()
        if self.locator and (doubt := self.locator.corrections.doubt):
            doubts.append(doubt)
        report = self._controller.report
        self._statistics.add(self.stamp, report.energy, perf_counter() - started)
        missing = (
            tuple(dict.fromkeys((*silent, *report.missing))) if silent or report.missing else ()
        )
        self._proved = report.proved and not doubts and not self._slow_period
        mode = Mode.FALLBACK if missing else Mode.TRACKING if self._proved else Mode.UNPROVED
        self._reason = "" if mode == Mode.TRACKING else self._explain(report, missing, doubts)
        self.last = Decision(self.stamp, inputs, mode, report.energy, missing, command)
        return self.last

    def _add_neighbours(
        self,
        states: dict[str, Values],
        references: dict[str, Values],
        doubts: list[str],
        now: float,
    ) -> list[str]:
        """Those that are counted on. Returns the ones that the gain must do without."""
        assert self.share is not None
        silent, design_id = [], self.share.design_id
        for name in self._counted:
            stream, said = self._neighbours[name].stream, self._neighbours[name].said
            is_heard = self._is_heard(stream, now)
            if is_heard and said.design_id == design_id:
                # One that holds may be any distance from its reference, at any cost in time.
                is_parked = said.holding and self._governor.navigator
                states[name], references[name] = (
                    said.state,
                    said.state if is_parked else said.reference,
                )
            elif name in self.share.neighbours:
                silent.append(name)
            if is_heard and (said.holding or said.design_id != design_id):
                cause = "gives its safe command" if said.holding else "runs another design"
                doubts.append(f"{name} {cause}")
            elif not is_heard and (
                words := self._neighbours[name].last_known_doubt(name, self.share)
            ):
                doubts.append(words)
        return silent

    def _is_heard(self, stream: Stream, now: float) -> bool:
        if self.settings.lockstep:
            return stream.stamp >= self.stamp
        return stream.age(now) <= self.settings.neighbour_timeout

    def _unchecked(self, now: float) -> tuple[str, ...]:
        heard = {n for n, known in self._neighbours.items() if self._is_heard(known.stream, now)}
        return tuple(n for n in (self.share.watched if self.share else ()) if n not in heard)

    def _come_to_rest(self, now: float) -> Decision:
        navigator = self._governor.navigator
        assert self._plant and navigator
        reason = f"holds, as {navigator.hold}" if navigator.hold else navigator.activity
        if (braking := self._plant.brake(self._monitor.time(now), self.settings)) is None:
            return self.hold(Mode.STOPPED if navigator.hold else Mode.WAITING, reason, now)
        self.last = Decision(self.stamp, braking[0], Mode.UNPROVED, command=braking[1])
        self._reason, self._proved = f"brakes and {reason}", False
        return self.last

    def _explain(self, report: StepReport, missing: tuple[str, ...], doubts: list[str]) -> str:
        assert self.share is not None
        cover = "the proof still covers it" if self._proved else "the proof does not cover it"
        whose = f" of {', '.join(report.outside)}" if report.outside else ""
        causes = (
            (missing, f"without {', '.join(missing)}"),
            (not report.in_region, f"a state or geodesic{whose} is outside the proved region"),
            (not report.precise, "the design's tables lose their meaning in doubles here"),
            (not report.inputs_in_range, "an input leaves its proved range along the geodesic"),
            (report.saturated, "an input is saturated and clipped"),
            (not report.converged, "a geodesic or the integral stopped at max_iterations"),
            (
                self._slow_period,
                f"measurements {self._slow_period:.3g} s apart are too slow; "
                f"{self.share.law.max_period:g} s works",
            ),
        )
        return "; ".join([*(text for applies, text in causes if applies), *doubts, cover])

    def condition(self, now: float) -> tuple[object, ...]:
        """It changes when the status has news."""
        governor, last = self._governor, self.last
        is_halted = self.stops or governor.hold
        awaited = "" if is_halted else governor.awaited(self._is_out_of_touch(now), now)[0]
        lack = self.locator and self.locator.fault
        doing = bool(governor.hold), governor.navigator and governor.navigator.activity, lack
        return last.mode, last.missing, self.refused_share, frozenset(self.stops), awaited, doing

    def status(self, now: float) -> Status:
        """Also judges the measured period, which is too costly to do at every step."""
        period, plant = self._statistics.period(), self._plant
        is_slow = self.share is not None and period > _PERIOD_SLACK * self.share.law.max_period
        self._slow_period = period if is_slow else 0.0
        governor, navigator = self._governor, self._governor.navigator
        awaited = governor.awaited(self._is_out_of_touch(now), now)
        activity = navigator.activity if navigator and self._aim else ""
        is_told = not self.stops and not governor.hold and awaited[0] != self.agent
        news = activity or (waiting_words(*awaited) if is_told else "")
        if awaited[0] == self.agent and self._aim and not activity and awaited[1] != STOPPED:
            news = f"it {awaited[1]}"
        reference = self._aim[0] if self._aim else self._monitor.target().state
        is_placed = not (self.locator and self.locator.fault)
        return Status(
            self.last.mode,
            "; ".join(filter(None, (news, self._reason) if self._aim else (self._reason, news))),
            self._proved,
            self.share.design_id if self.share else "",
            self.last.energy if self.last.energy >= 0 else math.nan,
            self._statistics.measured_rate() if self.last.is_feedback else math.nan,
            period,
            *self._statistics.step_times(),
            {name: known.stream.age(now) for name, known in self._neighbours.items()},
            sum(stream.dropped for stream in self._streams),
            self.refused_share,
            self._driver.estimator.set_aside if self._driver else 0,
            plant.delay if plant else math.nan,
            plant.position_error(self.state, reference) if plant and is_placed else math.nan,
            tuple(sorted(self.stops)),
            governor.hold,
            awaited[0],
            governor.plan_progress.progress if governor.plan_progress.plan else math.nan,
            self._unchecked(now),
        )
