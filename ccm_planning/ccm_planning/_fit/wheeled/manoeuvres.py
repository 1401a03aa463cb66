"""The motion of one robot along a trace, in the first way that the robot can drive."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Tolerance, Trace
from ccm_planning._clean.wheeled_robot import Clock, Traveller, can_reverse, is_at_start
from ccm_planning._common.series import wrapped
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.rounding_by_least_squares import TooSharpError
from ccm_planning._fit.wheeled.interpolation import verbatim_or
from ccm_planning._fit.wheeled.motion import Assembly, Motion, blur_seconds, smooth_series
from ccm_planning._fit.wheeled.segments import Stretch, align, choose_gears
from ccm_planning._fit.wheeled.stops import joins_of, standing_at

_STEERING_SHARE, _PROVED_SHARE, _RESTING_SPEED = 0.92, 0.75, 0.01
_WIDENINGS, _WIDENING = 10, 1.5


class _Way(NamedTuple):
    sharpest: float
    turns_on_the_spot: bool
    keeps_headings: bool
    """Whether it leaves as the robot faces, and arrives as the last row does."""


def _ways(trace: Trace, vehicle: Vehicle, is_timed: bool, gentlest: float) -> Iterator[_Way]:
    steerable = _STEERING_SHARE * vehicle.sharpest
    proved = steerable if vehicle.may_rest else _PROVED_SHARE * vehicle.sharpest_proved
    for sharpest in sorted({min(proved, steerable, gentlest), steerable}):
        for keeps_headings in (
            (False,) if is_timed and trace.final_heading is None else (True, False)
        ):
            yield _Way(sharpest, sharpest == math.inf, keeps_headings)


def _along(trace: Trace, vehicle: Vehicle, is_timed: bool, way: _Way) -> Motion:
    reverses, headings = can_reverse(vehicle, is_timed), trace.rows.headings
    joins = joins_of(trace, way.turns_on_the_spot)
    if len(joins) > 2 and not (reverses or way.turns_on_the_spot):
        joins = [standing_at(trace, 0), standing_at(trace, len(trace.times) - 1)]
    stretches = [Stretch(trace, *pair, vehicle, way.sharpest) for pair in pairwise(joins)]
    must_align = way.keeps_headings and not is_timed and is_at_start(trace, vehicle)
    first = vehicle.heading if must_align or not stretches else None
    last = trace.final_heading if way.keeps_headings else None
    if headings is not None:
        ends = [slice(join.first, join.last + 1) for join in (joins[0], joins[-1])]
        swings = [way.turns_on_the_spot and np.ptp(headings[rows]) > 0.3 for rows in ends]
        first = headings[0] if not must_align and (swings[0] or not stretches) else first
        last = headings[-1] if swings[1] else last
    if stretches:
        if reverses:
            choose_gears(stretches, vehicle, must_align)
        align(stretches, vehicle)
        is_moving = must_align and abs(vehicle.speed) > _RESTING_SPEED
        if first is not None and (is_moving or not way.turns_on_the_spot):
            first = _set_out(stretches[0], 0, first)
        if last is not None and not way.turns_on_the_spot:
            last = _set_out(stretches[-1], 1, last)
    elif vehicle.steers:
        last = None
    legs = [stretch.fitted() for stretch in stretches]
    return Assembly(trace, vehicle, joins, legs, (first, last), is_timed).motion()


def _set_out(stretch: Stretch, side: int, heading: float) -> float | None:
    """Bend one end of a leg to a heading, if that is less than a right angle away."""
    if abs(wrapped(heading - stretch.facing(side))) < math.pi / 2:
        stretch.face(side, heading)
    return None


def _first_that_fits(trace: Trace, vehicle: Vehicle, is_timed: bool, gentlest: float) -> Motion:
    problem = None
    for way in _ways(trace, vehicle, is_timed, gentlest):
        try:
            return _along(trace, vehicle, is_timed, way)
        except TooSharpError as error:
            problem = error
    assert problem
    raise problem


def _rolling_motion(
    trace: Trace,
    vehicle: Vehicle,
    is_timed: bool,
    gentlest: float = math.inf,
    is_live: bool = False,
) -> Motion:
    """It faces along the path. `gentlest` is a curvature to keep under, if the tolerance allows.

    A live path has no time for the search for a tolerance that would do.
    """
    try:
        return _first_that_fits(trace, vehicle, is_timed, gentlest)
    except TooSharpError as error:
        rows, advice = trace.rows, "round that corner"
        for power in () if is_live else range(1, _WIDENINGS + 1):
            wider = float(f"{trace.tolerance.widest * _WIDENING**power:.2g}")
            try:
                _first_that_fits(
                    replace(trace, tolerance=Tolerance(wider, wider)), vehicle, is_timed, math.inf
                )
            except TooSharpError:
                continue
            advice += f", or give the reference `tolerance: {wider:g}`"
            break
        place = rows.points[error.row].round(2)
        radius = f", whose least radius is {1 / vehicle.sharpest:.3g} m," * vehicle.steers
        raise InputError(
            f"{rows.origin}:{rows.lines[error.row]}: the robot{radius} cannot take the bend at "
            f"({place.real:.10g}, {place.imag:.10g}) within {trace.tolerance.widest:g} m; " + advice
        ) from None


def _sliding_motion(trace: Trace, vehicle: Vehicle, is_timed: bool) -> Motion:
    """It faces as the headings say, whichever way it moves."""
    headings = trace.rows.headings
    assert headings is not None
    bare = trace.with_rows(headings=None)
    joins = joins_of(bare, True)
    legs = [Stretch(bare, *pair, vehicle, math.inf).fitted() for pair in pairwise(joins)]
    for leg in legs:
        leg.poses.c[:, 2:] = 0
    moving = Assembly(bare, vehicle, joins, legs, (None, None), is_timed).motion()
    seconds = max(blur_seconds(trace, moving.haste), 0.25 / moving.haste)
    facing = smooth_series(trace.times, headings, seconds, not is_timed)

    def poses(times: Array) -> Array:
        rows = moving.poses(times)
        rows[:, 2] = facing(times)
        return rows

    return replace(moving, poses=poses)


def _can_slide(robot: Traveller) -> bool:
    """Whether it moves sideways, and fast enough to keep its first heading all the way."""
    trace, vehicle = robot.trace, robot.vehicle
    steps = np.diff(trace.rows.points[trace.vertices]) / np.diff(trace.times[trace.vertices])
    body = steps * np.exp(-1j * vehicle.heading) / 1.001
    return vehicle.slides and all(
        vehicle.channels[field].low <= own.min() and own.max() <= vehicle.channels[field].high
        for field, own in (("linear_x", body.real), ("linear_y", body.imag))
    )


def motion_of(robot: Traveller, gentlest: float = math.inf) -> Motion:
    trace, vehicle, is_timed = robot.trace, robot.vehicle, robot.clock is Clock.TIMES
    if trace.rows.headings is None and gentlest == math.inf and _can_slide(robot):
        trace = trace.with_rows(headings=np.full(len(trace.times), vehicle.heading))
    if vehicle.slides and trace.rows.headings is not None:
        fitted = _sliding_motion(trace, vehicle, is_timed)
    else:
        fitted = _rolling_motion(trace, vehicle, is_timed, gentlest, robot.is_live)
    if not is_timed and (vehicle.may_rest or not (np.diff(trace.progress) > 0).all()):
        return fitted
    rows = replace(robot.rows, times=trace.times, headings=trace.rows.headings)
    return verbatim_or(fitted, rows, trace, vehicle)
