"""Formations: each robot's path is an offset ahead along a centre path, and to its left.

Such a formation bends with the path, so no robot in it has to slide sideways.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ccm_planning._clean.planar_path import PlanarRows, Tolerance, planar_path_of
from ccm_planning._clean.wheeled_robot import TimedBy, WheeledRobot
from ccm_planning._common.series import running_sum
from ccm_planning._fit.wheeled.manoeuvres import motion_of
from ccm_planning._fit.wheeled.motion import WheeledMotion
from ccm_planning._retime.local_scaling import scale_locally

_STEP = 0.04  # s, between the rows of an offset path
_MAX_STEPS = 400_000  # in an offset path
_WIDTHS_IN_A_RADIUS = 1.3  # the centre's least turning radius, in largest sideways offsets


def _shifted(
    centre: WheeledMotion, rows: PlanarRows, offset: tuple[float, float], width: float, lap: bool
) -> PlanarRows:
    """The rows at an offset from the centre. `width` is the largest sideways offset of any robot.

    Past an end the path runs straight on, or round again if it is a `lap`.
    """
    count = int(np.clip(math.ceil(centre.overspeed * centre.end / _STEP), 50, _MAX_STEPS))
    times = np.linspace(0, centre.end, count + 1)
    x, y, headings, _ = centre.poses(times).T
    points, (ahead, left) = x + 1j * y, offset
    if ahead:
        steps = np.diff(points)
        turns = max(width, 1e-6) * np.abs(np.diff(headings)) * (np.abs(steps) < 1e-12)
        along = running_sum(np.abs(steps) + turns)
        wanted = along + ahead
        lap = lap and along[-1] > 0
        inside = wanted % along[-1] if lap else wanted.clip(0, along[-1])
        points, facing = (np.interp(inside, along, own) for own in (points, headings))
        if not lap:
            forward = (steps * np.exp(-1j * headings[1:])).real
            gears = np.sign(forward[np.abs(forward) > 1e-9])
            gear = np.where(wanted < 0, gears[0], gears[-1]) if len(gears) else 1
            points = points + (wanted - inside) * gear * np.exp(1j * facing)
        headings = np.unwrap(facing)
    assert rows.times is not None
    lines = rows.lines[np.searchsorted(rows.times, times).clip(max=len(rows.lines) - 1)]
    points = points + 1j * left * np.exp(1j * headings)
    return PlanarRows(rows.origin, lines, points, times, headings)


def _centre(robots: Sequence[WheeledRobot], width: float) -> WheeledRobot:
    """A virtual robot with no offset, whose bends leave room for the robots on the inside."""
    first = max(robots, key=lambda robot: 1 / robot.vehicle.max_curvature)
    vehicle, channels = first.vehicle, dict(first.vehicle.channels)
    if vehicle.steers:
        top = 1 / (1 / vehicle.max_curvature + width)
        channels["curvature"] = replace(channels["curvature"], low=-top, high=top)
    offset = complex(*first.agent.reference.offset)
    position = vehicle.position - offset * np.exp(1j * vehicle.heading)
    centre = replace(first, vehicle=replace(vehicle, position=complex(position), channels=channels))
    centre.path = first.path
    return centre


def in_formation(
    robots: Sequence[WheeledRobot], rests: bool
) -> tuple[WheeledMotion, list[WheeledMotion]]:
    """The motion of the centre, and that of each robot. The robots must have the same rows."""
    width = max(abs(robot.agent.reference.offset[1]) for robot in robots)
    centre = _centre(robots, width)
    fitted = scaled = motion_of(centre, 1 / (_WIDTHS_IN_A_RADIUS * width) if width else math.inf)
    if centre.timed_by is not TimedBy.TIMES:
        times, progress, _ = scale_locally([(fitted, centre.vehicle)], fitted.end, True, rests)
        poses = make_interp_spline(times, fitted.poses(progress), k=5)
        scaled = WheeledMotion(poses, float(times[-1]))
    usual, widest = centre.path.tolerance
    motions = []
    for robot in robots:
        reference = robot.agent.reference
        rows = _shifted(scaled, centre.path.rows, reference.offset, width, reference.laps > 1)
        member = replace(robot, rows=rows)
        member.path = planar_path_of(rows, Tolerance(usual / 3, widest))
        motions.append(replace(motion_of(member), speed_limit=None))
    deviation = fitted.deviation + max(motion.deviation for motion in motions)
    return replace(fitted, deviation=deviation), motions
