"""Where a path must come to rest: at a cusp, a sharp corner, or a turn on the spot."""

from typing import NamedTuple

import numpy as np

from ccm_planning._clean.planar_path import PlanarPath
from ccm_planning._common.series import Points, running_sum
from ccm_planning._common.types import Indices

CUSP = np.radians(160)  # a larger change of direction reverses the robot
_SHARP = np.radians(105)  # a larger one is a turn on the spot, for a robot that can
_CORNER = np.radians(25)  # so is a larger one after a wait
SPOT_TURN = 0.6  # rad, a change of heading between two vertices that shows a turn on the spot
_WAIT_SECONDS = 1.0  # s, the least time between two vertices that is a wait
_WAIT_RATIO = 4  # a wait is also this many times the lower quartile of those times
_REACH = 1.5  # in units of the path's resolution, over which a direction is measured
_TINY = 1e-4  # the weight of the other direction, which stands in at the path's ends


class PathStop(NamedTuple):
    """A stop at `row`. The path stands there from row `first` to row `last`."""

    row: int
    first: int
    last: int


def stop_at(path: PlanarPath, row: int) -> PathStop:
    points, vertices = path.rows.points, path.vertices
    vertex = int(np.searchsorted(vertices, row))
    low, high = vertices[max(vertex - 2, 0)], vertices[min(vertex + 2, len(vertices) - 1)]
    radius = max(0.2 * path.resolution, 3 * path.residual_noise)
    near = low + np.flatnonzero(np.abs(points[low : high + 1] - points[row]) <= radius)
    beyond = low + np.flatnonzero(np.abs(points[low : high + 1] - points[row]) > path.resolution)
    before, after = beyond[beyond < row].max(initial=-1), beyond[beyond > row].min(initial=high + 1)
    return PathStop(row, int(near[near > before][0]), int(near[near < after][-1]))


def _directions(path: PlanarPath, rows: Indices) -> tuple[Points, Points]:
    """The unit directions into and out of each of these rows."""
    corners = path.rows.points[path.vertices]
    along, reach = running_sum(np.abs(np.diff(corners))), _REACH * path.resolution
    behind, here, ahead = (
        np.interp(path.distance[rows] + k * reach, along, corners) for k in (-1, 0, 1)
    )
    into, out = here - behind, ahead - here
    into, out = into + _TINY * out, out + _TINY * into
    return into / np.maximum(np.abs(into), 1e-300), out / np.maximum(np.abs(out), 1e-300)


def _apex(path: PlanarPath, vertex: int, outward: complex) -> int:
    """The row that reaches furthest into a corner; of several, the middle one."""
    vertices, points = path.vertices, path.rows.points
    rows = np.arange(vertices[vertex - 1], vertices[vertex + 1] + 1)
    rows = rows[np.abs(points[rows] - points[vertices[vertex]]) < 1.5 * path.resolution]
    depths = (points[rows] * np.conj(outward)).real
    deepest = rows[depths >= depths.max() - 1e-9]
    return int(deepest[len(deepest) // 2])


def _spot_turns(path: PlanarPath, corners: list[int]) -> Indices:
    """The rows at which the heading swings, or the path waits and then takes a new direction."""
    vertices, times, headings = path.vertices, path.times, path.rows.headings
    arrivals, departures = times[vertices[:-1]], times[vertices[1:] - 1]
    middles = np.searchsorted(times, (arrivals + departures) / 2)
    if headings is not None:
        highs = np.maximum.reduceat(headings[:-1], vertices[:-1])
        lows = np.minimum.reduceat(headings[:-1], vertices[:-1])
        return np.asarray(middles[highs - lows > SPOT_TURN])
    dwells = departures - arrivals
    waits = middles[dwells > max(_WAIT_SECONDS, _WAIT_RATIO * np.percentile(dwells, 25))]
    known = np.sort(np.append(path.distance[corners], [-np.inf, np.inf]))
    after = np.searchsorted(known, along := path.distance[waits])
    waits = waits[np.minimum(known[after] - along, along - known[after - 1]) > 2 * path.resolution]
    into, out = _directions(path, waits)
    return np.asarray(waits[np.abs(np.angle(out * into.conj())) > _CORNER])


def stops_of(path: PlanarPath, turns_on_the_spot: bool) -> list[PathStop]:
    """The stops in order, with the path's two ends. Stops at almost one position are merged."""
    points, (into, out) = path.rows.points, _directions(path, path.vertices)
    angles = np.abs(np.angle(out * into.conj()))
    least = _SHARP if turns_on_the_spot else CUSP - 0.3
    corners = 1 + np.flatnonzero(angles[1:-1] > least)
    rows = [_apex(path, k, into[k] - out[k]) for k in corners.tolist()]
    rows += _spot_turns(path, rows).tolist() if turns_on_the_spot else []
    stops = [stop_at(path, 0)]
    for stop in (stop_at(path, row) for row in [*sorted(rows), len(points) - 1]):
        before = stops[-1]
        distance = np.abs(points[before.row : stop.row + 1] - points[before.row]).max()
        if distance < 0.8 * path.resolution:
            row = stop.row if stop.row == len(points) - 1 and len(stops) > 1 else before.row
            stops[-1] = PathStop(row, before.first, max(stop.last, before.last))
        else:
            first = max(stop.first, min(before.last + 1, stop.row))
            stops[-1] = before._replace(last=min(before.last, first - 1))
            stops.append(stop._replace(first=first))
    return stops
