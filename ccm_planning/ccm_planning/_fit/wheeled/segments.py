"""The segments of a path between its stops, each a smooth curve that is driven in one gear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import PlanarPath, distance_along
from ccm_planning._common.series import wrapped
from ccm_planning._common.types import Indices
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.polyline import GuidePolyline
from ccm_planning._fit.rounding_by_least_squares import TooSharpError, fitted_curve
from ccm_planning._fit.wheeled.stops import CUSP, PathStop

_CURVATURE_NOISE = 0.03  # 1/m, that noise may leave after smoothing
_RADIUS_FRACTION = 0.6  # of the turning radius at cruising speed, as a smoothing length
_MAX_NODES_IN_A_BEND = 30  # for each smoothing length or turning radius
_SMOOTHING_TOLERANCES = 1.8, 20  # the least and greatest smoothing length, in tolerances
_SMALL_TURN = 0.15  # rad; segments that meet at a smaller angle are bent to one heading
_TURNING_SECONDS = 1.5  # s, a wait in which the robot may have turned round
_FACING_AWAY = -0.5  # the cosine of the angle to the path, below which the robot faces away
_NEGLIGIBLE = 1e-3  # of the tolerance; rows with less noise count as exact
_SPEED_SLACK = 1.1  # times the top reverse speed, above which a segment was driven forwards
_ONWARD = math.pi / 4  # rad; a reversing robot stays in reverse if the direction changes by less
_RADII_IN_REVERSE = 5  # turning radii; a car that faces away reverses along a shorter segment


@dataclass(frozen=True)
class Segment:
    """The fitted curve between two stops."""

    poses: BSpline  # x, y, heading and curvature, as functions of the distance
    times: Array
    distance: Array  # m at each of those times, from 0 to the segment's length
    gear: int  # 1 forwards, -1 in reverse
    deviation: float


class SegmentDraft:
    """A segment before it is fitted, whose gear and end directions can still be changed."""

    def __init__(
        self, path: PlanarPath, stops: Sequence[PathStop], vehicle: Vehicle, max_curvature: float
    ) -> None:
        (start, end), points, inner = stops, path.rows.points, path.vertices
        inner = inner[slice(*np.searchsorted(inner, [start.last + 1, end.first]))]
        for row in (start.row, end.row):
            is_near = np.abs(points[inner] - points[row]) < 0.6 * path.resolution
            is_next = np.abs(path.distance[inner] - path.distance[row]) < 2 * path.resolution
            inner = inner[~(is_near & is_next)]
        self.path, self.start, self.end = path, start, end
        self.vertices: Indices = np.concatenate([[start.row], inner, [end.row]])
        corners = points[self.vertices]
        self.length, self._max_curvature = float(np.abs(np.diff(corners)).sum()), max_curvature
        spacing = self.length / max(end.first - start.last, 1)
        noisy = (0.265 * path.noise**2 * spacing / _CURVATURE_NOISE**2) ** 0.2
        comfort = _RADIUS_FRACTION * vehicle.cruise / vehicle.channels["angular_z"].top
        shortest, longest = (fraction * path.tolerance.usual for fraction in _SMOOTHING_TOLERANCES)
        self._smoothing = min(max(noisy, shortest, comfort), longest)
        is_exact = path.noise < _NEGLIGIBLE * path.tolerance.usual
        is_pinned = is_exact or start.first > 0, is_exact or end.last < len(points) - 1
        finest = max(self._smoothing, 1 / max_curvature) / _MAX_NODES_IN_A_BEND
        self.polyline = GuidePolyline(corners, path.tolerance, is_pinned, finest)
        reach = max(3 * path.tolerance.usual, 4 * noisy)
        self.directions = list(self.polyline.end_directions(reach, 3 if is_exact else 2))
        self.gear = 1

    def facing(self, side: int) -> float:
        return self.directions[side] + math.pi * (self.gear < 0)

    def face(self, side: int, heading: float) -> None:
        self.directions[side] = heading + math.pi * (self.gear < 0)

    def stated_gear(self) -> int | None:
        rows, vertices = self.path.rows, self.vertices
        chords = np.diff(rows.points[vertices])
        if rows.headings is not None:
            facing = np.exp(1j * rows.headings[[self.start.last, *vertices[1:-1], self.end.first]])
            agreement = ((facing[1:] + facing[:-1]) * chords.conj()).real.sum() / 2
            return -1 if agreement < _FACING_AWAY * self.length else 1
        if rows.speeds is not None and rows.speeds.min() < -0.1 * np.abs(rows.speeds).max():
            return -1 if rows.speeds[self.start.row : self.end.row + 1].sum() < 0 else 1
        return None

    def fitted(self) -> Segment:
        path, (first, last) = self.path, self.directions
        distance = distance_along(path.rows.points, self.vertices)
        try:
            curve = fitted_curve(self.polyline, (first, last), self._smoothing, self._max_curvature)
        except TooSharpError as error:
            error.row = self.start.row + int(np.argmin(np.abs(distance - error.along)))
            raise
        shape = make_interp_spline(curve.along, curve.points - curve.points[0], k=5)
        slope, bend = shape(curve.along, 1), shape(curve.along, 2)
        columns = [
            curve.points.real,
            curve.points.imag,
            np.unwrap(np.angle(self.gear * slope)),
            self.gear * (bend * slope.conj()).imag / np.abs(slope) ** 3,
        ]
        distance[[0, -1]] = 0, curve.along[-1]
        return Segment(
            make_interp_spline(curve.along, np.column_stack(columns), k=5),
            path.times[self.start.row : self.end.row + 1],
            distance,
            self.gear,
            curve.deviation,
        )


def _is_cusp(before: SegmentDraft, after: SegmentDraft, vehicle: Vehicle) -> bool:
    angle = abs(wrapped(after.directions[0] - before.directions[1]))
    return vehicle.steers or angle > CUSP


def _is_too_fast_to_reverse(draft: SegmentDraft, vehicle: Vehicle) -> bool:
    path, vertices = draft.path, draft.vertices
    speeds = np.diff(path.distance[vertices]) / np.diff(path.times[vertices])
    return bool(np.median(speeds) > -_SPEED_SLACK * vehicle.channels["linear_x"].low)


def _turned_round(draft: SegmentDraft, vehicle: Vehicle) -> bool:
    """Whether the robot turned round: it waited, and then went back too fast for reverse gear."""
    times, start = draft.path.times, draft.start
    has_waited = times[start.last] - times[start.first] > _TURNING_SECONDS
    return bool(has_waited and not vehicle.steers and _is_too_fast_to_reverse(draft, vehicle))


def choose_gears(drafts: Sequence[SegmentDraft], vehicle: Vehicle, must_align: bool) -> None:
    """Take the gears from the headings or signed speeds, or else change gear at each cusp.

    A robot that faces away starts in reverse if a cusp follows, or if it is a car on a short path.
    """
    first = drafts[0]
    faces_away = math.cos(first.directions[0] - vehicle.heading) < _FACING_AWAY
    reverses_to_cusp = (
        len(drafts) > 1
        and _is_cusp(first, drafts[1], vehicle)
        and _is_too_fast_to_reverse(first, vehicle) <= _is_too_fast_to_reverse(drafts[1], vehicle)
    )
    is_short = must_align and first.length < _RADII_IN_REVERSE / vehicle.max_curvature
    has_cause = reverses_to_cusp or vehicle.speed < 0 or is_short
    first.gear = first.stated_gear() or (-1 if faces_away and has_cause else 1)
    for before, after in pairwise(drafts):
        if before.gear > 0:
            backs = _is_cusp(before, after, vehicle) and not _turned_round(after, vehicle)
        else:
            backs = abs(wrapped(after.directions[0] - before.directions[1])) < _ONWARD
        after.gear = after.stated_gear() or (-1 if backs else 1)


def align(drafts: Sequence[SegmentDraft], vehicle: Vehicle) -> None:
    """Give segments one heading where they meet, unless the robot turns on the spot there."""
    for before, after in pairwise(drafts):
        turn = wrapped(after.facing(0) - before.facing(1))
        if vehicle.steers or abs(turn) < _SMALL_TURN * (1 + (before.gear != after.gear)):
            middle = before.facing(1) + turn / 2
            before.face(1, middle)
            after.face(0, middle)
