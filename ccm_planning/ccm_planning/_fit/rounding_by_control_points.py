"""Straight lines between waypoints, with rounded corners."""

import numpy as np
from scipy.interpolate import BSpline

from ccm_core.internal import Array

_MOST_LEGS, _SHARES = 20_000, np.linspace(0, 1, 11)[1:-1]
_CUT = 7 / 60
"""How far a corner is cut, for a unit change of velocity that takes two units of time."""
_OF_A_LEG, _OF_A_WAIT = 0.49, 0.25


def bulges(curve: BSpline, times: Array, points: Array) -> Array:
    """How far the curve strays from the line of each leg. Of very many, the longest count."""
    durations, found = np.diff(times), np.zeros(len(times) - 1)
    legs = np.argsort(durations)[-_MOST_LEGS:]
    offsets = curve(times[legs, None] + durations[legs, None] * _SHARES) - points[legs, None]
    lines = (points[legs + 1] - points[legs])[:, None]
    along = (offsets * lines).sum(axis=2) / np.maximum((lines**2).sum(axis=2), 1e-300)
    found[legs] = np.linalg.norm(offsets - along.clip(0, 1)[..., None] * lines, axis=2).max(axis=1)
    return found


def rounded(times: Array, points: Array, cut: float, rests: bool) -> tuple[BSpline, float]:
    """A quintic whose control points lie on the lines, so that it overshoots no waypoint and
    outruns no leg; and the shortest step between its knots.

    One that `rests` at its ends takes a little longer.
    """
    durations = np.diff(times)
    velocities = np.diff(points, axis=0) / durations[:, None]
    room = durations * np.where(velocities.any(axis=1), _OF_A_LEG, _OF_A_WAIT)
    if rests:
        velocities, room = np.pad(velocities, ((1, 1), (0, 0))), np.r_[np.inf, room, np.inf]
    changes = np.linalg.norm(np.diff(velocities, axis=0), axis=1)
    widths = np.minimum(cut / np.maximum(_CUT * changes, 1e-300), np.minimum(room[:-1], room[1:]))
    lead, tail = 1.02 * widths[[0, -1]] if rests else (0.0, 0.0)
    times = times + lead
    inner = (times if rests else times[1:-1])[:, None] + np.outer(widths, np.linspace(-1, 1, 5))
    knots = np.r_[[0.0] * 6, inner.ravel(), [times[-1] + tail] * 6]
    places = np.convolve(knots[1:-1], np.full(5, 0.2), "valid")
    controls = np.column_stack([np.interp(places, times, values) for values in points.T])
    return BSpline(knots, controls, 5), float(widths.min(initial=times[-1])) / 2
