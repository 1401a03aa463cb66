"""Telling a recording's noise from its shape, and taking it out."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ccm_core.internal import Array
from ccm_planning._common.series import Indices, Points, filtered

_LEAST_ROWS, _MOST_ROWS, _WHITENESS = 16, 4_000_000, 1.6
_RAYLEIGH_MEDIAN, _LONGEST_BLUR_SECONDS = 1.177, 0.7
_MANY_ROWS, _RECORDING_SECONDS = 200, 1.01


class Cleaned(NamedTuple):
    points: Points
    noise: float
    """The deviation of each coordinate of a row."""
    remainder: float
    """What is left of that."""


def _scatter(points: Points, times: Array) -> float:
    """From how far each row is off the cubic through the two on either side."""
    steps = max(1, (len(points) - 4) // 20_000)
    at, near = ([v[k : len(v) - 4 + k : steps] for k in range(5)] for v in (times, points))
    others = (0, 1, 3, 4)
    weights = [
        np.prod([(at[2] - at[m]) / (at[k] - at[m]) for m in others if m != k], axis=0)
        for k in others
    ]
    misses = np.abs(sum(w * (near[k] - near[2]) for w, k in zip(weights, others, strict=True)))
    misses = (misses / np.sqrt(1 + sum(w**2 for w in weights)))[near[0] != near[4]]
    return float(np.median(misses)) / _RAYLEIGH_MEDIAN if len(misses) else 0.0


def _noise(points: Points, times: Array | None) -> tuple[float, bool]:
    """And whether it is plainly noise, which is as large in every second row as in every row."""
    if len(points) < _LEAST_ROWS:
        return 0.0, False
    times = np.arange(len(points), dtype=float) if times is None else times
    noise = _scatter(points, times)
    return noise, _scatter(points[::2], times[::2]) <= _WHITENESS * noise


def _stride(points: Points) -> float:
    """The way that is made from one row to the next, while the path moves briskly."""
    rows = int(np.clip(len(points) // 8, 1, 32))
    return float(np.percentile(np.abs(points[rows:] - points[:-rows]), 90)) / rows


def strays(points: Points, least: float) -> Indices:
    """The rows that leap away and come straight back, as when a tracker loses its marker."""
    if len(points) < _LEAST_ROWS:
        return np.array([], dtype=np.intp)
    steps = np.abs(np.diff(points))
    leap = max(least, 5 * float(np.percentile(steps, 75)))
    if steps.max() <= leap:
        return np.array([], dtype=np.intp)
    x, y = (median_filter(part, 7, mode="nearest") for part in (points.real, points.imag))
    return np.flatnonzero(np.abs(points - x - 1j * y) > leap)


def _is_a_recording(points: Points, times: Array | None, noise: float) -> bool:
    """Waypoints that zigzag look like noise too, but they are few, and far apart in time."""
    if times is None:
        return len(points) >= _MANY_ROWS and _stride(points) < 2 * noise
    return len(points) >= _MANY_ROWS / 4 and float(np.median(np.diff(times))) <= _RECORDING_SECONDS


def cleaned(points: Points, times: Array | None, tolerance: float) -> Cleaned:
    """Only rows that are near each other are averaged, so corners stay."""
    noise, is_white = _noise(points, times)
    is_small = noise < tolerance / 4
    if not (noise and is_white and (is_small or _is_a_recording(points, times, noise))):
        return Cleaned(points, 0.0, noise * is_small)
    even, longest = points, len(points) / 10
    if times is not None:
        count = min(round((times[-1] - times[0]) / np.median(np.diff(times))) + 1, _MOST_ROWS)
        grid = np.linspace(times[0], times[-1], max(count, len(times)))
        seconds = _LONGEST_BLUR_SECONDS * max(1, 2 * noise / tolerance) ** 0.5
        even, longest = np.interp(grid, times, points), seconds / (grid[1] - grid[0])
    blur = np.clip(8 * noise, 0.2 * tolerance, max(tolerance, 3 * noise))
    width = min(blur / max(_stride(even), 1e-9), longest)
    if width < 0.6:
        return Cleaned(points, noise, noise)
    even, rows = even.copy(), np.arange(min(max(int(2 * width), 3), len(even)))
    for end in (rows, -1 - rows):
        even[end[0]] = np.polyfit(rows, even[end], 1)[1]
    smooth = filtered(even, width)
    return Cleaned(
        smooth if times is None else np.interp(times, grid, smooth),
        noise,
        float(noise / np.sqrt(2.4 * width)),
    )
