"""Telling a recording's noise, or the rounding of its numbers, from its motion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ccm_core.internal import Array

ENOUGH_ROWS = 20
_ORDER, _MOST_WINDOWS, _MEDIAN_OF_A_NORMAL = 5, 5000, 0.6745
# Over every second row, a fifth difference of noise stays as it is. One of motion grows 32 times.
_NOISE_GROWTH, _MOTION_GROWTH = 3.0, 8.0
_EXACT, _SLIGHT, _MOST_SPIKES = 1e-12, 0.001, 0.02


class Grain(NamedTuple):
    noise: float
    """A standard deviation; 0 if none shows."""
    is_resolved: bool
    """Whether the rows are close samples of a smooth motion."""


def _residue(times: Array, values: Array, stride: int) -> float:
    """The usual size of what no quartic through neighbouring rows explains, where they change."""
    count = len(times) - _ORDER * stride
    rows = np.arange(0, count, 1 + count // _MOST_WINDOWS)[:, None] + stride * np.arange(_ORDER + 1)
    rows = rows[np.ptp(values[rows], axis=1) > 0]
    if not len(rows):
        return 0.0
    nodes = (times[rows] - times[rows[:, :1]]) / np.ptp(times[rows], axis=1, keepdims=True)
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(_ORDER + 1)).prod(axis=2)
    sums = (weights * (values[rows] - values[rows[:, :1]])).sum(axis=1)
    return float(np.median(np.abs(sums) / np.linalg.norm(weights, axis=1))) / _MEDIAN_OF_A_NORMAL


def grain_of(times: Array, points: Array) -> Grain:
    """Of the worst column."""
    if len(times) < ENOUGH_ROWS:
        return Grain(0.0, False)
    noise, is_resolved = 0.0, True
    for values in points.T:
        near, far = (_residue(times, values, stride) for stride in (1, 2))
        if near > _EXACT * np.abs(values).max():
            growth = _MOTION_GROWTH if near < _SLIGHT * np.ptp(values) else _NOISE_GROWTH
            noise = max(noise, near if far < growth * near else 0.0)
            is_resolved &= far > _MOTION_GROWTH * near
    return Grain(noise, is_resolved)


def spikes(points: Array, distance: float) -> NDArray[np.bool_]:
    """The few rows, alone or in pairs, that lie this far from those around them."""
    usual = np.column_stack([median_filter(values, 5, mode="nearest") for values in points.T])
    offsets = np.linalg.norm(points - usual, axis=1)
    kinks = np.pad(np.linalg.norm(np.diff(points, 4, axis=0), axis=1), 2)  # small in a mere turn
    is_off = (offsets > distance) & (kinks > 1.5 * offsets)
    return np.asarray(is_off & (is_off.mean() <= _MOST_SPIKES))
