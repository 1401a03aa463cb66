"""The curve for a route: through its rows, near them, or along their lines."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core.internal import Array
from ccm_model.internal import region_of
from ccm_planning._clean.general_path import Change, Route, usual_tolerance
from ccm_planning._clean.noise_per_column import ENOUGH_ROWS
from ccm_planning._fit.rounding_by_control_points import bulges, rounded
from ccm_planning._fit.smoothing_spline import Smooth, smoothings, steadiest

_MOST_BULGE, _CUT, _CUT_OF_THE_SIZE = 0.3, 0.15, 0.05
_SLIGHT_NOISE, _NOISE_PEAK, _UNSEEN, _OF_A_WAIT = 0.005, 8.0, 0.002, 0.2
_STEADIER, _JITTER = 1.5, 25.0
"""Jitter counts from a jerk of this many tolerances in 1 s^3."""
_FINER, _MOST_POINTS = 4, 100_000


class Shape(NamedTuple):
    curves: dict[str, BSpline]
    end: float
    spacing: float
    changes: tuple[Change, ...] = ()
    is_exact: bool = False
    """Whether it passes through the rows."""


def _apart(curve: BSpline, names: tuple[str, ...]) -> dict[str, BSpline]:
    return {name: BSpline(curve.t, curve.c[:, k], curve.k) for k, name in enumerate(names)}


def curve_through(times: Array, points: Array) -> BSpline:
    degree = 5 if len(times) >= ENOUGH_ROWS else min(3, len(times) - 1)
    return make_interp_spline(times, points, k=degree)


def exact(route: Route, names: tuple[str, ...]) -> Shape:
    curves = _apart(curve_through(route.times, route.points(names)), names)
    return Shape(curves, route.times[-1], float(np.median(np.diff(route.times))), (), True)


def _on_lines(times: Array, points: Array) -> tuple[Array, Array]:
    """Evenly spaced, and finer than the rows."""
    step = max(float(np.median(np.diff(times))) / _FINER, times[-1] / max(_MOST_POINTS, len(times)))
    grid = np.linspace(0, times[-1], round(times[-1] / step) + 1)
    return grid, np.column_stack([np.interp(grid, times, values) for values in points.T])


def _smoothest(
    times: Array, points: Array, noise: float, tolerance: float, is_eased: bool
) -> Smooth | None:
    """Of mere rounding only that is removed, unless the curve `is_eased` by the whole tolerance."""
    if not (noise or is_eased):
        return None
    found = smoothings(*((times, points) if noise else _on_lines(times, points)), tolerance)
    best = steadiest(found)
    if is_eased or not best or noise > _SLIGHT_NOISE * tolerance:
        return best
    near = steadiest([own for own in found if own.distance <= _NOISE_PEAK * noise])
    jitter = (near or found[0]).jitter
    return best if jitter > max(_STEADIER * best.jitter, _JITTER * tolerance) else near


def smooth(route: Route, names: tuple[str, ...], is_eased: bool) -> Shape:
    """The places together, and each other column by itself."""
    curves, spacings, changes = dict[str, BSpline](), [], []
    for group in (route.places, *((name,) for name in names if name not in route.places)):
        points, noise = route.points(group), route.grain(group).noise
        tolerance = usual_tolerance(np.ptp(points, axis=0).max(), noise)
        tolerance = route.tolerance if group == route.places else tolerance
        found = _smoothest(route.times, points, noise, tolerance, is_eased)
        curves |= _apart(found.curve, group) if found else exact(route, group).curves
        spacings.append(found.step if found else float(np.median(np.diff(route.times))))
        if found and found.distance > _UNSEEN * tolerance:
            words = f"smoothed {', '.join(group)}, by at most {found.distance:.2g}"
            words += f" (the tolerance is {tolerance:.2g})" * (group == route.places)
            changes.append(Change(f"smoothed {group}", found.distance, words))
    return Shape(curves, route.times[-1], min(spacings), tuple(changes))


def _along_lines(route: Route) -> Shape:
    agent, names = route.agent, route.outputs
    cut = agent.reference.tolerance or min(_CUT, _CUT_OF_THE_SIZE * route.size) or _CUT
    fields = agent.kind.type.drive.odometry if agent.kind.type.drive else ()
    ranges = dict(zip(fields, region_of(agent.kind), strict=False))
    rests = not route.is_timed and ranges.get("linear_x", (0,))[0] <= 0
    curve, spacing = rounded(route.times, points := route.points(names), cut, rests)
    end = float(curve.t[-1])
    lead = float(curve.t[8]) if rests else 0.0
    miss = float(np.linalg.norm(curve(route.times + lead) - points, axis=1).max())
    words = f"the plan keeps to the lines between the waypoints, and cuts corners by {miss:.2g}"
    return Shape(_apart(curve, names), end, spacing, (Change("corners", miss, words),))


def _strays(route: Route, shape: Shape) -> bool:
    """From the lines between the rows, or during a wait. Close timed samples may bend freely."""
    points, durations = route.points(route.outputs), np.diff(route.times)
    parts = [shape.curves[name] for name in route.outputs]
    curve = BSpline(parts[0].t, np.column_stack([part.c for part in parts]), parts[0].k)
    is_wait = ~np.diff(points, axis=0).any(axis=1)
    most = route.agent.reference.tolerance or _MOST_BULGE
    allowed = np.where(is_wait, _OF_A_WAIT * route.tolerance + 1e-9, most)
    if route.is_timed and route.grain(route.outputs).is_resolved:
        allowed[(durations < 2 * np.median(durations)) & ~is_wait] = np.inf
        allowed[(durations < 2 * np.median(durations)) & is_wait] = most
    return bool((bulges(curve, route.times, points) > allowed).any())


def is_dense(route: Route) -> bool:
    steps = np.linalg.norm(np.diff(route.points(route.places), axis=0), axis=1)
    return len(route.times) >= ENOUGH_ROWS and bool(np.quantile(steps, 0.75) < _MOST_BULGE)


def shape_of(route: Route, is_eased: bool = False) -> Shape:
    """Of its outputs. An eased one spends the tolerance on being gentle."""
    if any(route.grain([name]).noise for name in route.outputs):
        shape = smooth(route, route.outputs, is_eased)
        if is_dense(route) or not _strays(route, exact(route, route.outputs)):
            return shape
        if route.is_timed and route.noise > _SLIGHT_NOISE * route.tolerance:
            return shape
    through = exact(route, route.outputs)
    strays = _strays(route, through)
    if is_dense(route):
        return smooth(route, route.outputs, True) if strays or is_eased else through
    return _along_lines(route) if strays else through
