"""A penalised smoothing spline near many rows.

It minimises the integral of |f - rows|^2 + h^8 |f''''|^2 over quintic splines. Motion that is much
slower than h passes unchanged, and h grows for as long as that steadies the curve.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import LinAlgError, solveh_banded

from ccm_core.internal import Array

_DEGREE = 5  # of the spline
_STENCIL = (1.0, -4.0, 6.0, -4.0, 1.0)  # of the fourth difference, which is penalised
_MAX_ROWS = 120_000  # a longer path is thinned to about this many
_GROWTH = math.sqrt(2)  # of h from one curve to the next
_PLATEAU = 1.1  # roughness within this factor of the least is smooth enough
_GAP = 4  # median steps between two rows that make a gap
_MAX_SOFTENING = 6.0  # the weight of rows that bridge a gap falls by up to its 8th power


class Smoothing(NamedTuple):
    """The spline for one value of h, with measures of its fit and smoothness."""

    curve: BSpline
    distance: float  # from the furthest row
    step: float
    roughness: float  # the total variation of the acceleration
    jitter: float  # the median size of the jerk, which a lone corner does not raise


def _fitted(times: Array, points: Array, weights: Array, h: float, least_step: float) -> BSpline:
    count = max(1, round(times[-1] / max(h / 2, least_step)))
    step = times[-1] / count
    knots = step * np.arange(-_DEGREE, count + _DEGREE + 1)
    basis = BSpline.design_matrix(np.minimum(times, knots[-_DEGREE - 1]), knots, _DEGREE)
    size, weighted = count + _DEGREE, sparse.diags(weights) @ basis
    bends = sparse.diags(_STENCIL, range(len(_STENCIL)), (size + 1 - len(_STENCIL), size))
    normal = basis.T @ weighted + step * (h / step) ** 8 * (bends.T @ bends)
    bands = [np.pad(normal.diagonal(k), (k, 0)) for k in range(_DEGREE, -1, -1)]
    coefficients = solveh_banded(np.array(bands), weighted.T @ (points - points[0]))
    return BSpline(knots, coefficients + points[0], _DEGREE)


def _bridged(times: Array, points: Array, step: float) -> tuple[Array, Array, Array]:
    """Add rows on the straight line across each gap, and give each row the length of its gap."""
    grid = np.arange(0, times[-1], step)
    gaps = np.diff(times)[np.searchsorted(times, grid, "right") - 1]
    grid, gaps = grid[gaps > _GAP * step], gaps[gaps > _GAP * step]
    line = np.column_stack([np.interp(grid, times, values) for values in points.T])
    order = np.argsort(both := np.r_[times, grid])
    return both[order], np.vstack([points, line])[order], np.r_[0 * times, gaps][order]


def smoothings(times: Array, points: Array, tolerance: float) -> list[Smoothing]:
    """Ever smoother curves, within the tolerance of each row. The times start at 0."""
    kept = np.r_[0 : len(times) - 1 : 1 + len(times) // _MAX_ROWS, -1]
    step = max(float(np.median(np.diff(times[kept]))), times[-1] / (2 * _MAX_ROWS))
    at, values, gaps = _bridged(times[kept], points[kept], step)
    found: list[Smoothing] = []
    h = step / 2 * (1 + (len(kept) < len(times)))
    while h < times[-1] / 4:
        # The line across a gap only keeps the curve from swinging out.
        weights = step / np.clip(gaps / (12 * h), 1, _MAX_SOFTENING) ** 8
        try:
            curve = _fitted(at, values, weights, h, step)
        except LinAlgError:
            break
        if (distance := float(np.linalg.norm(curve(times) - points, axis=1).max())) > tolerance:
            break
        spacing = float(curve.t[1] - curve.t[0])
        jerks = np.linalg.norm(np.diff(curve.c, 3, axis=0), axis=1) / spacing**3
        roughness, jitter = jerks.sum() * spacing, float(np.median(jerks))
        found.append(Smoothing(curve, distance, spacing, roughness, jitter))
        h *= _GROWTH
    return found


def steadiest(found: list[Smoothing]) -> Smoothing | None:
    """The first curve after which more smoothing gains little."""
    least = min((own.roughness for own in found), default=0.0)
    return next((own for own in found if own.roughness <= _PLATEAU * least), None)
