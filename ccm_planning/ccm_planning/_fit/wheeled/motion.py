"""A robot's pose over the path's own time: segments, and turns on the spot between them.

Each phase eases to rest where it meets the next. A turn for which the rows leave no time is
squeezed into a moment, and time scaling then slows the fleet there.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator, make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import PlanarPath
from ccm_planning._common.series import blurred, ramp, running_sum, wrapped
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.wheeled.segments import Segment
from ccm_planning._fit.wheeled.stops import SPOT_TURN, PathStop

Poses = Callable[[Array], Array]  # increasing times -> rows of x, y, heading and curvature
_MAX_STEPS = 400_000  # in one time grid
_MIN_BLUR = 0.15  # s, the least width of the filter on the distance
_EASING = 0.6  # s, the least time to ease into or out of rest
_MIN_TURN_SECONDS = 0.3  # s, given to a turn for which the rows leave no time
_ACCELERATION_NOISE = 0.02  # m/s^2, that noise may leave after filtering
_NO_TURN = 2e-3  # rad or 1/m; a smaller change of heading or curvature takes no time
_CATCHING_UP = 5  # easing times in which the distance lost by easing is made up


@dataclass(frozen=True)
class WheeledMotion:
    """A wheeled robot's pose as a function of the path's own time, before time scaling."""

    poses: Poses
    end: float
    overspeed: float = 1.0  # the path's speed over the robot's top speed, but at least 1
    speed_limit: Callable[[Array], Array] | None = None  # m/s over time, on an untimed path
    deviation: float = 0.0
    turns: int = 0
    reversals: int = 0  # the number of segments that are driven in reverse


def smooth_series(times: Array, values: Array, seconds: float, is_linear: bool) -> BSpline:
    """A spline near the values, with no overshoot, filtered over this many seconds."""
    span = times[-1] - times[0]
    step = min(seconds / 3, span / 48)
    grid = np.linspace(times[0], times[-1], min(math.ceil(span / step), _MAX_STEPS) + 1)
    even = np.interp(grid, times, values) if is_linear else PchipInterpolator(times, values)(grid)
    width = max(min(seconds, span / 16) / (grid[1] - grid[0]), 3)
    return make_interp_spline(grid, blurred(even, width), k=5)


def blur_seconds(path: PlanarPath, overspeed: float) -> float:
    """The width of a filter after which the noise leaves little acceleration."""
    spacing = float(np.median(np.diff(path.times)))
    noisy = (0.21 * path.noise**2 * spacing * overspeed / _ACCELERATION_NOISE**2) ** 0.2
    return float(max(_MIN_BLUR, noisy)) / overspeed


class _Turning(NamedTuple):
    """A turn, or a change of steering, on the spot."""

    start: float
    end: float
    before: Array
    after: Array
    recorded: BSpline | None

    def __call__(self, times: Array) -> Array:
        span = max(self.end - self.start, 1e-12)
        poses = self.before + np.outer(ramp((times - self.start) / span), self.after - self.before)
        if self.recorded:
            poses[:, 2] = self.recorded(times.clip(self.start, self.end))
        return np.asarray(poses)


def _eased_yaw(recorded: BSpline, span: tuple[float, float], ends: Array, easing: float) -> BSpline:
    """The recorded heading, reshaped to go from rest at one heading to rest at another."""
    grid = np.linspace(*span, int(np.clip(40 * (span[1] - span[0]) / easing, 100, _MAX_STEPS)))
    middles, easing = (grid[1:] + grid[:-1]) / 2, min(easing, (span[1] - span[0]) / 2)
    window = ramp((middles - span[0]) / easing) * ramp((span[1] - middles) / easing)
    moves = np.diff(recorded(grid)) * window
    spare = moves**2 / (np.abs(moves).max() + 1e-300) + 0.05 * window * np.abs(moves).mean()
    moves += (ends[1] - ends[0] - moves.sum()) * spare / max(spare.sum(), 1e-300)
    return make_interp_spline(grid, ends[0] + running_sum(moves), k=5)


class _Driving(NamedTuple):
    """The drive along one segment. `winding` adds whole turns to its heading."""

    start: float
    end: float
    segment: Segment
    distance: BSpline
    uneased: BSpline
    winding: float

    def __call__(self, times: Array) -> Array:
        distance = self.distance(times.clip(self.start, self.end))
        return np.asarray(self.segment.poses(distance) + np.array([0, 0, self.winding, 0]))


def _lasts(phase: _Turning | _Driving) -> bool:
    return phase.end > phase.start


class MotionBuilder:
    """Joins turns and segments. `headings` override the first and the last heading, unless None."""

    def __init__(
        self,
        path: PlanarPath,
        vehicle: Vehicle,
        stops: Sequence[PathStop],
        segments: Sequence[Segment],
        headings: tuple[float | None, float | None],
        is_timed: bool,
    ) -> None:
        self._path, self._vehicle, self._is_timed = path, vehicle, is_timed
        forward = vehicle.channels["linear_x"]
        times, top = path.times, forward.high
        speeds = np.diff(path.distance[path.vertices]) / np.diff(times[path.vertices])
        speed = float(np.percentile(speeds, 75, method="lower"))
        self._overspeed, braking = max(1.0, speed / top), min(speed, top) / forward.acceleration
        ample = min(braking, 2.5 * path.tolerance.usual / max(min(speed, top), 1e-9))
        self._blur = max(blur_seconds(path, self._overspeed), ample / self._overspeed)
        self._phases: list[_Turning | _Driving] = []
        self._turns = 0
        rooms = [0.0, *((times[b.first] - times[a.last]) / 3 for a, b in pairwise(stops)), 0.0]
        pose, winding = self._first_pose(segments, headings[0]), 0.0
        for k, stop in enumerate(stops):
            after = segments[k].poses(0.0) if k < len(segments) else pose.copy()
            if k == len(segments) and headings[1] is not None:
                after[2] = headings[1]
            heading = after[2]
            turn = self._turn(stop, pose, after, (rooms[k], rooms[k + 1]))
            if k:
                has_rest = k > 1 or _lasts(self._phases[0]), k < len(segments) or _lasts(turn)
                self._phases.append(self._drive(segments[k - 1], turn.start, has_rest, winding))
            self._phases.append(turn)
            if k < len(segments):
                winding = turn.after[2] - heading
                pose = segments[k].poses(segments[k].distance[-1]) + np.array([0, 0, winding, 0])
        self._segments = segments

    def _first_pose(self, segments: Sequence[Segment], heading: float | None) -> Array:
        point = self._path.rows.points[0]
        pose = segments[0].poses(0.0) if segments else np.array([point.real, point.imag, 0, 0])
        pose[2] = pose[2] if heading is None else heading
        return np.asarray(pose)

    def _seconds_for(self, change: Array) -> float:
        """The time to turn or to steer by this much, well within the limits."""
        field = "curvature" if self._vehicle.steers else "angular_z"
        own, size = self._vehicle.channels[field], abs(change[3 if self._vehicle.steers else 2])
        if self._vehicle.steers:
            return float(3 * size / own.acceleration + 1)
        return float(max(3.5 * size / own.top, 5 * math.sqrt(size / own.acceleration), 1))

    def _turn(
        self, stop: PathStop, before: Array, after: Array, room: tuple[float, float]
    ) -> _Turning:
        """The turn at a stop. It may take `room` seconds from the segments before and after."""
        times, headings = self._path.times, self._path.rows.headings
        first, middle, last = times[[stop.first, stop.row, stop.last]]
        rows, recorded, steers = slice(stop.first, stop.last + 1), None, self._vehicle.steers
        after[2] = before[2] + wrapped(after[2] - before[2])
        if headings is not None and np.ptp(headings[rows]) > SPOT_TURN / 2 and not steers:
            swing = headings[rows] - headings[stop.first]
            after[2] += 2 * np.pi * round((before[2] + swing[-1] - after[2]) / (2 * np.pi))
            if last - first > 2 * _EASING / self._overspeed:
                series = smooth_series(times[rows], swing, self._blur, not self._is_timed)
                ends = np.array([before[2], after[2]])
                recorded = _eased_yaw(series, (first, last), ends, 1.5 * _EASING / self._overspeed)
        change = after - before
        if recorded is None and abs(change[3 if steers else 2]) < _NO_TURN:
            moment = first if not room[0] else last if not room[1] else (first + last) / 2
            after[2] = before[2]
            return _Turning(moment, moment, before, after, None)
        self._turns += not steers and (recorded is not None or abs(change[2]) > 0.05)
        if recorded is not None:
            return _Turning(first, last, before, after, recorded)
        shortest = _MIN_TURN_SECONDS / self._overspeed
        seconds = self._seconds_for(change) / self._overspeed
        spare = min(max(last - first - seconds, 0) / 2, _EASING)
        start, end = max(first + spare, last - spare - seconds), last - spare
        if end - start < shortest:
            reach = shortest / (2 if all(room) else 1)
            start = min(start, max(middle - reach, first - room[0]))
            end = max(end, min(middle + reach, last + room[1]))
        return _Turning(start, end, before, after, None)

    def _drive(
        self, segment: Segment, end: float, has_rest: tuple[bool, bool], winding: float
    ) -> _Driving:
        start, times, distance = self._phases[-1].end, segment.times, segment.distance
        if end > times[-1]:
            times, distance = np.append(times, end), np.append(distance, distance[-1])
        if start < times[0]:
            times, distance = np.append(start, times), np.append(0.0, distance)
        series = smooth_series(times, distance, self._blur, not self._is_timed)
        if not any(has_rest):
            return _Driving(start, end, segment, series, series, winding)
        half = int(np.clip(6 * (end - start) / self._blur, 100, _MAX_STEPS))
        grid, step = np.linspace(start, end, 2 * half + 1, retstep=True)
        eased, length = series(grid), distance[-1]
        if has_rest[0]:
            eased[: half + 1] = self._eased(eased[: half + 1], step)
        if has_rest[1]:
            eased[half:] = length - self._eased(length - eased[half:][::-1], step)[::-1]
        return _Driving(start, end, segment, make_interp_spline(grid, eased, k=5), series, winding)

    def _eased(self, distance: Array, step: float) -> Array:
        """The distance, eased from rest at 0. It makes up the lost distance by its last sample."""
        seconds, steps = step * (np.arange(len(distance) - 1) + 0.5), np.diff(distance).clip(min=0)
        forward = self._vehicle.channels["linear_x"]
        is_early = seconds <= seconds[0] + _EASING / 2 / self._overspeed
        speed = min(steps[is_early].max() / step, forward.high)
        braking = speed / forward.acceleration
        easing = max(_EASING, 4.5 * braking, 5 * math.sqrt(forward.lag * braking)) / self._overspeed
        reach = min(_CATCHING_UP * easing, step * len(steps))
        moves = steps * ramp(seconds / min(easing, reach / 2))
        spare = moves * (1 - ramp(2 * seconds / reach - 1))
        if spare.sum() < 0.05 * (missing := distance[0] + (steps - moves).sum()):
            spare = ramp(2 * seconds / reach) * (1 - ramp(2 * seconds / reach - 1))
        return running_sum(moves + missing * spare / max(spare.sum(), 1e-300))

    def _each(self, times: Array, value: Callable[[_Turning | _Driving, Array], Array]) -> Array:
        phases = [phase for phase in self._phases if _lasts(phase)] or self._phases[:1]
        cuts = np.searchsorted(times, [phase.start for phase in phases[1:]])
        parts = zip(phases, np.split(times, cuts), strict=True)
        return np.concatenate([value(phase, own) for phase, own in parts if len(own)])

    def _speed_limit(self, times: Array) -> Array:
        def speed(phase: _Turning | _Driving, at: Array) -> Array:
            return np.inf + at if isinstance(phase, _Turning) else np.asarray(phase.uneased(at, 1))

        return self._each(times, speed)

    def motion(self) -> WheeledMotion:
        return WheeledMotion(
            lambda times: self._each(times, lambda phase, own: phase(own)),
            float(self._path.times[-1]),
            self._overspeed,
            None if self._is_timed else self._speed_limit,
            max((segment.deviation for segment in self._segments), default=0.0),
            int(self._turns),
            sum(segment.gear < 0 for segment in self._segments),
        )
