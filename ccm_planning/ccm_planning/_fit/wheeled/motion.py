"""A robot's pose over the path's own time: legs, and turns on the spot between them.

Each piece eases to rest where it meets the next. A turn for which the rows leave no time is
squeezed into a moment, and pacing then slows the fleet there.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator, make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Trace
from ccm_planning._common.series import blurred, ramp, running_sum, wrapped
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.wheeled.segments import Leg
from ccm_planning._fit.wheeled.stops import SWING, Join

Poses = Callable[[Array], Array]
"""From rising times to rows of x, y, heading and curvature."""
_MOST_STEPS, _BLUR, _EASING, _SQUEEZE = 400_000, 0.15, 0.6, 0.3
_ACCELERATION_NOISE, _NO_TURN, _CATCHING_UP = 0.02, 2e-3, 5


@dataclass(frozen=True)
class Motion:
    poses: Poses
    end: float
    haste: float = 1.0
    """How many times faster than the robot the rows run, or 1."""
    wanted: Callable[[Array], Array] | None = None
    """The speed not to exceed, of a path with no times of its own."""
    deviation: float = 0.0
    turns: int = 0
    reversals: int = 0
    """The legs that are driven in reverse."""


def smooth_series(times: Array, values: Array, seconds: float, is_linear: bool) -> BSpline:
    """Near the values, with no overshoot. It is blurred over so many seconds."""
    span = times[-1] - times[0]
    step = min(seconds / 3, span / 48)
    grid = np.linspace(times[0], times[-1], min(math.ceil(span / step), _MOST_STEPS) + 1)
    even = np.interp(grid, times, values) if is_linear else PchipInterpolator(times, values)(grid)
    width = max(min(seconds, span / 16) / (grid[1] - grid[0]), 3)
    return make_interp_spline(grid, blurred(even, width), k=5)


def blur_seconds(trace: Trace, haste: float) -> float:
    """Enough that noise leaves little acceleration."""
    spacing = float(np.median(np.diff(trace.times)))
    noisy = (0.21 * trace.noise**2 * spacing * haste / _ACCELERATION_NOISE**2) ** 0.2
    return float(max(_BLUR, noisy)) / haste


class _Turn(NamedTuple):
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


def _swing(recorded: BSpline, span: tuple[float, float], ends: Array, easing: float) -> BSpline:
    """As recorded, but from rest at one heading to rest at another."""
    grid = np.linspace(*span, int(np.clip(40 * (span[1] - span[0]) / easing, 100, _MOST_STEPS)))
    middles, easing = (grid[1:] + grid[:-1]) / 2, min(easing, (span[1] - span[0]) / 2)
    window = ramp((middles - span[0]) / easing) * ramp((span[1] - middles) / easing)
    moves = np.diff(recorded(grid)) * window
    spare = moves**2 / (np.abs(moves).max() + 1e-300) + 0.05 * window * np.abs(moves).mean()
    moves += (ends[1] - ends[0] - moves.sum()) * spare / max(spare.sum(), 1e-300)
    return make_interp_spline(grid, ends[0] + running_sum(moves), k=5)


class _Drive(NamedTuple):
    start: float
    end: float
    leg: Leg
    progress: BSpline
    uneased: BSpline
    winding: float

    def __call__(self, times: Array) -> Array:
        progress = self.progress(times.clip(self.start, self.end))
        return np.asarray(self.leg.poses(progress) + np.array([0, 0, self.winding, 0]))


class Assembly:
    """`headings` are those to begin and to end with, if the legs' own will not do."""

    def __init__(
        self,
        trace: Trace,
        vehicle: Vehicle,
        joins: Sequence[Join],
        legs: Sequence[Leg],
        headings: tuple[float | None, float | None],
        is_timed: bool,
    ) -> None:
        self._trace, self._vehicle, self._is_timed = trace, vehicle, is_timed
        forward = vehicle.channels["linear_x"]
        times, top = trace.times, forward.high
        speeds = np.diff(trace.progress[trace.vertices]) / np.diff(times[trace.vertices])
        speed = float(np.percentile(speeds, 75, method="lower"))
        self._haste, braking = max(1.0, speed / top), min(speed, top) / forward.acceleration
        ample = min(braking, 2.5 * trace.tolerance.usual / max(min(speed, top), 1e-9))
        self._blur = max(blur_seconds(trace, self._haste), ample / self._haste)
        self._pieces: list[_Turn | _Drive] = []
        self._turns = 0
        rooms = [0.0, *((times[b.first] - times[a.last]) / 3 for a, b in pairwise(joins)), 0.0]
        pose, winding = self._first_pose(legs, headings[0]), 0.0
        for k, join in enumerate(joins):
            after = legs[k].poses(0.0) if k < len(legs) else pose.copy()
            if k == len(legs) and headings[1] is not None:
                after[2] = headings[1]
            heading = after[2]
            turn = self._turn(join, pose, after, (rooms[k], rooms[k + 1]))
            if k:
                has_rest = (
                    k > 1 or self._is_turn(self._pieces[0]),
                    k < len(legs) or self._is_turn(turn),
                )
                self._pieces.append(self._drive(legs[k - 1], turn.start, has_rest, winding))
            self._pieces.append(turn)
            if k < len(legs):
                winding = turn.after[2] - heading
                pose = legs[k].poses(legs[k].progress[-1]) + np.array([0, 0, winding, 0])
        self._legs = legs

    @staticmethod
    def _is_turn(piece: _Turn | _Drive) -> bool:
        return piece.end > piece.start

    def _first_pose(self, legs: Sequence[Leg], heading: float | None) -> Array:
        place = self._trace.rows.points[0]
        pose = legs[0].poses(0.0) if legs else np.array([place.real, place.imag, 0, 0])
        pose[2] = pose[2] if heading is None else heading
        return np.asarray(pose)

    def _seconds_for(self, change: Array) -> float:
        """To turn or to steer at ease."""
        field = "curvature" if self._vehicle.steers else "angular_z"
        own, size = self._vehicle.channels[field], abs(change[3 if self._vehicle.steers else 2])
        if self._vehicle.steers:
            return float(3 * size / own.acceleration + 1)
        return float(max(3.5 * size / own.top, 5 * math.sqrt(size / own.acceleration), 1))

    def _turn(self, join: Join, before: Array, after: Array, room: tuple[float, float]) -> _Turn:
        """`room` is the time that it may take from the leg before and from the one after."""
        times, headings = self._trace.times, self._trace.rows.headings
        first, middle, last = times[[join.first, join.row, join.last]]
        rows, recorded = slice(join.first, join.last + 1), None
        after[2] = before[2] + wrapped(after[2] - before[2])
        if headings is not None and np.ptp(headings[rows]) > SWING / 2 and not self._vehicle.steers:
            swing = headings[rows] - headings[join.first]
            after[2] += 2 * np.pi * round((before[2] + swing[-1] - after[2]) / (2 * np.pi))
            if last - first > 2 * _EASING / self._haste:
                series = smooth_series(times[rows], swing, self._blur, not self._is_timed)
                ends = np.array([before[2], after[2]])
                recorded = _swing(series, (first, last), ends, 1.5 * _EASING / self._haste)
        change = after - before
        if recorded is None and abs(change[3 if self._vehicle.steers else 2]) < _NO_TURN:
            moment = first if not room[0] else last if not room[1] else (first + last) / 2
            after[2] = before[2]
            return _Turn(moment, moment, before, after, None)
        self._turns += not self._vehicle.steers and (recorded is not None or abs(change[2]) > 0.05)
        if recorded is not None:
            return _Turn(first, last, before, after, recorded)
        squeeze, seconds = _SQUEEZE / self._haste, self._seconds_for(change) / self._haste
        spare = min(max(last - first - seconds, 0) / 2, _EASING)
        start, end = max(first + spare, last - spare - seconds), last - spare
        if end - start < squeeze:
            reach = squeeze / (2 if all(room) else 1)
            start = min(start, max(middle - reach, first - room[0]))
            end = max(end, min(middle + reach, last + room[1]))
        return _Turn(start, end, before, after, None)

    def _drive(self, leg: Leg, end: float, has_rest: tuple[bool, bool], winding: float) -> _Drive:
        start, times, progress = self._pieces[-1].end, leg.times, leg.progress
        if end > times[-1]:
            times, progress = np.append(times, end), np.append(progress, progress[-1])
        if start < times[0]:
            times, progress = np.append(start, times), np.append(0.0, progress)
        series = smooth_series(times, progress, self._blur, not self._is_timed)
        if not any(has_rest):
            return _Drive(start, end, leg, series, series, winding)
        half = int(np.clip(6 * (end - start) / self._blur, 100, _MOST_STEPS))
        grid, step = np.linspace(start, end, 2 * half + 1, retstep=True)
        eased, length = series(grid), progress[-1]
        if has_rest[0]:
            eased[: half + 1] = self._eased(eased[: half + 1], step)
        if has_rest[1]:
            eased[half:] = length - self._eased(length - eased[half:][::-1], step)[::-1]
        return _Drive(start, end, leg, make_interp_spline(grid, eased, k=5), series, winding)

    def _eased(self, progress: Array, step: float) -> Array:
        """From rest at 0. It makes up for that gently, and is on time again by the middle."""
        seconds, steps = step * (np.arange(len(progress) - 1) + 0.5), np.diff(progress).clip(min=0)
        forward = self._vehicle.channels["linear_x"]
        speed = min(
            steps[seconds <= seconds[0] + _EASING / 2 / self._haste].max() / step, forward.high
        )
        braking = speed / forward.acceleration
        easing = max(_EASING, 4.5 * braking, 5 * math.sqrt(forward.lag * braking)) / self._haste
        reach = min(_CATCHING_UP * easing, step * len(steps))
        moves = steps * ramp(seconds / min(easing, reach / 2))
        spare = moves * (1 - ramp(2 * seconds / reach - 1))
        if spare.sum() < 0.05 * (missing := progress[0] + (steps - moves).sum()):
            spare = ramp(2 * seconds / reach) * (1 - ramp(2 * seconds / reach - 1))
        return running_sum(moves + missing * spare / max(spare.sum(), 1e-300))

    def _each(self, times: Array, value: Callable[[_Turn | _Drive, Array], Array]) -> Array:
        pieces = [piece for piece in self._pieces if self._is_turn(piece)] or self._pieces[:1]
        cuts = np.searchsorted(times, [piece.start for piece in pieces[1:]])
        parts = zip(pieces, np.split(times, cuts), strict=True)
        return np.concatenate([value(piece, own) for piece, own in parts if len(own)])

    def _wanted(self, times: Array) -> Array:
        def speed(piece: _Turn | _Drive, own: Array) -> Array:
            return np.inf + own if isinstance(piece, _Turn) else np.asarray(piece.uneased(own, 1))

        return self._each(times, speed)

    def motion(self) -> Motion:
        return Motion(
            lambda times: self._each(times, lambda piece, own: piece(own)),
            float(self._trace.times[-1]),
            self._haste,
            None if self._is_timed else self._wanted,
            max((leg.deviation for leg in self._legs), default=0.0),
            int(self._turns),
            sum(leg.gear < 0 for leg in self._legs),
        )
