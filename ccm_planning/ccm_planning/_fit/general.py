"""Choosing the curve for a general path: through its rows, near them, or along their lines."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ccm_core.internal import Array
from ccm_model.internal import region_of
from ccm_planning._clean.general_path import GeneralPath, PathChange, usual_tolerance
from ccm_planning._clean.noise_per_column import ENOUGH_ROWS
from ccm_planning._fit.rounding_by_control_points import bulges, rounded
from ccm_planning._fit.smoothing_spline import Smoothing, smoothings, steadiest

_MAX_BULGE = 0.3  # by default, of the curve from the line between two rows
_MAX_CUT = 0.15  # by default, the distance by which a corner is cut
_CUT_FRACTION = 0.05  # of the path's size, if that is less
_ROUNDING_FRACTION = 0.005  # of the tolerance; smaller noise is taken as rounding
_NOISE_PEAK = 8.0  # standard deviations by which removing rounding may move the curve
_UNNOTED_FRACTION = 0.002  # of the tolerance; less smoothing gets no note
_WAIT_FRACTION = 0.2  # of the tolerance, by which the curve may move during a wait
_JITTER_RATIO = 1.5  # full smoothing is used if it lowers the median jerk by this factor
_MIN_JITTER = 25.0  # tolerances per s^3; a smaller jerk needs no more smoothing
_OVERSAMPLING = 4  # samples of the straight lines for each median step
_MAX_POINTS = 100_000  # such samples, unless the rows are more


class CurveFit(NamedTuple):
    """The curves that were fitted to a general path, and what that changed."""

    curves: dict[str, BSpline]
    end: float
    spacing: float
    changes: tuple[PathChange, ...] = ()
    is_exact: bool = False  # whether they pass through the rows


def _by_column(curve: BSpline, names: tuple[str, ...]) -> dict[str, BSpline]:
    return {name: BSpline(curve.t, curve.c[:, k], curve.k) for k, name in enumerate(names)}


def curve_through(times: Array, points: Array) -> BSpline:
    degree = 5 if len(times) >= ENOUGH_ROWS else min(3, len(times) - 1)
    return make_interp_spline(times, points, k=degree)


def exact(path: GeneralPath, names: tuple[str, ...]) -> CurveFit:
    curves = _by_column(curve_through(path.times, path.points(names)), names)
    return CurveFit(curves, path.times[-1], float(np.median(np.diff(path.times))), (), True)


def _on_lines(times: Array, points: Array) -> tuple[Array, Array]:
    """Resample the straight lines between the rows, evenly and more finely."""
    finest = times[-1] / max(_MAX_POINTS, len(times))
    step = max(float(np.median(np.diff(times))) / _OVERSAMPLING, finest)
    grid = np.linspace(0, times[-1], round(times[-1] / step) + 1)
    return grid, np.column_stack([np.interp(grid, times, values) for values in points.T])


def _smoothest(
    times: Array, points: Array, noise: float, tolerance: float, is_eased: bool
) -> Smoothing | None:
    """Smooth out the noise. Slight noise gets slight smoothing, unless `is_eased`."""
    if not (noise or is_eased):
        return None
    found = smoothings(*((times, points) if noise else _on_lines(times, points)), tolerance)
    best = steadiest(found)
    if is_eased or not best or noise > _ROUNDING_FRACTION * tolerance:
        return best
    near = steadiest([own for own in found if own.distance <= _NOISE_PEAK * noise])
    jitter = (near or found[0]).jitter
    return best if jitter > max(_JITTER_RATIO * best.jitter, _MIN_JITTER * tolerance) else near


def smooth(path: GeneralPath, names: tuple[str, ...], is_eased: bool) -> CurveFit:
    """Smooth the positions together, and each other column by itself."""
    curves, spacings, changes = dict[str, BSpline](), [], []
    for group in (path.positions, *((name,) for name in names if name not in path.positions)):
        points, noise = path.points(group), path.noise_in(group).noise
        tolerance = usual_tolerance(np.ptp(points, axis=0).max(), noise)
        tolerance = path.tolerance if group == path.positions else tolerance
        found = _smoothest(path.times, points, noise, tolerance, is_eased)
        curves |= _by_column(found.curve, group) if found else exact(path, group).curves
        spacings.append(found.step if found else float(np.median(np.diff(path.times))))
        if found and found.distance > _UNNOTED_FRACTION * tolerance:
            words = f"smoothed {', '.join(group)}, by at most {found.distance:.2g}"
            words += f" (the tolerance is {tolerance:.2g})" * (group == path.positions)
            changes.append(PathChange(f"smoothed {group}", found.distance, words))
    return CurveFit(curves, path.times[-1], min(spacings), tuple(changes))


def _along_lines(path: GeneralPath) -> CurveFit:
    agent, names = path.agent, path.outputs
    cut = agent.reference.tolerance or min(_MAX_CUT, _CUT_FRACTION * path.size) or _MAX_CUT
    fields = agent.kind.type.drive.odometry if agent.kind.type.drive else ()
    ranges = dict(zip(fields, region_of(agent.kind), strict=False))
    rests = not path.is_timed and ranges.get("linear_x", (0,))[0] <= 0
    curve, spacing = rounded(path.times, points := path.points(names), cut, rests)
    end = float(curve.t[-1])
    lead = float(curve.t[8]) if rests else 0.0
    miss = float(np.linalg.norm(curve(path.times + lead) - points, axis=1).max())
    words = f"the plan keeps to the lines between the waypoints, and cuts corners by {miss:.2g}"
    return CurveFit(_by_column(curve, names), end, spacing, (PathChange("corners", miss, words),))


def _bulges_too_far(path: GeneralPath, fit: CurveFit) -> bool:
    """Whether the curve leaves the lines between rows, except between close, timed samples."""
    points, durations = path.points(path.outputs), np.diff(path.times)
    parts = [fit.curves[name] for name in path.outputs]
    curve = BSpline(parts[0].t, np.column_stack([part.c for part in parts]), parts[0].k)
    is_wait = ~np.diff(points, axis=0).any(axis=1)
    most = path.agent.reference.tolerance or _MAX_BULGE
    allowed = np.where(is_wait, _WAIT_FRACTION * path.tolerance + 1e-9, most)
    if path.is_timed and path.noise_in(path.outputs).is_resolved:
        allowed[(durations < 2 * np.median(durations)) & ~is_wait] = np.inf
        allowed[(durations < 2 * np.median(durations)) & is_wait] = most
    return bool((bulges(curve, path.times, points) > allowed).any())


def is_dense(path: GeneralPath) -> bool:
    steps = np.linalg.norm(np.diff(path.points(path.positions), axis=0), axis=1)
    return len(path.times) >= ENOUGH_ROWS and bool(np.quantile(steps, 0.75) < _MAX_BULGE)


def fit_curves(path: GeneralPath, is_eased: bool = False) -> CurveFit:
    """Fit the path's outputs. If `is_eased`, the whole tolerance is used to make them smoother."""
    if any(path.noise_in([name]).noise for name in path.outputs):
        fit = smooth(path, path.outputs, is_eased)
        if is_dense(path) or not _bulges_too_far(path, exact(path, path.outputs)):
            return fit
        if path.is_timed and path.noise > _ROUNDING_FRACTION * path.tolerance:
            return fit
    through = exact(path, path.outputs)
    does_bulge = _bulges_too_far(path, through)
    if is_dense(path):
        return smooth(path, path.outputs, True) if does_bulge or is_eased else through
    return _along_lines(path) if does_bulge else through
