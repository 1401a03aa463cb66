"""The formation's shape, and each robot's own path beside the path of its centre."""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.polyline import SPACING, Polyline, arc_lengths
from ccm_planning._online.requests import Points

Offsets = Mapping[str, complex]  # m, each robot's from the centre, as ahead + i left
_GRID_METRES = 0.15  # the length over which a grid planner's staircase is smoothed
_RADIUS_PER_WIDTH = 1.4  # corners are rounded to this many times the largest sideways offset
_MAX_ROUNDINGS = 80  # passes of smoothing


def offsets_of(plan: FleetTrajectory) -> dict[str, complex]:
    """Each robot's offset, ahead + i left: the model's `offset`, or else as its plan starts."""
    agents = plan.network.agents
    if any(any(agent.reference.offset) for agent in agents.values()):
        return {name: complex(*agent.reference.offset) for name, agent in agents.items()}
    rows = {name: (plan.start[plan.columns[name]], w) for name, w in plan.wheels.items()}
    places = {name: complex(row[w.x], row[w.y]) for name, (row, w) in rows.items()}
    facing = [cmath.rect(1, row[w.yaw]) for row, w in rows.values()]
    heading = cmath.phase(sum(facing) if abs(sum(facing)) > 0.1 else facing[0])
    centre = sum(places.values()) / len(places)
    return {name: (place - centre) * cmath.rect(1, -heading) for name, place in places.items()}


def pose_of(offsets: Sequence[complex], places: Sequence[complex]) -> tuple[complex, complex]:
    """The centre and the unit heading at which the shape best fits these places."""
    shape, points = np.array(offsets), np.array(places)
    turn = np.vdot(shape - shape.mean(), points - points.mean())
    heading = turn / abs(turn) if abs(turn) > 1e-9 else 1.0
    return complex(points.mean() - heading * shape.mean()), complex(heading)


def _rounded(points: Points, radius: float) -> Points:
    """Smooth points that are `SPACING` apart, and further where they bend within `radius`."""
    points = gaussian_filter1d(points, _GRID_METRES / SPACING, mode="nearest")
    for _ in range(_MAX_ROUNDINGS):
        slopes = np.gradient(points)
        turns = np.abs(np.gradient(np.unwrap(np.angle(slopes))))
        if not (is_tight := turns * radius > np.abs(slopes)).any():
            break
        near = maximum_filter1d(is_tight * 1.0, 1 + 2 * int(radius / SPACING))
        weight = gaussian_filter1d(near, radius / 2 / SPACING)
        smoother = gaussian_filter1d(points, radius / 4 / SPACING, mode="nearest")
        points = points + weight * (smoother - points)
    return points


def lines_of(
    centre: Polyline, offsets: Offsets, behind: Points, turning_radius: float
) -> dict[str, Polyline]:
    """Each robot's path. `behind` is the path that the centre came by, where the last robots are.

    Robots abreast need the corners rounded, or the inner one would have to turn back.
    """
    if not any(offsets.values()):
        return dict.fromkeys(offsets, centre)
    steps, headings = np.diff(centre.points), centre.headings
    if headings is not None and ((steps * np.exp(-1j * headings[:-1])).real < -1e-6).any():
        turns = np.exp(1j * headings)  # "ahead along the path" means nothing at a cusp
        return {n: replace(centre, points=centre.points + o * turns) for n, o in offsets.items()}
    width = max(abs(offset.imag) for offset in offsets.values())
    radius = _RADIUS_PER_WIDTH * width + turning_radius * (width > _GRID_METRES)
    size = max(map(abs, offsets.values())) + 4 * radius + 1
    back, ahead = behind[0] - np.r_[behind, centre.points][1], centre.direction(np.inf)
    ends = behind[0] + size * back / (abs(back) or 1), centre.points[-1] + size * ahead
    whole = np.r_[ends[0], behind, centre.points, ends[1]]
    along = arc_lengths(whole)
    along += centre.along[0] - along[1 + len(behind)]
    grid = np.arange(along[0], along[-1] + 2 * SPACING, SPACING)
    middle = _rounded(np.interp(grid, along, whole), max(radius, SPACING))
    facing = np.unwrap(np.angle(np.gradient(middle)))
    # A corner near the end must not move the end.
    miss = centre.points[-1] - np.interp(centre.along[-1], grid, middle)
    shift = miss * np.clip(1 + (centre.along - centre.along[-1]) / (4 * radius + 1), 0, 1) ** 2
    cut = np.abs(np.interp(centre.along, grid, middle) + shift - centre.points).max()
    lengths, lines = arc_lengths(middle), {}  # a staircase is longer than the path that is driven
    for name, offset in offsets.items():
        own = np.interp(centre.along, grid, lengths) + offset.real
        across = 1j * offset.imag * np.exp(1j * np.interp(own, lengths, facing))
        points = np.interp(own, lengths, middle) + across + shift
        lines[name] = replace(centre, points=points, headings=None, cut=float(cut))
    return lines
