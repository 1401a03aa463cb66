"""The safety rules: a state machine with no ROS and no clock of its own.

The first rule that applies sets the mode:

    an operator's stop                                          STOPPED   safe command
    no share, or no measurement or reference yet                WAITING   safe command
    the measurement or reference is stale or malformed          SAFE      safe command
    the robot's own motion has explained no pose for too long   SAFE      safe command
    no geodesic, or an input that is not finite                 SAFE      safe command
    a neighbour that the gain needs is silent, or differs       FALLBACK  feedback
    out of the region, limited, or otherwise past the proof     UNPROVED  feedback
    otherwise                                                   TRACKING  feedback

Only a stop is latched; every other mode ends with its cause.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from ccm_core import CcmError, InputError
from ccm_core.internal import Mode, Share
from ccm_node_controller._controller import Controller, StepReport, controller_for
from ccm_node_controller._driving.pilot import Pilot
from ccm_node_controller._safety.health import Health, Status
from ccm_node_controller._safety.stream import DROPPED, FRESH, Stream
from ccm_node_controller._safety.targets import Target, Targets
from ccm_node_controller._settings import ControllerSettings

Values = Sequence[float]
_PERIOD_SLACK = 1.2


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


@dataclass
class _Neighbour:
    size: int
    stream: Stream = field(default_factory=Stream)
    design_id: str = ""
    holding: bool = False
    state: Values = ()
    reference: Values = ()


def _problem(values: Values, size: int) -> str:
    if len(values) != size:
        return f"has {len(values)} values, not {size}"
    return "" if math.isfinite(sum(values)) else "is not finite"


class Supervisor:
    """Feed it messages with the time of their arrival, and ask it to `decide`."""

    def __init__(self, agent: str, settings: ControllerSettings) -> None:
        self.agent, self.settings = agent, settings
        self.share: Share | None = None
        self.stops: set[str] = set()
        """Who has stopped the robot."""
        self.refused_share = ""
        self._controller: Controller | None = None
        self._pilot: Pilot | None = None
        self._latency = 0.0
        self._neighbours: dict[str, _Neighbour] = {}
        self._measurements, self._references = Stream(), Stream()
        self._state: Values = ()
        self._targets = Targets()
        self._health, self._slow_period = Health(), 0.0
        self.last = Decision(0, (), Mode.WAITING)
        self._reason, self._proved = "no share yet", False

    def check(self, settings: ControllerSettings, share: Share | None) -> None:
        """Raise an `InputError` unless these settings and this share can work together."""
        if len(settings.odometry_origin) != 3:
            raise InputError("the parameter odometry_origin must be [x, y, yaw]")
        if share is None:
            return
        law = share.law
        if share.agent != self.agent:
            raise InputError(f"the share is for {share.agent}, not {self.agent}")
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
        if self.share is None or self.share.design_id != share.design_id:
            self._pilot = Pilot(share, self.settings, self._pilot)
        sizes = {name: len(metric.states) for name, (metric, _) in share.neighbours.items()}
        kept = {
            name: known for name, known in self._neighbours.items() if known.size == sizes.get(name)
        }
        self._neighbours = {
            name: kept.get(name) or _Neighbour(size) for name, size in sizes.items()
        }
        self.share, self.refused_share = share, ""

    def forget_times(self) -> None:
        """The clock has jumped back, so nothing that was heard has a known age."""
        for stream in (
            self._measurements,
            self._references,
            *(n.stream for n in self._neighbours.values()),
        ):
            stream.forget()
        self._targets.forget()
        if self._pilot:
            self._pilot.forget_times()

    def _time(self, seconds: float) -> float:
        """In lockstep the tick's stamp is the only clock."""
        return self.stamp * 1e-9 if self.settings.lockstep else seconds

    def _lateness(self, timeout: float) -> float:
        return math.inf if self.settings.lockstep else timeout

    def hear_measurement(self, stamp: int, state: Values, now: float) -> int:
        """Returns FRESH, REPEAT or DROPPED."""
        verdict = self._measurements.offer(
            stamp, now, self._lateness(self.settings.measurement_timeout)
        )
        if verdict == FRESH:
            self._state = state
        return verdict

    def hear_odometry(
        self, stamp: int, fields: Mapping[str, float], frame: str, now: float, age: float = 0.0
    ) -> int:
        """As `hear_measurement`. `age` is what the stamp gives by the robot's own ROS clock.

        An age within the design's delay is taken to be true; any other shows two clocks.
        """
        verdict = self.hear_measurement(stamp, self._state, now)
        if verdict == FRESH and self.share and self._pilot and self._pilot.driver:
            latency = age - self._measurements.age(now)
            self._latency = latency if 0 < latency <= self._pilot.motion.delay else 0.0
            time, reference = self._time(self._measurements.sent), self.target(stamp).state
            self._state = self._pilot.driver.sense(
                time, fields, frame, reference, self.share, self.settings
            )
        return verdict

    def hear_reference(self, stamp: int, state: Values, feedforward: Values, now: float) -> None:
        if (
            self._references.offer(stamp, now, self._lateness(self.settings.reference_timeout))
            != DROPPED
        ):
            self._targets.add(Target(stamp, state, feedforward), self._measurements.stamp)

    def hear_neighbour(
        self,
        name: str,
        stamp: int,
        design_id: str,
        holding: bool,
        state: Values,
        reference: Values,
        now: float,
    ) -> None:
        known = self._neighbours[name]
        if _problem(state, known.size) or _problem(reference, known.size):
            known.stream.dropped += 1
        elif (
            known.stream.offer(stamp, now, self._lateness(self.settings.neighbour_timeout))
            != DROPPED
        ):
            known.design_id = design_id
            known.holding = holding
            known.state = state
            known.reference = reference

    def target(self, stamp: int) -> Target:
        """The reference for the measurement with this stamp."""
        lead = self._measurements.sent - self._latency - self._references.sent
        return self._targets.at(stamp, lead, self.settings.reference_timeout)

    @property
    def stamp(self) -> int:
        return max(self._measurements.stamp, 0)

    @property
    def state(self) -> Values:
        return self._state

    @property
    def is_holding(self) -> bool:
        return bool(self.stops) or self.last.mode == Mode.SAFE

    def has_reference_of_tick(self) -> bool:
        return (
            self._references.stamp >= 0
            and self.target(self.stamp).stamp == self._measurements.stamp
        )

    def has_neighbours_of_tick(self) -> bool:
        return all(known.stream.stamp >= self.stamp for known in self._neighbours.values())

    def fault(self, now: float) -> tuple[Mode, str] | None:
        """Why the robot's own data allow no feedback, if they do not."""
        if self.share is None:
            return Mode.WAITING, self.refused_share or "no share yet"
        settings, law = self.settings, self.share.law
        for label, stream, timeout in (
            ("measurement", self._measurements, settings.measurement_timeout),
            ("reference", self._references, settings.reference_timeout),
        ):
            if stream.stamp < 0:
                return Mode.WAITING, f"no {label} yet"
            if stream.age(now) > self._lateness(timeout):
                return Mode.SAFE, f"the {label} is stale"
        driver = self._pilot.driver if self._pilot else None
        if driver and driver.estimator.doubted_for > settings.measurement_timeout:
            return Mode.SAFE, "the pose jumps about, as the robot's own motion cannot explain"
        _, reference, feedforward = self.target(self._measurements.stamp)
        if problem := _problem(self._state, len(law.metric.states)):
            return Mode.SAFE, f"the measurement {problem}"
        if problem := _problem(reference, len(law.metric.states)):
            return Mode.SAFE, f"the reference {problem}"
        if len(feedforward) and (problem := _problem(feedforward, len(law.inputs))):
            return Mode.SAFE, f"the reference's input {problem}"
        return None

    def hold(self, mode: Mode, reason: str, now: float) -> Decision:
        """The safe command, within the input limits."""
        limits = self.share.law.input_limits if self.share else ()
        wanted = self.settings.safe_command or [0.0] * len(limits)
        safe = [
            min(max(value, low), high) for value, (low, high) in zip(wanted, limits, strict=False)
        ]
        command = self._pilot.hold(safe, self._time(now)) if self._pilot else {}
        self.last = Decision(self.stamp, safe, mode, command=command)
        self._reason, self._proved = reason, False
        return self.last

    def watch(self, now: float) -> Decision | None:
        """The safe command if there must be no feedback now. Call it often, whatever arrives."""
        if self.stops:
            return self.hold(
                Mode.STOPPED, f"stop of the {' and the '.join(sorted(self.stops))}", now
            )
        fault = self.fault(now)
        return self.hold(*fault, now) if fault else None

    def decide(self, now: float) -> Decision:
        """The command for the latest measurement. It never waits."""
        if held := self.watch(now):
            return held
        assert self.share and self._controller and self._pilot
        started, (_, reference, feedforward) = perf_counter(), self.target(self.stamp)
        doubts, trend = list[str](), self._targets.trend() if len(feedforward) else ()
        state, reference, feedforward = self._pilot.aim(
            self._state,
            (reference, feedforward, trend),
            self._time(self._measurements.sent),
            self._time(now),
            doubts,
        )
        states, references = {self.agent: state}, {self.agent: reference}
        silent, timeout = [], self._lateness(self.settings.neighbour_timeout)
        for name, known in self._neighbours.items():
            is_heard = (
                known.stream.stamp >= self.stamp
                if self.settings.lockstep
                else known.stream.age(now) <= timeout
            )
            if is_heard and known.design_id == self.share.design_id:
                states[name], references[name] = known.state, known.reference
            else:
                silent.append(name)
            if is_heard and (known.holding or known.design_id != self.share.design_id):
                doubts.append(
                    f"{name} "
                    + ("gives its safe command" if known.holding else "runs another design")
                )
        try:
            found = self._controller.step(
                states, references, feedforward if len(feedforward) else None
            )
        except CcmError:
            return self.hold(
                Mode.SAFE, "no geodesic: the state is too far outside the proved region", now
            )
        inputs, command = self._pilot.send(found.tolist(), self._time(now), self.settings, doubts)
        report = self._controller.report
        self._health.add(self.stamp, report.energy, perf_counter() - started)
        missing = (
            tuple(dict.fromkeys((*silent, *report.missing))) if silent or report.missing else ()
        )
        self._proved = report.proved and not doubts and not self._slow_period
        mode = Mode.FALLBACK if missing else Mode.TRACKING if self._proved else Mode.UNPROVED
        self._reason = "" if mode == Mode.TRACKING else self._explain(report, missing, doubts)
        self.last = Decision(self.stamp, inputs, mode, report.energy, missing, command)
        return self.last

    def _explain(self, report: StepReport, missing: tuple[str, ...], doubts: list[str]) -> str:
        assert self.share is not None
        cover = "the proof still covers it" if self._proved else "the proof does not cover it"
        causes = (
            (missing, f"without {', '.join(missing)}"),
            (not report.in_region, "a state or geodesic is outside the proved region"),
            (report.saturated, "an input is saturated and clipped"),
            (not report.converged, "a geodesic stopped at max_iterations"),
            (
                self._slow_period,
                f"measurements {self._slow_period:.3g} s apart are too slow; "
                f"{self.share.law.max_period:g} s works",
            ),
        )
        return "; ".join([*(text for applies, text in causes if applies), *doubts, cover])

    def status(self, now: float) -> Status:
        """Also judges the measured period, which is too costly to do at every step."""
        period, pilot = self._health.period(), self._pilot
        is_slow = self.share is not None and period > _PERIOD_SLACK * self.share.law.max_period
        self._slow_period = period if is_slow else 0.0
        streams = (
            self._measurements,
            self._references,
            *(known.stream for known in self._neighbours.values()),
        )
        return Status(
            self.last.mode,
            self._reason,
            self._proved,
            self.share.design_id if self.share else "",
            self.last.energy if self.last.is_feedback else math.nan,
            self._health.measured_rate() if self.last.is_feedback else math.nan,
            period,
            *self._health.step_times(),
            {name: known.stream.age(now) for name, known in self._neighbours.items()},
            sum(stream.dropped for stream in streams),
            self.refused_share,
            pilot.driver.estimator.set_aside if pilot and pilot.driver else 0,
            pilot.delay if pilot else math.nan,
            pilot.position_error(self._state, self.target(self.stamp).state) if pilot else math.nan,
        )
