"""Repeating a wheeled robot's closed path for several laps."""

from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_planning._clean.planar_path import PlanarRows, Tolerance

MAX_LAP_ROWS = 5_000_000  # of all laps together


def _one_lap(rows: PlanarRows, tolerance: Tolerance) -> PlanarRows:
    """The rows up to the last pass of the start. Any later rows must retrace the path."""
    points, distances = rows.points, np.abs(rows.points - rows.points[0])
    steps = np.abs(np.diff(points))
    reach = min(max(1.5 * steps.max(), tolerance.widest), 0.55 * steps.sum())
    last = int(np.flatnonzero(distances <= reach)[-1])
    is_retraced = np.abs(points[: len(points) // 2] - points[-1]).min() <= reach
    if distances[: last + 1].max() < tolerance.usual or not is_retraced or last < len(points) // 2:
        raise InputError(
            f"{rows.origin}:{rows.lines[-1]}: `laps` needs a closed path, "
            f"but this one ends {distances[-1]:.3g} m from its start"
        )
    return rows.at(slice(last + 1))


def repeated(rows: PlanarRows, laps: int, tolerance: Tolerance) -> PlanarRows:
    """The rows of all laps. The last row may repeat the first, stop a step short, or overrun."""
    if laps == 1:
        return rows
    rows = _one_lap(rows, tolerance)
    points, start = rows.points, rows.points[0]
    steps, distances = np.abs(np.diff(points)), np.abs(points - start)
    if len(points) * laps > MAX_LAP_ROWS:
        raise InputError(f"{rows.origin}: {laps} laps make over {MAX_LAP_ROWS:,} rows")
    far = min(max(tolerance.widest, distances[-1] + tolerance.usual), distances.max())
    away = np.flatnonzero(distances >= far)[-1]
    arrival = start - points[away]
    short = np.flatnonzero(((start - points[away:]) * arrival.conj()).real > 1e-6 * abs(arrival))
    count = away + short[-1] + 1
    whole = rows.at(np.append(np.tile(np.arange(count), laps), 0))
    if rows.times is None or whole.times is None:
        return whole
    if distances[-1] <= tolerance.usual / 2 and count < len(points):
        period = rows.times[-1] - rows.times[0]
    else:
        back = max(count - 6, 0)
        speed = steps[back : count - 1].sum() / (rows.times[count - 1] - rows.times[back])
        period = rows.times[count - 1] - rows.times[0] + distances[count - 1] / max(speed, 0.01)
    return replace(whole, times=whole.times + period * (np.arange(len(whole.times)) // count))
