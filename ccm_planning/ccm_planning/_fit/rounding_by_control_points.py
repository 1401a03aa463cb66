"""Rounding the corners of a general path, by a B-spline with control points on its lines."""

import numpy as np
from scipy.interpolate import BSpline

from ccm_core.internal import Array

_MAX_SEGMENTS = 20_000  # checked for bulges, the longest first
_FRACTIONS = np.linspace(0, 1, 11)[1:-1]  # of each segment, where it is checked
_CUT = 7 / 60  # of a corner, for a unit change of velocity that takes two units of time
_MOVING_FRACTION = 0.49  # of a segment's duration, that each of its corners may take
_WAITING_FRACTION = 0.25  # the same for a wait


def bulges(curve: BSpline, times: Array, points: Array) -> Array:
    """How far the curve is from the straight line between each pair of rows."""
    durations, found = np.diff(times), np.zeros(len(times) - 1)
    chosen = np.argsort(durations)[-_MAX_SEGMENTS:]
    between = times[chosen, None] + durations[chosen, None] * _FRACTIONS
    offsets = curve(between) - points[chosen, None]
    lines = (points[chosen + 1] - points[chosen])[:, None]
    along = (offsets * lines).sum(axis=2) / np.maximum((lines**2).sum(axis=2), 1e-300)
    across = offsets - along.clip(0, 1)[..., None] * lines
    found[chosen] = np.linalg.norm(across, axis=2).max(axis=1)
    return found


def rounded(times: Array, points: Array, cut: float, rests: bool) -> tuple[BSpline, float]:
    """A quintic that overshoots no waypoint and no segment's speed, and its shortest knot step.

    If it `rests` at its ends, it takes a little longer.
    """
    durations = np.diff(times)
    velocities = np.diff(points, axis=0) / durations[:, None]
    room = durations * np.where(velocities.any(axis=1), _MOVING_FRACTION, _WAITING_FRACTION)
    if rests:
        velocities, room = np.pad(velocities, ((1, 1), (0, 0))), np.r_[np.inf, room, np.inf]
    changes = np.linalg.norm(np.diff(velocities, axis=0), axis=1)
    widths = np.minimum(cut / np.maximum(_CUT * changes, 1e-300), np.minimum(room[:-1], room[1:]))
    lead, tail = 1.02 * widths[[0, -1]] if rests else (0.0, 0.0)
    times = times + lead
    inner = (times if rests else times[1:-1])[:, None] + np.outer(widths, np.linspace(-1, 1, 5))
    knots = np.r_[[0.0] * 6, inner.ravel(), [times[-1] + tail] * 6]
    abscissae = np.convolve(knots[1:-1], np.full(5, 0.2), "valid")
    controls = np.column_stack([np.interp(abscissae, times, values) for values in points.T])
    return BSpline(knots, controls, 5), float(widths.min(initial=times[-1])) / 2
