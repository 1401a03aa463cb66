"""From the running plan and some orders to a plan that has passed its checks."""

import cmath
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import ROW_SECONDS, Array, halting_room
from ccm_planning._online import tracks as motion
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.following import Following, Way
from ccm_planning._online.formation import offsets_of, pose_of
from ccm_planning._online.goals import Mover, moved
from ccm_planning._online.lines import Line, along_of, line_of
from ccm_planning._online.requests import PathRequest, Points
from ccm_planning._online.running import Situation, resting, running_tracks
from ccm_planning._online.table import PlanTable, Taken, piece
from ccm_planning._validate.clearance import check_clearance

_KEPT_ROWS = 80
"""Before the station's progress, for robots that are behind."""
_IN_PLACE, _ALIGNED, _SOON_SECONDS = 0.3, 0.85, 20.0


class News(NamedTuple):
    order: PathRequest
    text: str
    is_refusal: bool = False
    notes: tuple[str, ...] = ()


class _Change(NamedTuple):
    tracks: motion.Tracks
    taken: dict[str, Taken | None]
    news: News
    is_checked: bool = True
    """A halt of the whole fleet is never refused."""


class Replanning:
    """It changes nothing of the running script, so it may work on another thread."""

    def __init__(self, situation: Situation, orders: Sequence[PathRequest]) -> None:
        self._situation, self._trajectory = situation, situation.trajectory
        self._orders, self._wheels = orders, situation.trajectory.wheels
        now = int(situation.progress / ROW_SECONDS)
        self._first = max(now - _KEPT_ROWS, 0)
        self._now, self._start = now - self._first, situation.splice - self._first
        self._tracks: motion.Tracks = {}
        table = self._trajectory.references
        self._taken = dict(table.taken) if isinstance(table, PlanTable) else {}

    def _present(self, name: str) -> Array:
        """The robot's row now."""
        track = self._tracks[name]
        if not (standing := self._situation.standing.get(name)):
            return np.asarray(piece(track, self._now, self._now + 1)[0])
        return np.asarray(resting(self._trajectory, name, self._reference(name), standing[1])[0])

    def _reference(self, name: str) -> Array:
        index = round(self._situation.standing[name][0] / ROW_SECONDS) - self._first
        return np.asarray(piece(self._tracks[name], index, index + 1)[0])

    def _is_repeat(
        self, order: PathRequest, line: Line, names: Sequence[str], centre: complex
    ) -> bool:
        """Of the order that they follow. Once they have arrived, a lap is driven again."""
        taken = [self._taken.get(name) for name in names]
        last = taken[0]
        if not last or last.topic != order.topic or any(own is not last for own in taken):
            return False
        for name in names if self._situation.standing else ():
            ends = self._situation.standing[name][1], self._reference(name).tolist()
            if len(ends[0]) and self._wheels[name].apart(*ends)[0] > _IN_PLACE:
                return False
        has_arrived = all(len(self._tracks[name]) <= self._start + 1 for name in names)
        is_lap = line.length > 4 * _IN_PLACE and abs(line.points[0] - centre) < _IN_PLACE
        return not (has_arrived and is_lap) and line.repeats(last.line)

    def _behind(self, line: Line, names: Sequence[str], heading: complex, size: float) -> Points:
        """The way by which a formation's centre came to the line, or else a straight one."""
        last, start = self._taken.get(names[0]), line.points[0]
        trail = last.trail if last and not self._situation.standing else np.zeros(0, complex)
        distances = np.abs(trail - start)
        if len(trail) < 2 or distances.min() > _IN_PLACE:
            is_ahead = (line.direction() * heading.conjugate()).real > _ALIGNED
            return np.array([start - (size + 1) * (heading if is_ahead else line.direction())])
        nearest = int(distances.argmin())
        trail = trail[: nearest + 1] + start - trail[nearest]
        along = along_of(trail)
        return np.asarray(trail[max(np.searchsorted(along, along[-1] - size - 1) - 1, 0) : -1])

    def _changes(self, order: PathRequest) -> Iterator[_Change]:
        """The ways to obey it, the best first; none if the plan does so already."""
        trajectory, start = self._trajectory, self._start
        order.check()
        offsets = {order.robot: 0j} if order.robot else offsets_of(trajectory)
        names, rows = list(offsets), {name: self._present(name) for name in offsets}
        tracks = {n: rows[n][None] if self._situation.standing else self._tracks[n] for n in names}
        if order.is_halt:
            yield from self._halts(order, tracks)
            return
        wheels = [self._wheels[name] for name in names]
        places = [complex(motion.places(self._wheels[n], rows[n])) for n in names]
        centre, heading = pose_of([*offsets.values()], places)
        slides = len(names) == 1 and "linear_y" in wheels[0].channels
        whole = line = line_of(order, min(map(motion.top_speed, wheels)), slides)
        if self._is_repeat(order, line, names, centre):
            return
        who, trail = order.robot or "the formation", line.points
        if order.is_goal:
            ways: Iterator[Way] = iter([self._to_goal(order, offsets, tracks, heading)])
            text = (
                f"{who} heads for {order.name}, at x = {trail[0].real:.2f}, y = {trail[0].imag:.2f}"
            )
        else:
            reach = min(own.hold_distance for own in wheels)
            foot, gap = line.foot(centre, reach), min(abs(trail[0] - p) for p in (centre, *places))
            if foot is None and gap > reach:
                raise InputError(
                    f"it begins {gap:.2f} m from {who}, and comes nowhere within {reach:g} m of it"
                )
            line = line.onwards(foot or 0.0)
            behind = self._behind(line, names, heading, max(map(abs, offsets.values())))
            trail, text = np.r_[behind, line.points], f"{who} follows {order.name}"
            text += f", for {line.length:.1f} m"
            last = None if self._situation.standing else self._taken.get(names[0])
            under_way = last.under_way - self._first if last and last.topic == order.topic else 0
            ways = Following(trajectory, order.name, offsets, line, behind).ways(
                tracks, start, under_way
            )
        for way in ways:
            taken = Taken(order.topic, whole, self._first + way.under_way, trail)
            seconds = (max(map(len, way.tracks.values())) - self._now) * ROW_SECONDS
            news = News(order, f"{text}; it takes {seconds:.0f} s", notes=way.notes)
            yield _Change(way.tracks, dict.fromkeys(names, taken), news)

    def _halts(self, order: PathRequest, tracks: motion.Tracks) -> Iterator[_Change]:
        text = f"{order.name} is empty, so {order.robot or 'the fleet'} halts"
        halted = motion.braked(self._wheels, tracks, self._start)
        yield _Change(halted, dict.fromkeys(halted), News(order, text), bool(order.robot))
        if order.robot:
            is_standing = bool(self._situation.standing)
            tracks = {
                n: self._present(n)[None] if is_standing else r for n, r in self._tracks.items()
            }
            halted = motion.braked(self._wheels, tracks, self._start)
            text += "; so do the others, whose way it would be in"
            yield _Change(halted, dict.fromkeys(halted), News(order, text), is_checked=False)

    def _to_goal(
        self,
        order: PathRequest,
        offsets: Mapping[str, complex],
        tracks: motion.Tracks,
        facing: complex,
    ) -> Way:
        halted, heading = motion.braked(self._wheels, tracks, self._start), float(order.headings[0])
        turn = facing if math.isnan(heading) else cmath.rect(1, heading)
        movers = {name: Mover(self._trajectory, name) for name in offsets}
        goals = {
            name: mover.posed(halted[name][-1], order.points[0] + turn * offsets[name], heading)
            for name, mover in movers.items()
        }
        return Way(moved(movers, halted, goals), self._start)

    def _check(self, changed: motion.Tracks) -> None:
        """Times in a refusal count from now."""
        trajectory, tracks = self._trajectory, self._tracks | changed
        cut = {name: rows[min(self._now, len(rows) - 1) :] for name, rows in tracks.items()}
        table = PlanTable(0, cut, trajectory.columns, trajectory.size, {})
        try:
            for seconds in (_SOON_SECONDS, 0):  # so that a meeting which is soon is the one named
                check_clearance(trajectory.network, table, seconds, trajectory.model.tubes)
        except InputError as error:
            raise InputError(str(error).removeprefix("the plan is refused: ")) from None

    def _take(self, change: _Change) -> News:
        self._tracks |= change.tracks
        taken = self._taken | change.taken
        self._taken = {name: own for name, own in taken.items() if own}
        return change.news

    def _together(self) -> list[News] | None:
        """Paths for several robots may be safe only with each other."""
        if len(self._orders) > 1 and all(order.robot for order in self._orders):
            with suppress(InputError):
                firsts = (next(self._changes(order), None) for order in self._orders)
                if changes := [change for change in firsts if change]:
                    self._check(
                        {n: rows for change in changes for n, rows in change.tracks.items()}
                    )
                return [self._take(change) for change in changes]
        return None

    def _alone(self, order: PathRequest) -> list[News]:
        problems = []
        try:
            for change in self._changes(order):
                try:
                    if change.is_checked:
                        self._check(change.tracks)
                except InputError as error:
                    problems.append(error)
                else:
                    return [self._take(change)]
        except InputError as error:
            problems.append(error)
        # The rows that were fitted are not the poses, so their numbers would mislead.
        origin = rf"^{re.escape(order.name)}(:\d+)?: "
        return [News(order, re.sub(origin, "", str(error)), True) for error in problems[:1]]

    def run(self) -> tuple[FleetTrajectory | None, list[News]]:
        """The new script, unless the plan stays as it is."""
        self._tracks = running_tracks(self._situation, self._first)
        news = self._together()
        if news is None:
            news = [item for order in self._orders for item in self._alone(order)]
        if all(item.is_refusal for item in news):
            return None, news
        trajectory = self._trajectory
        tracks = {n: piece(r, 0, max(len(r), self._start + 1)) for n, r in self._tracks.items()}
        pause = halting_room(1.0, trajectory.braking)  # so that the pace falls only once they stand
        table = PlanTable(
            self._first, tracks, trajectory.columns, trajectory.size, self._taken, pause
        )
        return trajectory.live(table), news
