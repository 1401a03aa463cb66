"""A robot's rows from its place in a formation: ahead along a centre path, and to its left.

Such a formation bends with the path, so every robot in it can roll.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ccm_planning._clean.planar_path import Rows, Tolerance, trace_of
from ccm_planning._clean.wheeled_robot import Clock, Traveller
from ccm_planning._common.series import running_sum
from ccm_planning._fit.wheeled.manoeuvres import motion_of
from ccm_planning._fit.wheeled.motion import Motion
from ccm_planning._retime.local_scaling import schedule_of

_STEP, _MOST_STEPS = 0.04, 400_000
_WIDTHS_IN_A_RADIUS = 1.3


def _shifted(
    centre: Motion, origin: Rows, offset: tuple[float, float], width: float, lap: bool
) -> Rows:
    """`width` is the furthest that any robot is to the side. Past an end the path runs straight on,
    or round again if it is a `lap`."""
    count = int(np.clip(math.ceil(centre.haste * centre.end / _STEP), 50, _MOST_STEPS))
    times = np.linspace(0, centre.end, count + 1)
    x, y, headings, _ = centre.poses(times).T
    places, (ahead, left) = x + 1j * y, offset
    if ahead:
        steps = np.diff(places)
        turns = max(width, 1e-6) * np.abs(np.diff(headings)) * (np.abs(steps) < 1e-12)
        along = running_sum(np.abs(steps) + turns)
        wanted = along + ahead
        lap = lap and along[-1] > 0
        inside = wanted % along[-1] if lap else wanted.clip(0, along[-1])
        places, facing = (np.interp(inside, along, own) for own in (places, headings))
        if not lap:
            forward = (steps * np.exp(-1j * headings[1:])).real
            gears = np.sign(forward[np.abs(forward) > 1e-9])
            gear = np.where(wanted < 0, gears[0], gears[-1]) if len(gears) else 1
            places = places + (wanted - inside) * gear * np.exp(1j * facing)
        headings = np.unwrap(facing)
    assert origin.times is not None
    lines = origin.lines[np.searchsorted(origin.times, times).clip(max=len(origin.lines) - 1)]
    return Rows(origin.origin, lines, places + 1j * left * np.exp(1j * headings), times, headings)


def _centre(travellers: Sequence[Traveller], width: float) -> Traveller:
    """A robot with no offset, whose bends leave room for those on the inside."""
    first = max(travellers, key=lambda own: 1 / own.vehicle.sharpest)
    vehicle, channels = first.vehicle, dict(first.vehicle.channels)
    if vehicle.steers:
        top = 1 / (1 / vehicle.sharpest + width)
        channels["curvature"] = replace(channels["curvature"], low=-top, high=top)
    place = vehicle.place - complex(*first.agent.reference.offset) * np.exp(1j * vehicle.heading)
    centre = replace(first, vehicle=replace(vehicle, place=complex(place), channels=channels))
    centre.trace = first.trace
    return centre


def in_formation(travellers: Sequence[Traveller], rests: bool) -> tuple[Motion, list[Motion]]:
    """The motion of the centre, and that of each robot. They have the same rows."""
    width = max(abs(own.agent.reference.offset[1]) for own in travellers)
    centre = _centre(travellers, width)
    fitted = paced = motion_of(centre, 1 / (_WIDTHS_IN_A_RADIUS * width) if width else math.inf)
    if centre.clock is not Clock.TIMES:
        times, progress, _ = schedule_of([(fitted, centre.vehicle)], fitted.end, True, rests)
        paced = Motion(make_interp_spline(times, fitted.poses(progress), k=5), float(times[-1]))
    usual, widest = centre.trace.tolerance
    motions = []
    for own in travellers:
        reference = own.agent.reference
        rows = _shifted(paced, centre.trace.rows, reference.offset, width, reference.laps > 1)
        member = replace(own, rows=rows)
        member.trace = trace_of(rows, Tolerance(usual / 3, widest))
        motions.append(replace(motion_of(member), wanted=None))
    deviation = fitted.deviation + max(motion.deviation for motion in motions)
    return replace(fitted, deviation=deviation), motions
