"""Fitting one robot's motion to its path, by trying ever looser options until one works."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._clean.planar_path import PlanarPath, Tolerance
from ccm_planning._clean.wheeled_robot import TimedBy, WheeledRobot, can_reverse, is_at_start
from ccm_planning._common.series import wrapped
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.rounding_by_least_squares import TooSharpError
from ccm_planning._fit.wheeled.interpolation import interpolated_or
from ccm_planning._fit.wheeled.motion import (
    MotionBuilder,
    WheeledMotion,
    blur_seconds,
    smooth_series,
)
from ccm_planning._fit.wheeled.segments import SegmentDraft, align, choose_gears
from ccm_planning._fit.wheeled.stops import stop_at, stops_of

_STEERING_FRACTION = 0.92  # of the largest curvature, that a plan may use
_PROVED_FRACTION = 0.75  # the same, of the largest at speeds that the proof covers
_RESTING_SPEED = 0.01  # m/s; a slower robot may begin with a turn on the spot
_WIDENINGS = 10  # wider tolerances that are tried, to advise one that works
_WIDENING = 1.5  # the factor from each to the next


class _FitOptions(NamedTuple):
    max_curvature: float
    turns_on_the_spot: bool
    keeps_headings: bool  # whether it starts as the robot faces, and ends as the last row does


def _options_to_try(
    path: PlanarPath, vehicle: Vehicle, is_timed: bool, curvature_goal: float
) -> Iterator[_FitOptions]:
    proved = steerable = _STEERING_FRACTION * vehicle.max_curvature
    if not vehicle.may_rest:  # the least speed that the proof covers bounds the curvature too
        tightest = vehicle.channels["angular_z"].top / vehicle.speeds[0]
        proved = _PROVED_FRACTION * min(vehicle.max_curvature, tightest)
    choices = (False,) if is_timed and path.final_heading is None else (True, False)
    for max_curvature in sorted({min(proved, steerable, curvature_goal), steerable}):
        for keeps_headings in choices:
            yield _FitOptions(max_curvature, max_curvature == math.inf, keeps_headings)


def _along(
    path: PlanarPath, vehicle: Vehicle, is_timed: bool, options: _FitOptions
) -> WheeledMotion:
    reverses, headings = can_reverse(vehicle, is_timed), path.rows.headings
    stops = stops_of(path, options.turns_on_the_spot)
    if len(stops) > 2 and not (reverses or options.turns_on_the_spot):
        stops = [stop_at(path, 0), stop_at(path, len(path.times) - 1)]
    drafts = [SegmentDraft(path, pair, vehicle, options.max_curvature) for pair in pairwise(stops)]
    must_align = options.keeps_headings and not is_timed and is_at_start(path, vehicle)
    first = vehicle.heading if must_align or not drafts else None
    last = path.final_heading if options.keeps_headings else None
    if headings is not None:
        ends = [slice(stop.first, stop.last + 1) for stop in (stops[0], stops[-1])]
        swings = [options.turns_on_the_spot and np.ptp(headings[rows]) > 0.3 for rows in ends]
        first = headings[0] if not must_align and (swings[0] or not drafts) else first
        last = headings[-1] if swings[1] else last
    if drafts:
        if reverses:
            choose_gears(drafts, vehicle, must_align)
        align(drafts, vehicle)
        is_moving = must_align and abs(vehicle.speed) > _RESTING_SPEED
        if first is not None and (is_moving or not options.turns_on_the_spot):
            _bend_end(drafts[0], 0, first)
            first = None
        if last is not None and not options.turns_on_the_spot:
            _bend_end(drafts[-1], 1, last)
            last = None
    elif vehicle.steers:
        last = None
    segments = [draft.fitted() for draft in drafts]
    return MotionBuilder(path, vehicle, stops, segments, (first, last), is_timed).motion()


def _bend_end(draft: SegmentDraft, side: int, heading: float) -> None:
    """Bend one end of a segment to a heading, if that is less than a right angle away."""
    if abs(wrapped(heading - draft.facing(side))) < math.pi / 2:
        draft.face(side, heading)


def _first_that_fits(
    path: PlanarPath, vehicle: Vehicle, is_timed: bool, curvature_goal: float
) -> WheeledMotion:
    problem = None
    for options in _options_to_try(path, vehicle, is_timed, curvature_goal):
        try:
            return _along(path, vehicle, is_timed, options)
        except TooSharpError as error:
            problem = error
    assert problem
    raise problem


def _rolling_motion(
    path: PlanarPath, vehicle: Vehicle, is_timed: bool, curvature_goal: float, is_live: bool
) -> WheeledMotion:
    """A motion that faces along the path.

    If none fits, the error advises a tolerance that would, except for a live path, which has no
    time for that search.
    """
    try:
        return _first_that_fits(path, vehicle, is_timed, curvature_goal)
    except TooSharpError as error:
        rows, advice = path.rows, "round that corner"
        for power in () if is_live else range(1, _WIDENINGS + 1):
            wider = float(f"{path.tolerance.widest * _WIDENING**power:.2g}")
            widened = replace(path, tolerance=Tolerance(wider, wider))
            try:
                _first_that_fits(widened, vehicle, is_timed, math.inf)
            except TooSharpError:
                continue
            advice += f", or give the reference `tolerance: {wider:g}`"
            break
        position = rows.points[error.row].round(2)
        radius = f", whose least radius is {1 / vehicle.max_curvature:.3g} m," * vehicle.steers
        raise InputError(
            f"{rows.origin}:{rows.lines[error.row]}: the robot{radius} cannot take the bend at "
            f"({position.real:.10g}, {position.imag:.10g}) within {path.tolerance.widest:g} m; "
            + advice
        ) from None


def _sliding_motion(path: PlanarPath, vehicle: Vehicle, is_timed: bool) -> WheeledMotion:
    """A holonomic motion, which faces as the headings say whichever way it moves."""
    headings = path.rows.headings
    assert headings is not None
    bare = path.with_rows(headings=None)
    stops = stops_of(bare, True)
    segments = [SegmentDraft(bare, pair, vehicle, math.inf).fitted() for pair in pairwise(stops)]
    for segment in segments:
        segment.poses.c[:, 2:] = 0
    moving = MotionBuilder(bare, vehicle, stops, segments, (None, None), is_timed).motion()
    seconds = max(blur_seconds(path, moving.overspeed), 0.25 / moving.overspeed)
    facing = smooth_series(path.times, headings, seconds, not is_timed)

    def poses(times: Array) -> Array:
        rows = moving.poses(times)
        rows[:, 2] = facing(times)
        return rows

    return replace(moving, poses=poses)


def _can_slide(robot: WheeledRobot) -> bool:
    """Whether it moves sideways, and fast enough to keep its first heading all the way."""
    path, vehicle = robot.path, robot.vehicle
    steps = np.diff(path.rows.points[path.vertices]) / np.diff(path.times[path.vertices])
    body = steps * np.exp(-1j * vehicle.heading) / 1.001
    return vehicle.slides and all(
        vehicle.channels[field].low <= own.min() and own.max() <= vehicle.channels[field].high
        for field, own in (("linear_x", body.real), ("linear_y", body.imag))
    )


def motion_of(robot: WheeledRobot, curvature_goal: float = math.inf) -> WheeledMotion:
    """Fit the robot's motion. It keeps under `curvature_goal` if the tolerance allows."""
    path, vehicle, is_timed = robot.path, robot.vehicle, robot.timed_by is TimedBy.TIMES
    if path.rows.headings is None and curvature_goal == math.inf and _can_slide(robot):
        path = path.with_rows(headings=np.full(len(path.times), vehicle.heading))
    if vehicle.slides and path.rows.headings is not None:
        fitted = _sliding_motion(path, vehicle, is_timed)
    else:
        fitted = _rolling_motion(path, vehicle, is_timed, curvature_goal, robot.is_live)
    if not is_timed and (vehicle.may_rest or not (np.diff(path.distance) > 0).all()):
        return fitted
    rows = replace(robot.rows, times=path.times, headings=path.rows.headings)
    return interpolated_or(fitted, rows, path, vehicle)
