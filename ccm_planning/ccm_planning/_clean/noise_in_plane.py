"""Estimating and removing the noise of a wheeled robot's positions, with x and y together.

The estimate is the residual from local cubics, and the filter is Gaussian.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ccm_core.internal import Array
from ccm_planning._common.series import Points, filtered
from ccm_planning._common.types import Indices

_MIN_ROWS = 16  # needed to tell noise or outliers from the path
_MAX_ROWS = 4_000_000  # after resampling at even times
_MAX_NOISE_GROWTH = 1.6  # of the estimate from every second row, if the noise is white
_RAYLEIGH_MEDIAN = 1.177  # the median length of a normal 2-vector, in standard deviations
_MAX_BLUR_SECONDS = 0.7  # s, the filter's width, unless the noise is large
_RECORDING_ROWS = 200  # needed to count as a recording; a quarter of it with times
_RECORDING_SECONDS = 1.01  # s, the longest median step of a recording


class Cleaned(NamedTuple):
    points: Points
    noise: float  # m, the standard deviation of each coordinate
    residual_noise: float  # m, the same after filtering


def _scatter(points: Points, times: Array) -> float:
    """Estimate the noise from how far each row is from the cubic through its four neighbours."""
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
    """The noise, and whether it is white: no larger in every second row than in every row."""
    if len(points) < _MIN_ROWS:
        return 0.0, False
    times = np.arange(len(points), dtype=float) if times is None else times
    noise = _scatter(points, times)
    return noise, _scatter(points[::2], times[::2]) <= _MAX_NOISE_GROWTH * noise


def _stride(points: Points) -> float:
    """The distance from one row to the next, where the path moves fast."""
    rows = int(np.clip(len(points) // 8, 1, 32))
    return float(np.percentile(np.abs(points[rows:] - points[:-rows]), 90)) / rows


def outliers(points: Points, least: float) -> Indices:
    """The rows that leap away and come straight back, as when a tracker loses its marker."""
    if len(points) < _MIN_ROWS:
        return np.array([], dtype=np.intp)
    steps = np.abs(np.diff(points))
    leap = max(least, 5 * float(np.percentile(steps, 75)))
    if steps.max() <= leap:
        return np.array([], dtype=np.intp)
    x, y = (median_filter(part, 7, mode="nearest") for part in (points.real, points.imag))
    return np.flatnonzero(np.abs(points - x - 1j * y) > leap)


def _is_a_recording(points: Points, times: Array | None, noise: float) -> bool:
    """Tell a noisy recording from zigzag waypoints, which are few and far apart in time."""
    if times is None:
        return len(points) >= _RECORDING_ROWS and _stride(points) < 2 * noise
    step = float(np.median(np.diff(times)))
    return len(points) >= _RECORDING_ROWS / 4 and step <= _RECORDING_SECONDS


def cleaned(points: Points, times: Array | None, tolerance: float) -> Cleaned:
    """Filter out white noise. Only rows that are near each other are averaged, so corners stay."""
    noise, is_white = _noise(points, times)
    is_small = noise < tolerance / 4
    if not (noise and is_white and (is_small or _is_a_recording(points, times, noise))):
        return Cleaned(points, 0.0, noise * is_small)
    even, longest = points, len(points) / 10
    if times is not None:
        count = min(round((times[-1] - times[0]) / np.median(np.diff(times))) + 1, _MAX_ROWS)
        grid = np.linspace(times[0], times[-1], max(count, len(times)))
        seconds = _MAX_BLUR_SECONDS * max(1, 2 * noise / tolerance) ** 0.5
        even, longest = np.interp(grid, times, points), seconds / (grid[1] - grid[0])
    blur = np.clip(8 * noise, 0.2 * tolerance, max(tolerance, 3 * noise))
    width = min(blur / max(_stride(even), 1e-9), longest)
    if width < 0.6:
        return Cleaned(points, noise, noise)
    even, rows = even.copy(), np.arange(min(max(int(2 * width), 3), len(even)))
    for end in (rows, -1 - rows):
        even[end[0]] = np.polyfit(rows, even[end], 1)[1]
    smooth = filtered(even, width)
    smooth = smooth if times is None else np.interp(times, grid, smooth)
    return Cleaned(smooth, noise, float(noise / np.sqrt(2.4 * width)))
