"""The requests that wait, and when each is planned and put to use. It has no clock of its own."""

import math
import re
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import Any, NamedTuple

from ccm_core.internal import ROW_SECONDS, Hindrance
from ccm_planning.internal import (
    FleetSnapshot,
    FleetTrajectory,
    PathRequest,
    Replanner,
    RequestOutcome,
    live_planning_problem,
)
from ccm_station._coordinator.robot_registry import RobotRegistry

Starter = Callable[[Callable[[], Any]], "Future[Any]"]
_GUARD_SECONDS = 0.3  # a robot reads the rows this far ahead of its progress
_FIRST_ALLOWANCE = 0.5  # s that the first job is expected to take
_MIN_ALLOWANCE = 0.2  # s that a later job is allowed, besides ...
_ALLOWANCE_FACTOR = 1.5  # ... this many times what recent jobs took
_GATHERING_SECONDS = 0.1  # for which one robot's path waits for those of the others
_WAITING_SECONDS = 30.0  # after which a request is refused, since so late a motion would surprise
_SETTLING_SECONDS = 0.5  # from a halt of the plan until planning from rest begins
_SETTLED_SECONDS = 3.0  # the same, while a robot still reports that it moves
_STANDING_SPEED = 0.05  # m/s, below which a robot stands
_ENDING_SECONDS = 1.5  # this near its end, the model's plan is left to finish first
_QUIET_SECONDS = 5.0  # between log lines of one kind
_SHOWN_SECONDS = 30.0  # for which /ccm/plan shows a refusal


def in_a_thread(work: Callable[[], Any]) -> "Future[Any]":
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)

    Thread(target=run, daemon=True).start()
    return result


def rolling_robot(registry: RobotRegistry) -> str:
    for name, report in registry.reports():
        if math.hypot(*report.velocity) > _STANDING_SPEED:
            return name
    return ""


class _PlanningJob(NamedTuple):
    result: "Future[tuple[FleetTrajectory | None, list[RequestOutcome]]]"
    snapshot: FleetSnapshot
    requests: dict[str, tuple[PathRequest, float]]
    began: float


class RequestQueue:
    """One job runs at a time. Of the requests for one robot that come meanwhile, the newest wins.

    A moving fleet's plan changes a little ahead, where no robot can be when the job is done.
    """

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self.start: Starter = in_a_thread
        self._waiting: dict[str, tuple[PathRequest, float]] = {}
        """By robot, in the order of their arrival, each with when the first of them came."""
        self._job: _PlanningJob | None = None
        self._allowance, self._last_job = _FIRST_ALLOWANCE, 0.0
        self._halted = math.inf
        self._told: dict[str, float] = {}
        self._refusal = "", "", -math.inf
        self.keeps_halted = False
        """Whether the plan must stay halted, since a job is planning from rest."""

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting or self._job)

    def clear(self) -> None:
        self._waiting, self._job, self.keeps_halted = {}, None, False

    def offer(self, request: PathRequest, now: float) -> None:
        if request.is_halt:  # it waits for no long job
            if self._job and not all(own.is_halt for own, _ in self._job.requests.values()):
                self._put_back(self._job)
                self._job = None
            self._allowance = min(self._allowance, _FIRST_ALLOWANCE)
        if not request.robot:
            self._waiting = {}
        since = self._waiting.pop(request.robot, (request, now))[1]
        self._waiting[request.robot] = (
            request,
            since if now - since < _WAITING_SECONDS / 2 else now - 1,
        )

    def _put_back(self, job: _PlanningJob) -> None:
        """Its requests wait again, but for those that newer ones have replaced."""
        if "" not in self._waiting:
            kept = {robot: own for robot, own in job.requests.items() if robot not in self._waiting}
            self._waiting = kept | self._waiting

    def refusal(self, now: float) -> str:
        """The latest refusal, for a while, unless that topic's next request was taken."""
        return self._refusal[1] if now - self._refusal[2] < _SHOWN_SECONDS else ""

    def refuse(self, topic: str, name: str, cause: str, now: float) -> None:
        self._refusal = topic, f"has refused {name}: {cause}", now
        self._tell(topic, [f"{name} is refused, and the plan stays as it was: {cause}"], now)

    def _tell(self, topic: str, lines: list[str], now: float) -> None:
        """A planner that keeps sending gets a line now and then."""
        kind = topic + re.sub(r"\d[\d.,e+-]* [ms]\b", "", lines[0])
        self._told = {k: time for k, time in self._told.items() if now - time < _QUIET_SECONDS}
        if kind not in self._told:
            self._told[kind] = now
            for line in lines:
                self._report(line)

    def _refuse_waiting(self, cause: str, now: float, patience: float = 0.0) -> None:
        for robot, (request, since) in list(self._waiting.items()):
            if now - since >= patience and not (patience and request.is_halt):
                del self._waiting[robot]
                self.refuse(request.topic, request.name, cause, now)

    def wait(self, cause: str, now: float) -> None:
        """Call it in place of `tick` while nothing can be planned. Old requests are refused."""
        self._refuse_waiting(f"for {_WAITING_SECONDS:g} s, {cause}", now, _WAITING_SECONDS)

    def tick(
        self,
        trajectory: FleetTrajectory,
        progress: float,
        is_halted: bool,
        registry: RobotRegistry,
        now: float,
    ) -> FleetTrajectory | None:
        """Returns any new trajectory. `is_halted` if the plan is finished or must wait."""
        self._halted = min(self._halted, now) if is_halted else math.inf
        if not self.is_busy:
            self.keeps_halted = False
            return None
        members = [s for name, s in registry.reports() if name in trajectory.wheels]
        furthest = max([progress, *(s.progress for s in members if s.progress < progress + 2)])
        if self._job:
            return self._collect(trajectory, furthest, now) if self._job.result.done() else None
        self.keeps_halted |= is_halted
        if cause := live_planning_problem(trajectory):
            self._refuse_waiting(cause, now)
        elif trajectory.duration and furthest + _GUARD_SECONDS >= trajectory.duration:
            self._refuse_waiting("the run's duration is over", now)
        elif cause := self._why_not_yet(trajectory, furthest, registry, now):
            self.keeps_halted &= is_halted
            self.wait(cause, now)
        else:
            self._begin(trajectory, progress, furthest, registry, now)
        return None

    def _why_not_yet(
        self, trajectory: FleetTrajectory, furthest: float, registry: RobotRegistry, now: float
    ) -> str:
        since = min(since for _, since in self._waiting.values())
        if (
            len(trajectory.wheels) > 1
            and "" not in self._waiting
            and now - since < _GATHERING_SECONDS
        ):
            return "other robots' paths were awaited"
        if not self.keeps_halted:
            is_ending = not trajectory.is_live and trajectory.end - furthest < _ENDING_SECONDS
            return "the model's plan was about to end" * is_ending
        for name in trajectory.wheels:
            report = registry[name].report if name in registry else None
            if name in registry and (
                registry.is_silent(name, now) or (report and not report.state)
            ):
                return f"the place of {name} was not known"
            if report and Hindrance.APPROACHING.describes(report.cause):
                return f"{report.waits_for} was on its way back to its reference"
        least = _SETTLED_SECONDS if rolling_robot(registry) else _SETTLING_SECONDS
        return "the robots were coming to rest" * (0 <= now - self._halted < least)

    def _begin(
        self,
        trajectory: FleetTrajectory,
        progress: float,
        furthest: float,
        registry: RobotRegistry,
        now: float,
    ) -> None:
        at_rest = {}
        for name in trajectory.wheels if self.keeps_halted else ():
            own = registry[name].report if name in registry else None
            is_member = own and abs(own.progress - progress) < 8
            at_rest[name] = (
                own.progress if own and is_member else progress,
                own.state if own else (),
            )
        lead = 0.0 if self.keeps_halted else _GUARD_SECONDS + self._allowance
        snapshot = FleetSnapshot(
            trajectory, progress, math.ceil((furthest + lead) / ROW_SECONDS), at_rest
        )
        requests, self._waiting = self._waiting, {}
        for robot in requests.keys() - {"", *trajectory.wheels}:
            request = requests.pop(robot)[0]
            self.refuse(request.topic, request.name, f"{robot} has left the fleet", now)
        work = Replanner(snapshot, [request for request, _ in requests.values()])
        self._job = _PlanningJob(self.start(work.run), snapshot, requests, now)

    def _collect(
        self, trajectory: FleetTrajectory, furthest: float, now: float
    ) -> FleetTrajectory | None:
        assert self._job
        job, self._job, self.keeps_halted = self._job, None, False
        if error := job.result.exception():
            for request, _ in job.requests.values():
                self.refuse(request.topic, request.name, f"planning failed with {error!r}", now)
            return None
        (found, news), seconds = job.result.result(), now - job.began
        is_late = furthest + _GUARD_SECONDS > job.snapshot.switch_row * ROW_SECONDS
        is_late &= not job.snapshot.at_rest
        if found and (is_late or trajectory is not job.snapshot.trajectory):
            self._allowance = max(2 * self._allowance, _ALLOWANCE_FACTOR * seconds)
            self._put_back(job)
            return None
        if found:  # one long path says little of the next
            usual, self._last_job = min(seconds, self._last_job or seconds), seconds
            self._allowance = _MIN_ALLOWANCE + _ALLOWANCE_FACTOR * usual
        for request, text, is_refusal, notes in news:
            if is_refusal:
                self.refuse(request.topic, request.name, text, now)
            else:
                self._refusal = (
                    self._refusal if self._refusal[0] != request.topic else ("", "", now)
                )
                self._tell(request.topic, [text, *notes], now)
        return found
