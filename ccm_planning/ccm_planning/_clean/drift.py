"""Removing the drift of a localised pose while its robot stands, so that it is not driven."""

import numpy as np

from ccm_planning._common.series import Points
from ccm_planning._common.types import Indices

_KINK = 1.0  # rad, a change of direction at a vertex that counts as a kink
_MIN_KINKS = 3  # close together, to count as drift
_MIN_ROWS_PER_VERTEX = 4  # with fewer, the robot is driving


def _drifting_runs(corners: Points, reach: float) -> list[tuple[int, int]]:
    """The first and last vertex of each run that kinks repeatedly within `reach` of its centre."""
    chords = np.diff(corners)
    kinks = (1 + np.flatnonzero(np.abs(np.angle(chords[1:] * chords[:-1].conj())) > _KINK)).tolist()
    found, first = [], 0
    for last in range(1, len(kinks) + 1):
        if last < len(kinks):
            run = corners[kinks[first] : kinks[last] + 1]
            if np.abs(run - run.mean()).max() <= reach:
                continue
        if last - first >= _MIN_KINKS:
            found.append((kinks[first], kinks[last - 1]))
        first = last
    return found


def without_drift(points: Points, vertices: Indices, reach: float) -> tuple[Indices, float]:
    """The vertices with each run of drift reduced to one, and the largest drift in m."""
    corners, chosen, drift = points[vertices], vertices.copy(), 0.0
    for first, last in _drifting_runs(corners, reach):
        rows = np.arange(vertices[first], vertices[last] + 1)
        centre = points[rows].mean()
        radius = float((offsets := np.abs(points[rows] - centre)).max())
        if radius > reach or len(rows) < _MIN_ROWS_PER_VERTEX * (last - first):
            continue
        while first > 1 and abs(corners[first - 1] - centre) <= radius:
            first -= 1
        while last < len(corners) - 2 and abs(corners[last + 1] - centre) <= radius:
            last += 1
        chosen[first : last + 1], drift = rows[offsets.argmin()], max(drift, radius)
    return np.unique(chosen), drift
