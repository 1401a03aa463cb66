"""Coarse velocities from poses and from commands, and a test of which of several accounts fits."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array
from ccm_station._identification.response import Response

T = TypeVar("T")
Velocities = NDArray[Any]
"""Turn rates, or planar velocities as forward + i leftward."""
_WINDOW_SECONDS = 0.2  # over which a velocity is averaged
_DELAYS = np.arange(0.0, 1.35, 0.03)  # s, that are tried
_LAGS = (0.03, 0.1, 0.17, 0.27, 0.45, 0.8)  # s, likewise
_LEAST_DIFFERENCE = 0.01  # m/s or rad/s, RMS; two accounts that differ by less count as one
_STANDARD_ERRORS = 4.0  # by which one account must be better than another
_OUTLIERS = 2  # per cent of the windows, whose errors are clipped


def body_velocities(times: Array, poses: Array) -> tuple[Velocities, Array]:
    """The mean planar velocity and turn rate between each two rows of x, y and yaw."""
    spans, (dx, dy, turn) = np.diff(times), np.diff(poses, axis=0).T
    turn = (turn + np.pi) % (2 * np.pi) - np.pi
    return (dx + 1j * dy) * np.exp(-1j * (poses[:-1, 2] + turn / 2)) / spans, turn / spans


class Windows:
    """Short spans of a recording, over which pose, twist and command can be compared."""

    def __init__(self, times: Array) -> None:
        self._times = times
        self._ends = np.unique((times - times[0]) // _WINDOW_SECONDS, return_index=True)[1]

    def of_poses(self, poses: Array) -> tuple[Velocities, Array]:
        return body_velocities(self._times[self._ends], poses[self._ends])

    def of_twists(self, values: Velocities) -> Velocities:
        spans = np.diff(self._times, prepend=self._times[0])
        totals = np.cumsum(spans * np.nan_to_num(values, posinf=0.0, neginf=0.0))
        return np.asarray(np.diff(totals[self._ends]) / np.diff(self._times[self._ends]))

    def of_commands(self, given: Array, commands: Array, poses: Array) -> Array:
        """What a base makes of each column, with the lag and delay that suit the poses best."""
        middles = (self._times[self._ends[1:]] + self._times[self._ends[:-1]]) / 2
        bases = ([Response(0.0, lag).follower(given, c, 0.0) for c in commands.T] for lag in _LAGS)
        tried = (
            np.column_stack([at(middles - delay) for at in base])
            for base, delay in product(bases, _DELAYS)
        )
        velocity, turn = map(np.abs, self.of_poses(poses))

        def misfit(rows: Array) -> float:  # of sizes alone, since no sign is known yet
            errors = np.hypot(*rows.T[:2]) - velocity, np.abs(rows[:, 2]) - turn
            return float(np.abs(errors).sum())

        return min(tried, key=misfit)


def mean_square(values: Velocities) -> float:
    sizes = np.abs(values) ** 2
    return float(np.minimum(sizes, np.percentile(sizes, 100 - _OUTLIERS)).mean())


def factor(measured: Array, expected: Array) -> float:
    """The usual ratio of their sizes, where both are large."""
    sizes = np.abs([measured, expected])
    large = (sizes > np.percentile(sizes, 100 - _OUTLIERS, axis=1, keepdims=True) / 2).all(axis=0)
    return float(np.median(sizes[0, large] / sizes[1, large])) if large.any() else 0.0


def is_better(new: Velocities, old: Velocities) -> bool:
    """Whether these errors are smaller than the old, by more than noise or a slight misfit gives.

    Were the new account true, it would gain the whole of the squared difference between the two.
    """
    gains, squares = np.abs(old) ** 2 - np.abs(new) ** 2, np.abs(new - old) ** 2
    gains = np.clip(gains, *np.percentile(gains, [_OUTLIERS, 100 - _OUTLIERS]))
    difference, noise = mean_square(new - old), mean_square(gains - squares) / len(gains)
    least = max(difference / 2, _STANDARD_ERRORS * math.sqrt(noise))
    return bool(difference > _LEAST_DIFFERENCE**2 and gains.mean() > least)


def simplest(errors: Mapping[T, Velocities]) -> T:
    """The first account, unless a later one is better."""
    best = next(iter(errors))
    for account, own in errors.items():
        best = account if is_better(own, errors[best]) else best
    return best
