"""The stretches of a path between its joins, each a smooth curve that is driven in one gear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Trace, progress_along
from ccm_planning._common.series import Indices, wrapped
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.polyline import Guide
from ccm_planning._fit.rounding_by_least_squares import TooSharpError, fitted_curve
from ccm_planning._fit.wheeled.stops import CUSP, Join

_CURVATURE_NOISE, _COMFORT, _MOST_NODES_IN_A_BEND = 0.03, 0.6, 30
_SMOOTHING_TOLERANCES = 1.8, 20
_SMALL_TURN, _TURNING_SECONDS, _FACING_AWAY, _NEGLIGIBLE = 0.15, 1.5, -0.5, 1e-3
_SPEED_SLACK, _ONWARD, _RADII_IN_REVERSE = 1.1, math.pi / 4, 5


@dataclass(frozen=True)
class Leg:
    poses: BSpline
    """x, y, heading and curvature, over the progress."""
    times: Array
    progress: Array
    """At each of those times, from 0 to the leg's length."""
    gear: int
    deviation: float


class Stretch:
    """A leg before it is fitted."""

    def __init__(
        self, trace: Trace, start: Join, end: Join, vehicle: Vehicle, sharpest: float
    ) -> None:
        points, inner = trace.rows.points, trace.vertices
        inner = inner[slice(*np.searchsorted(inner, [start.last + 1, end.first]))]
        for row in (start.row, end.row):
            is_near = np.abs(points[inner] - points[row]) < 0.6 * trace.cell
            is_next = np.abs(trace.progress[inner] - trace.progress[row]) < 2 * trace.cell
            inner = inner[~(is_near & is_next)]
        self.trace, self.start, self.end = trace, start, end
        self.vertices: Indices = np.concatenate([[start.row], inner, [end.row]])
        corners = points[self.vertices]
        self.length, self._sharpest = float(np.abs(np.diff(corners)).sum()), sharpest
        spacing = self.length / max(end.first - start.last, 1)
        noisy = (0.265 * trace.noise**2 * spacing / _CURVATURE_NOISE**2) ** 0.2
        comfort = _COMFORT * vehicle.cruise / vehicle.channels["angular_z"].top
        shortest, longest = (share * trace.tolerance.usual for share in _SMOOTHING_TOLERANCES)
        self._smoothing = min(max(noisy, shortest, comfort), longest)
        is_exact = trace.noise < _NEGLIGIBLE * trace.tolerance.usual
        is_pinned = is_exact or start.first > 0, is_exact or end.last < len(points) - 1
        finest = max(self._smoothing, 1 / sharpest) / _MOST_NODES_IN_A_BEND
        self.guide = Guide(corners, trace.tolerance, is_pinned, finest)
        reach = max(3 * trace.tolerance.usual, 4 * noisy)
        self.directions = list(self.guide.end_directions(reach, 3 if is_exact else 2))
        self.gear = 1

    def facing(self, side: int) -> float:
        return self.directions[side] + math.pi * (self.gear < 0)

    def face(self, side: int, heading: float) -> None:
        self.directions[side] = heading + math.pi * (self.gear < 0)

    def stated_gear(self) -> int | None:
        rows, vertices = self.trace.rows, self.vertices
        chords = np.diff(rows.points[vertices])
        if rows.headings is not None:
            facing = np.exp(1j * rows.headings[[self.start.last, *vertices[1:-1], self.end.first]])
            agreement = ((facing[1:] + facing[:-1]) * chords.conj()).real.sum() / 2
            return -1 if agreement < _FACING_AWAY * self.length else 1
        if rows.speeds is not None and rows.speeds.min() < -0.1 * np.abs(rows.speeds).max():
            return -1 if rows.speeds[self.start.row : self.end.row + 1].sum() < 0 else 1
        return None

    def fitted(self) -> Leg:
        trace, (first, last) = self.trace, self.directions
        progress = progress_along(trace.rows.points, self.vertices)
        try:
            curve = fitted_curve(self.guide, (first, last), self._smoothing, self._sharpest)
        except TooSharpError as error:
            error.row = self.start.row + int(np.argmin(np.abs(progress - error.along)))
            raise
        shape = make_interp_spline(curve.along, curve.points - curve.points[0], k=5)
        slope, bend = shape(curve.along, 1), shape(curve.along, 2)
        columns = [
            curve.points.real,
            curve.points.imag,
            np.unwrap(np.angle(self.gear * slope)),
            self.gear * (bend * slope.conj()).imag / np.abs(slope) ** 3,
        ]
        progress[[0, -1]] = 0, curve.along[-1]
        return Leg(
            make_interp_spline(curve.along, np.column_stack(columns), k=5),
            trace.times[self.start.row : self.end.row + 1],
            progress,
            self.gear,
            curve.deviation,
        )


def _is_cusp(before: Stretch, after: Stretch, vehicle: Vehicle) -> bool:
    angle = abs(wrapped(after.directions[0] - before.directions[1]))
    return vehicle.steers or angle > CUSP


def _is_too_fast_to_reverse(stretch: Stretch, vehicle: Vehicle) -> bool:
    times, progress = (
        own[stretch.vertices] for own in (stretch.trace.times, stretch.trace.progress)
    )
    speeds = np.diff(progress) / np.diff(times)
    return bool(np.median(speeds) > -_SPEED_SLACK * vehicle.channels["linear_x"].low)


def _turned_round(stretch: Stretch, vehicle: Vehicle) -> bool:
    """After a wait, a way back that is too fast for reverse gear was driven forwards."""
    times, start = stretch.trace.times, stretch.start
    has_waited = times[start.last] - times[start.first] > _TURNING_SECONDS
    return bool(has_waited and not vehicle.steers and _is_too_fast_to_reverse(stretch, vehicle))


def choose_gears(stretches: Sequence[Stretch], vehicle: Vehicle, must_align: bool) -> None:
    """By the headings or signed speeds. With neither, the gear changes at each cusp, and a robot
    that faces away sets out in reverse if a cusp follows, or if it steers and the way is short."""
    first = stretches[0]
    faces_away = math.cos(first.directions[0] - vehicle.heading) < _FACING_AWAY
    has_cause = (
        (
            len(stretches) > 1
            and _is_cusp(first, stretches[1], vehicle)
            and _is_too_fast_to_reverse(first, vehicle)
            <= _is_too_fast_to_reverse(stretches[1], vehicle)
        )
        or vehicle.speed < 0
        or (must_align and first.length < _RADII_IN_REVERSE / vehicle.sharpest)
    )
    first.gear = first.stated_gear() or (-1 if faces_away and has_cause else 1)
    for before, after in pairwise(stretches):
        if before.gear > 0:
            backs = _is_cusp(before, after, vehicle) and not _turned_round(after, vehicle)
        else:
            backs = abs(wrapped(after.directions[0] - before.directions[1])) < _ONWARD
        after.gear = after.stated_gear() or (-1 if backs else 1)


def align(stretches: Sequence[Stretch], vehicle: Vehicle) -> None:
    """Legs meet with one heading, unless the robot is to turn on the spot between them."""
    for before, after in pairwise(stretches):
        turn = wrapped(after.facing(0) - before.facing(1))
        if vehicle.steers or abs(turn) < _SMALL_TURN * (1 + (before.gear != after.gear)):
            middle = before.facing(1) + turn / 2
            before.face(1, middle)
            after.face(0, middle)
