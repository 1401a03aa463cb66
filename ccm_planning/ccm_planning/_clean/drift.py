"""A localised pose drifts to and fro while its robot stands. That is a wait, and no manoeuvre."""

import numpy as np

from ccm_planning._common.series import Indices, Points

_KINK, _LEAST_KINKS, _LEAST_ROWS_IN_A_CELL = 1.0, 3, 4


def _knots(corners: Points, reach: float) -> list[tuple[int, int]]:
    """The first and last of each run of vertices that kinks again and again in a small place."""
    chords = np.diff(corners)
    kinks = (1 + np.flatnonzero(np.abs(np.angle(chords[1:] * chords[:-1].conj())) > _KINK)).tolist()
    found, first = [], 0
    for last in range(1, len(kinks) + 1):
        if last < len(kinks):
            run = corners[kinks[first] : kinks[last] + 1]
            if np.abs(run - run.mean()).max() <= reach:
                continue
        if last - first >= _LEAST_KINKS:
            found.append((kinks[first], kinks[last - 1]))
        first = last
    return found


def without_wander(points: Points, vertices: Indices, reach: float) -> tuple[Indices, float]:
    """One vertex stands for each such run. With them comes the greatest drift."""
    corners, chosen, wander = points[vertices], vertices.copy(), 0.0
    for first, last in _knots(corners, reach):
        rows = np.arange(vertices[first], vertices[last] + 1)
        centre = points[rows].mean()
        radius = float((offsets := np.abs(points[rows] - centre)).max())
        if radius > reach or len(rows) < _LEAST_ROWS_IN_A_CELL * (last - first):
            continue
        while first > 1 and abs(corners[first - 1] - centre) <= radius:
            first -= 1
        while last < len(corners) - 2 and abs(corners[last + 1] - centre) <= radius:
            last += 1
        chosen[first : last + 1], wander = rows[offsets.argmin()], max(wander, radius)
    return np.unique(chosen), wander
