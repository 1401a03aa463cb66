"""Where a path must come to rest: at a cusp, a sharp corner, or a turn on the spot."""

from typing import NamedTuple

import numpy as np

from ccm_planning._clean.planar_path import Trace
from ccm_planning._common.series import Indices, Points, running_sum

CUSP, _SHARP, _CORNER = np.radians([160, 105, 25])
SWING = 0.6
"""A change of heading within one cell that shows a turn on the spot, in rad."""
_WAIT_SECONDS, _WAIT_CELLS, _REACH_CELLS, _TINY = 1.0, 4, 1.5, 1e-4


class Join(NamedTuple):
    row: int
    first: int
    last: int
    """The rows at which the path stands there."""


def standing_at(trace: Trace, row: int) -> Join:
    points, vertices = trace.rows.points, trace.vertices
    cell = int(np.searchsorted(vertices, row))
    low, high = vertices[max(cell - 2, 0)], vertices[min(cell + 2, len(vertices) - 1)]
    radius = max(0.2 * trace.cell, 3 * trace.remainder)
    near = low + np.flatnonzero(np.abs(points[low : high + 1] - points[row]) <= radius)
    beyond = low + np.flatnonzero(np.abs(points[low : high + 1] - points[row]) > trace.cell)
    before, after = beyond[beyond < row].max(initial=-1), beyond[beyond > row].min(initial=high + 1)
    return Join(row, int(near[near > before][0]), int(near[near < after][-1]))


def _directions(trace: Trace, rows: Indices) -> tuple[Points, Points]:
    """Into and out of each row's place, over somewhat more than a cell."""
    corners = trace.rows.points[trace.vertices]
    along, reach = running_sum(np.abs(np.diff(corners))), _REACH_CELLS * trace.cell
    behind, here, ahead = (
        np.interp(trace.progress[rows] + k * reach, along, corners) for k in (-1, 0, 1)
    )
    into, out = here - behind, ahead - here
    into, out = into + _TINY * out, out + _TINY * into
    return into / np.maximum(np.abs(into), 1e-300), out / np.maximum(np.abs(out), 1e-300)


def _apex(trace: Trace, vertex: int, outward: complex) -> int:
    """The row that reaches furthest into a corner; of several, the middle one."""
    vertices, points = trace.vertices, trace.rows.points
    rows = np.arange(vertices[vertex - 1], vertices[vertex + 1] + 1)
    rows = rows[np.abs(points[rows] - points[vertices[vertex]]) < 1.5 * trace.cell]
    depths = (points[rows] * np.conj(outward)).real
    deepest = rows[depths >= depths.max() - 1e-9]
    return int(deepest[len(deepest) // 2])


def _spot_turns(trace: Trace, corners: list[int]) -> Indices:
    """The rows at which the heading swings, or the path waits and then takes a new direction."""
    vertices, times, headings = trace.vertices, trace.times, trace.rows.headings
    arrivals, departures = times[vertices[:-1]], times[vertices[1:] - 1]
    middles = np.searchsorted(times, (arrivals + departures) / 2)
    if headings is not None:
        highs, lows = (
            way.reduceat(headings[:-1], vertices[:-1]) for way in (np.maximum, np.minimum)
        )
        return np.asarray(middles[highs - lows > SWING])
    dwells = departures - arrivals
    waits = middles[dwells > max(_WAIT_SECONDS, _WAIT_CELLS * np.percentile(dwells, 25))]
    known = np.sort(np.append(trace.progress[corners], [-np.inf, np.inf]))
    after = np.searchsorted(known, along := trace.progress[waits])
    waits = waits[np.minimum(known[after] - along, along - known[after - 1]) > 2 * trace.cell]
    into, out = _directions(trace, waits)
    return np.asarray(waits[np.abs(np.angle(out * into.conj())) > _CORNER])


def joins_of(trace: Trace, turns_on_the_spot: bool) -> list[Join]:
    """In order, with the path's two ends. Any two are most of a cell apart, unless it stands."""
    points, (into, out) = trace.rows.points, _directions(trace, trace.vertices)
    angles = np.abs(np.angle(out * into.conj()))
    least = _SHARP if turns_on_the_spot else CUSP - 0.3
    rows = [
        _apex(trace, k, into[k] - out[k])
        for k in (1 + np.flatnonzero(angles[1:-1] > least)).tolist()
    ]
    rows += _spot_turns(trace, rows).tolist() if turns_on_the_spot else []
    joins = [standing_at(trace, 0)]
    for join in (standing_at(trace, row) for row in [*sorted(rows), len(points) - 1]):
        before = joins[-1]
        if np.abs(points[before.row : join.row + 1] - points[before.row]).max() < 0.8 * trace.cell:
            row = join.row if join.row == len(points) - 1 and len(joins) > 1 else before.row
            joins[-1] = Join(row, before.first, max(join.last, before.last))
        else:
            first = max(join.first, min(before.last + 1, join.row))
            joins[-1] = before._replace(last=min(before.last, first - 1))
            joins.append(join._replace(first=first))
    return joins
