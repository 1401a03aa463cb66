"""A wheeled robot's path in the plane, without noise or outliers and reduced to a polyline."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.noise_in_plane import cleaned, outliers
from ccm_planning._common.series import Points, rising, running_sum
from ccm_planning._common.types import Indices

_RESOLUTION_FRACTION = 0.7  # of the tolerance, the least distance between vertices
_MAX_DRIFT = 2  # tolerances by which a standing robot's pose may drift
_KINK = 1.0  # rad, a change of direction at a vertex that counts as a kink
_MIN_KINKS = 3  # close together, to count as drift
_MIN_ROWS_PER_VERTEX = 4  # with fewer, the robot is driving


class Tolerance(NamedTuple):
    """How far the plan may be from the path, in m."""

    usual: float
    widest: float  # applies where the robot cannot turn within the usual one


@dataclass(frozen=True)
class PlanarRows:
    """The rows of a planar path, with the file and the lines that they came from."""

    origin: str
    lines: Indices
    points: Points
    times: Array | None = None
    headings: Array | None = None
    speeds: Array | None = None

    def at(self, chosen: Indices | slice) -> "PlanarRows":
        parts = (self.times, self.headings, self.speeds)
        picked = (None if part is None else part[chosen] for part in parts)
        return PlanarRows(self.origin, self.lines[chosen], self.points[chosen], *picked)


@dataclass(frozen=True)
class PlanarPath:
    """The cleaned rows, their polyline, and what cleaning found."""

    rows: PlanarRows
    tolerance: Tolerance
    resolution: float  # m; a shorter motion has no direction
    vertices: Indices  # the first and last row, and each that is `resolution` from the one before
    distance: Array  # m, each row's distance along the polyline; it never falls
    noise: float  # m, a standard deviation
    residual_noise: float  # m, the same after filtering
    drift: float  # m, how far the rows drifted while the robot stood
    outlier_lines: Indices
    final_heading: float | None = None

    @property
    def times(self) -> Array:
        assert self.rows.times is not None
        return self.rows.times

    def with_rows(self, **changes: Array | None) -> "PlanarPath":
        return replace(self, rows=replace(self.rows, **changes))  # type: ignore[arg-type]


def _vertices(points: Points, resolution: float) -> Indices:
    chosen, anchor = [0], complex(points[0])
    for index, point in enumerate(points.tolist()):
        if abs(point - anchor) >= resolution:
            chosen.append(index)
            anchor = point
    if len(chosen) > 1 and abs(points[-1] - points[chosen[-2]]) >= resolution:
        chosen.pop()
    return np.array([*chosen, len(points) - 1] if chosen[-1] < len(points) - 1 else chosen)


def _drifting_runs(corners: Points, reach: float) -> list[tuple[int, int]]:
    """The first and last vertex of each run that kinks repeatedly within `reach` of its centre."""
    chords = np.diff(corners)
    kinks = (1 + np.flatnonzero(np.abs(np.angle(chords[1:] * chords[:-1].conj())) > _KINK)).tolist()
    found, first = [], 0
    for last in range(1, len(kinks) + 1):
        if last < len(kinks):
            run = corners[kinks[first] : kinks[last] + 1]
            if np.abs(run - run.mean()).max() <= reach:
                continue
        if last - first >= _MIN_KINKS:
            found.append((kinks[first], kinks[last - 1]))
        first = last
    return found


def _without_drift(points: Points, vertices: Indices, reach: float) -> tuple[Indices, float]:
    """Reduce each drift of a standing robot's pose to one vertex. Also gives the largest, in m."""
    corners, chosen, drift = points[vertices], vertices.copy(), 0.0
    for first, last in _drifting_runs(corners, reach):
        rows = np.arange(vertices[first], vertices[last] + 1)
        centre = points[rows].mean()
        radius = float((offsets := np.abs(points[rows] - centre)).max())
        if radius > reach or len(rows) < _MIN_ROWS_PER_VERTEX * (last - first):
            continue
        while first > 1 and abs(corners[first - 1] - centre) <= radius:
            first -= 1
        while last < len(corners) - 2 and abs(corners[last + 1] - centre) <= radius:
            last += 1
        chosen[first : last + 1], drift = rows[offsets.argmin()], max(drift, radius)
    return np.unique(chosen), drift


def distance_along(points: Points, vertices: Indices) -> Array:
    """The distance along the polyline of each row from the first vertex to the last."""
    chords = np.diff(points[vertices])
    lengths, rows = np.abs(chords), np.arange(vertices[0], vertices[-1] + 1)
    span = np.minimum(np.searchsorted(vertices, rows, "right") - 1, len(chords) - 1)
    along = ((points[rows] - points[vertices[span]]) * chords[span].conj()).real
    along = np.clip(along / np.maximum(lengths[span], 1e-300), 0, lengths[span])
    return rising(running_sum(lengths)[span] + along)


def planar_path_of(rows: PlanarRows, tolerance: Tolerance) -> PlanarPath:
    off = outliers(rows.points, 2 * tolerance.usual)
    outlier_lines, points = rows.lines[off], rows.points.copy()
    if len(off):
        instants = np.arange(len(points)) if rows.times is None else rows.times
        points[off] = np.interp(instants[off], np.delete(instants, off), np.delete(points, off))
    points, noise, residual_noise = cleaned(points, rows.times, tolerance.usual)
    resolution = max(_RESOLUTION_FRACTION * tolerance.usual, 6 * residual_noise)
    reach = min(_MAX_DRIFT * tolerance.usual, tolerance.widest)
    vertices, drift = _without_drift(points, _vertices(points, resolution), reach)
    rows, distance = replace(rows, points=points), distance_along(points, vertices)
    return PlanarPath(
        rows, tolerance, resolution, vertices, distance, noise, residual_noise, drift, outlier_lines
    )
