"""Replanning: from the running plan and some requests to a new plan that keeps its clearance."""

import cmath
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import ROW_SECONDS, Array, halting_room
from ccm_planning._online import motion
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.formation import Offsets, offsets_of, pose_of
from ccm_planning._online.goals import GoalPlanner, drive_to
from ccm_planning._online.merging import Candidate, MergePlanner
from ccm_planning._online.motion import Trajectories
from ccm_planning._online.plan_table import ActiveRequest, PlanTable, piece
from ccm_planning._online.polyline import Polyline, arc_lengths, polyline_of
from ccm_planning._online.requests import PathRequest, Points
from ccm_planning._online.snapshot import FleetSnapshot, resting, running_trajectories
from ccm_planning._validate.clearance import check_clearance

_KEPT_ROWS = 80  # before the station's progress, for robots that are behind
_IN_PLACE = 0.3  # m, within which a robot counts as being at a point of its plan
_ALIGNED = 0.85  # the cosine above which a formation counts as facing along a path
_SOON_SECONDS = 20.0  # checked first, so that a refusal names an imminent collision


class RequestOutcome(NamedTuple):
    """What became of a request, as a line for the user."""

    request: PathRequest
    text: str
    is_refusal: bool = False
    notes: tuple[str, ...] = ()


class _Proposal(NamedTuple):
    """New trajectories for some robots, and the request that they would then follow."""

    trajectories: Trajectories
    outcome: RequestOutcome
    active: ActiveRequest | None = None  # None for a halt
    is_checked: bool = True  # for clearance; a halt of the whole fleet is never refused


class Replanner:
    """One job of replanning. It leaves the running plan alone, so it may run on another thread."""

    def __init__(self, snapshot: FleetSnapshot, requests: Sequence[PathRequest]) -> None:
        self._snapshot, self._plan = snapshot, snapshot.trajectory
        self._requests, self._wheels = requests, snapshot.trajectory.wheels
        now = int(snapshot.progress / ROW_SECONDS)
        self._first = max(now - _KEPT_ROWS, 0)
        self._now, self._start = now - self._first, snapshot.switch_row - self._first
        self._trajectories: Trajectories = {}
        table = self._plan.references
        self._active = dict(table.active) if isinstance(table, PlanTable) else {}

    def _present(self, name: str) -> Array:
        """The robot's current row, from its measured state if the fleet is at rest."""
        rows = self._trajectories[name]
        if not (report := self._snapshot.at_rest.get(name)):
            return np.asarray(piece(rows, self._now, self._now + 1)[0])
        return np.asarray(resting(self._plan, name, self._reference(name), report[1])[0])

    def _reference(self, name: str) -> Array:
        index = round(self._snapshot.at_rest[name][0] / ROW_SECONDS) - self._first
        return np.asarray(piece(self._trajectories[name], index, index + 1)[0])

    def _is_repeat(
        self, request: PathRequest, line: Polyline, names: Sequence[str], centre: complex
    ) -> bool:
        """Whether a request repeats the active one. A lap that is finished is driven again."""
        active = [self._active.get(name) for name in names]
        last = active[0]
        if not last or last.topic != request.topic or any(own is not last for own in active):
            return False
        for name in names if self._snapshot.at_rest else ():
            ends = self._snapshot.at_rest[name][1], self._reference(name).tolist()
            if len(ends[0]) and self._wheels[name].apart(*ends)[0] > _IN_PLACE:
                return False
        has_arrived = all(len(self._trajectories[name]) <= self._start + 1 for name in names)
        is_lap = line.length > 4 * _IN_PLACE and abs(line.points[0] - centre) < _IN_PLACE
        return not (has_arrived and is_lap) and line.repeats(last.line)

    def _path_behind(
        self, line: Polyline, names: Sequence[str], heading: complex, size: float
    ) -> Points:
        """The path by which a formation's centre came to this one, or else a straight line."""
        last, start = self._active.get(names[0]), line.points[0]
        driven = last.driven if last and not self._snapshot.at_rest else np.zeros(0, complex)
        distances = np.abs(driven - start)
        if len(driven) < 2 or distances.min() > _IN_PLACE:
            is_ahead = (line.direction() * heading.conjugate()).real > _ALIGNED
            return np.array([start - (size + 1) * (heading if is_ahead else line.direction())])
        nearest = int(distances.argmin())
        driven = driven[: nearest + 1] + start - driven[nearest]
        along = arc_lengths(driven)
        return np.asarray(driven[max(np.searchsorted(along, along[-1] - size - 1) - 1, 0) : -1])

    def _proposals(self, request: PathRequest) -> Iterator[_Proposal]:
        """The ways to carry out a request, the best first; none if the plan does so already."""
        plan, start = self._plan, self._start
        request.check()
        offsets = {request.robot: 0j} if request.robot else offsets_of(plan)
        names, rows = list(offsets), {name: self._present(name) for name in offsets}
        is_at_rest = bool(self._snapshot.at_rest)
        old = {n: rows[n][None] if is_at_rest else self._trajectories[n] for n in names}
        if request.is_halt:
            yield from self._halts(request, old)
            return
        wheels = [self._wheels[name] for name in names]
        places = [complex(motion.places(self._wheels[n], rows[n])) for n in names]
        centre, heading = pose_of([*offsets.values()], places)
        slides = len(names) == 1 and "linear_y" in wheels[0].channels
        requested = line = polyline_of(request, min(map(motion.top_speed, wheels)), slides)
        if self._is_repeat(request, line, names, centre):
            return
        who, driven = request.robot or "the formation", line.points
        if request.is_goal:
            candidates: Iterator[Candidate] = iter([self._to_goal(request, offsets, old, heading)])
            text = f"{who} heads for {request.name}, "
            text += f"at x = {driven[0].real:.2f}, y = {driven[0].imag:.2f}"
        else:
            reach = min(own.hold_distance for own in wheels)
            entry = line.project(centre, reach)
            gap = min(abs(driven[0] - p) for p in (centre, *places))
            if entry is None and gap > reach:
                raise InputError(
                    f"it begins {gap:.2f} m from {who}, and comes nowhere within {reach:g} m of it"
                )
            line = line.onwards(entry or 0.0)
            behind = self._path_behind(line, names, heading, max(map(abs, offsets.values())))
            driven, text = np.r_[behind, line.points], f"{who} follows {request.name}"
            text += f", for {line.length:.1f} m"
            last = None if is_at_rest else self._active.get(names[0])
            under_way = last.under_way - self._first if last and last.topic == request.topic else 0
            merging = MergePlanner(plan, request.name, offsets, line, behind)
            candidates = merging.candidates(old, start, under_way)
        for candidate in candidates:
            trajectories, under_way = candidate.trajectories, self._first + candidate.under_way
            active = ActiveRequest(request.topic, requested, under_way, driven)
            seconds = (max(map(len, trajectories.values())) - self._now) * ROW_SECONDS
            outcome = RequestOutcome(
                request, f"{text}; it takes {seconds:.0f} s", notes=candidate.notes
            )
            yield _Proposal(trajectories, outcome, active)

    def _halts(self, request: PathRequest, old: Trajectories) -> Iterator[_Proposal]:
        text = f"{request.name} is empty, so {request.robot or 'the fleet'} halts"
        halted = motion.braked(self._wheels, old, self._start)
        yield _Proposal(halted, RequestOutcome(request, text), is_checked=bool(request.robot))
        if request.robot:
            old = self._trajectories
            if self._snapshot.at_rest:
                old = {name: self._present(name)[None] for name in old}
            halted = motion.braked(self._wheels, old, self._start)
            text += "; so do the others, whose way it would be in"
            yield _Proposal(halted, RequestOutcome(request, text), is_checked=False)

    def _to_goal(
        self, request: PathRequest, offsets: Offsets, old: Trajectories, facing: complex
    ) -> Candidate:
        halted, heading = motion.braked(self._wheels, old, self._start), float(request.headings[0])
        turn = facing if math.isnan(heading) else cmath.rect(1, heading)
        planners = {name: GoalPlanner(self._plan, name) for name in offsets}
        goals = {
            n: planner.row_at(halted[n][-1], request.points[0] + turn * offsets[n], heading)
            for n, planner in planners.items()
        }
        return Candidate(drive_to(planners, halted, goals), self._start)

    def _check(self, changed: Trajectories) -> None:
        """Raise `InputError` unless the robots keep clear. Times in the error count from now."""
        plan, trajectories = self._plan, self._trajectories | changed
        cut = {name: rows[min(self._now, len(rows) - 1) :] for name, rows in trajectories.items()}
        table = PlanTable(0, cut, plan.columns, plan.size, {})
        try:
            for seconds in (_SOON_SECONDS, 0):
                check_clearance(plan.network, table, seconds, plan.model.tubes)
        except InputError as error:
            raise InputError(str(error).removeprefix("the plan is refused: ")) from None

    def _accept(self, proposal: _Proposal) -> RequestOutcome:
        self._trajectories |= proposal.trajectories
        active = self._active | dict.fromkeys(proposal.trajectories, proposal.active)
        self._active = {name: own for name, own in active.items() if own}
        return proposal.outcome

    def _together(self) -> list[RequestOutcome] | None:
        """Try all requests at once, since paths for several robots may be safe only together."""
        if len(self._requests) > 1 and all(request.robot for request in self._requests):
            with suppress(InputError):
                firsts = (next(self._proposals(request), None) for request in self._requests)
                if proposals := [proposal for proposal in firsts if proposal]:
                    self._check({n: r for p in proposals for n, r in p.trajectories.items()})
                return [self._accept(proposal) for proposal in proposals]
        return None

    def _alone(self, request: PathRequest) -> list[RequestOutcome]:
        problems = []
        try:
            for proposal in self._proposals(request):
                try:
                    if proposal.is_checked:
                        self._check(proposal.trajectories)
                except InputError as error:
                    problems.append(error)
                else:
                    return [self._accept(proposal)]
        except InputError as error:
            problems.append(error)
        # The rows that were fitted are not the poses, so their numbers would mislead.
        origin = rf"^{re.escape(request.name)}(:\d+)?: "
        texts = [re.sub(origin, "", str(error)) for error in problems[:1]]
        return [RequestOutcome(request, text, is_refusal=True) for text in texts]

    def run(self) -> tuple[FleetTrajectory | None, list[RequestOutcome]]:
        """The new plan, or None if it stays as it is, and what became of each request."""
        self._trajectories = running_trajectories(self._snapshot, self._first)
        outcomes = self._together()
        if outcomes is None:
            outcomes = [item for request in self._requests for item in self._alone(request)]
        if all(item.is_refusal for item in outcomes):
            return None, outcomes
        plan, count = self._plan, self._start + 1
        trajectories = {n: piece(r, 0, max(len(r), count)) for n, r in self._trajectories.items()}
        pause = halting_room(1.0, plan.braking)  # so that the pace falls only after the last motion
        table = PlanTable(self._first, trajectories, plan.columns, plan.size, self._active, pause)
        return plan.live(table), outcomes
