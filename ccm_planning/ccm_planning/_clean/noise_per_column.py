"""Estimating the noise or rounding in each column of a general path, from fifth differences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ccm_core.internal import Array

ENOUGH_ROWS = 20  # to tell noise from motion, and to count as closely sampled
_ORDER = 5  # of the divided differences
_MAX_WINDOWS = 5000  # differences that are computed
_MEDIAN_OF_A_NORMAL = 0.6745  # the median absolute value, in standard deviations
# Over every second row, a fifth difference of noise stays as it is. One of motion grows 32 times.
_NOISE_GROWTH = 3.0  # a difference that grows less is noise
_MOTION_GROWTH = 8.0  # a difference that grows more is motion
_EXACT = 1e-12  # of the largest value; a smaller difference is floating-point error
_SLIGHT = 0.001  # of the range; a smaller difference is noise unless it grows as motion does
_MAX_SPIKE_FRACTION = 0.02  # of the rows; if more stand out, none is dropped


class NoiseEstimate(NamedTuple):
    noise: float  # a standard deviation; 0 if none shows
    is_resolved: bool  # whether the rows are close samples of a smooth motion


def _residue(times: Array, values: Array, stride: int) -> float:
    """Estimate the noise from what no quartic through neighbouring rows explains."""
    count = len(times) - _ORDER * stride
    rows = np.arange(0, count, 1 + count // _MAX_WINDOWS)[:, None] + stride * np.arange(_ORDER + 1)
    rows = rows[np.ptp(values[rows], axis=1) > 0]
    if not len(rows):
        return 0.0
    nodes = (times[rows] - times[rows[:, :1]]) / np.ptp(times[rows], axis=1, keepdims=True)
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(_ORDER + 1)).prod(axis=2)
    sums = (weights * (values[rows] - values[rows[:, :1]])).sum(axis=1)
    return float(np.median(np.abs(sums) / np.linalg.norm(weights, axis=1))) / _MEDIAN_OF_A_NORMAL


def estimate_noise(times: Array, points: Array) -> NoiseEstimate:
    """The noise of the noisiest column."""
    if len(times) < ENOUGH_ROWS:
        return NoiseEstimate(0.0, False)
    noise, is_resolved = 0.0, True
    for values in points.T:
        near, far = (_residue(times, values, stride) for stride in (1, 2))
        if near > _EXACT * np.abs(values).max():
            growth = _MOTION_GROWTH if near < _SLIGHT * np.ptp(values) else _NOISE_GROWTH
            noise = max(noise, near if far < growth * near else 0.0)
            is_resolved &= far > _MOTION_GROWTH * near
    return NoiseEstimate(noise, is_resolved)


def spikes(points: Array, distance: float) -> NDArray[np.bool_]:
    """The few rows, alone or in pairs, that lie this far from those around them."""
    usual = np.column_stack([median_filter(values, 5, mode="nearest") for values in points.T])
    offsets = np.linalg.norm(points - usual, axis=1)
    kinks = np.pad(np.linalg.norm(np.diff(points, 4, axis=0), axis=1), 2)  # small in a mere turn
    is_off = (offsets > distance) & (kinks > 1.5 * offsets)
    return np.asarray(is_off & (is_off.mean() <= _MAX_SPIKE_FRACTION))
