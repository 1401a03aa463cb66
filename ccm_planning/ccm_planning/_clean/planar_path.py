"""A path's rows, cleaned: places, how far along each is, and the headings that can be believed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.drift import without_wander
from ccm_planning._clean.noise_in_plane import cleaned, strays
from ccm_planning._common.series import Indices, Points, rising, running_sum

_CELL_SHARE, _DRIFT_SHARE = 0.7, 2


class Tolerance(NamedTuple):
    usual: float
    widest: float
    """Where the robot cannot turn within the usual one."""


@dataclass(frozen=True)
class Rows:
    origin: str
    lines: Indices
    points: Points
    times: Array | None = None
    headings: Array | None = None
    speeds: Array | None = None

    def at(self, chosen: Indices | slice) -> "Rows":
        parts = (self.times, self.headings, self.speeds)
        picked = (None if part is None else part[chosen] for part in parts)
        return Rows(self.origin, self.lines[chosen], self.points[chosen], *picked)


@dataclass(frozen=True)
class Trace:
    rows: Rows
    tolerance: Tolerance
    cell: float
    """A motion shorter than this has no direction."""
    vertices: Indices
    """The first row, each that is a cell from the one before, and the last."""
    progress: Array
    """For each row, its distance along the line through the vertices. It never falls."""
    noise: float
    remainder: float
    """Of that noise, after cleaning."""
    wander: float
    """How far the rows drifted about while the robot stood."""
    stray_lines: Indices
    final_heading: float | None = None

    @property
    def times(self) -> Array:
        assert self.rows.times is not None
        return self.rows.times

    def with_rows(self, **changes: Array | None) -> "Trace":
        return replace(self, rows=replace(self.rows, **changes))  # type: ignore[arg-type]


def _vertices(points: Points, cell: float) -> Indices:
    chosen, anchor = [0], complex(points[0])
    for index, point in enumerate(points.tolist()):
        if abs(point - anchor) >= cell:
            chosen.append(index)
            anchor = point
    if len(chosen) > 1 and abs(points[-1] - points[chosen[-2]]) >= cell:
        chosen.pop()
    return np.array([*chosen, len(points) - 1] if chosen[-1] < len(points) - 1 else chosen)


def progress_along(points: Points, vertices: Indices) -> Array:
    """Of each row, from the first vertex to the last."""
    chords = np.diff(points[vertices])
    lengths, rows = np.abs(chords), np.arange(vertices[0], vertices[-1] + 1)
    span = np.minimum(np.searchsorted(vertices, rows, "right") - 1, len(chords) - 1)
    along = ((points[rows] - points[vertices[span]]) * chords[span].conj()).real
    along = np.clip(along / np.maximum(lengths[span], 1e-300), 0, lengths[span])
    return rising(running_sum(lengths)[span] + along)


def trace_of(rows: Rows, tolerance: Tolerance) -> Trace:
    stray = strays(rows.points, 2 * tolerance.usual)
    stray_lines, points = rows.lines[stray], rows.points.copy()
    if len(stray):
        places = np.arange(len(points)) if rows.times is None else rows.times
        points[stray] = np.interp(places[stray], np.delete(places, stray), np.delete(points, stray))
    points, noise, remainder = cleaned(points, rows.times, tolerance.usual)
    cell = max(_CELL_SHARE * tolerance.usual, 6 * remainder)
    reach = min(_DRIFT_SHARE * tolerance.usual, tolerance.widest)
    vertices, wander = without_wander(points, _vertices(points, cell), reach)
    return Trace(
        replace(rows, points=points),
        tolerance,
        cell,
        vertices,
        progress_along(points, vertices),
        noise,
        remainder,
        wander,
        stray_lines,
    )
