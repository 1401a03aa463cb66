"""Coarse velocities from poses and from commands, and a test of which of several accounts fits."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, median_filter

from ccm_core.internal import Array
from ccm_station._identification.response import Response

T = TypeVar("T")
Velocities = NDArray[Any]
"""Turn rates, or planar velocities as forward + i leftward."""
_STEP = 0.02  # s, of the grid on which velocities are smoothed
_MAX_STEPS = 30_000  # of that grid; a longer recording has a coarser one
_SMOOTHING = 5  # steps: the standard deviation of a window, which is half the gap between two
_MIN_WINDOWS = 20  # in which the robot is told to move, for the others to be left out
_MOVING = 0.05  # of its peak, above which a velocity counts as motion
_SPIKE_FILTER = 5  # messages in the median filter of a twist
_LONGEST_DELAY = 1.3  # s, that is tried
_LAGS = (0.03, 0.1, 0.17, 0.27, 0.45, 0.8)  # s, that are tried
_LEAST_DIFFERENCE = 0.003  # m/s or rad/s, RMS; two accounts that differ by less count as one
_STEADY = 0.1  # of its peak: the most by which a steady velocity changes between windows
_STANDARD_ERRORS = 4.0  # by which one account must be better than another
_OUTLIERS = 2  # per cent of the windows, whose errors are clipped


def body_velocities(times: Array, poses: Array) -> tuple[Velocities, Array]:
    """The mean planar velocity and turn rate between each two rows of x, y and yaw."""
    spans, (dx, dy, turn) = np.diff(times), np.diff(poses, axis=0).T
    turn = (turn + np.pi) % (2 * np.pi) - np.pi
    return (dx + 1j * dy) * np.exp(-1j * (poses[:-1, 2] + turn / 2)) / spans, turn / spans


class Windows:
    """Short spans of a recording, over which pose, twist and command can be compared."""

    def __init__(self, times: Array, given: Array, commands: Array) -> None:
        self._times, self._given, self._commands = times, given, commands
        self._step = max(_STEP, float(np.ptp(times)) / _MAX_STEPS)
        self._grid = np.arange(times[0], times[-1], self._step)
        # A robot that stands by shows nothing, and must not dilute what the rest shows.
        moves, kept = given[commands.any(axis=1)], np.arange(0, len(self._grid), 2 * _SMOOTHING)
        counts = np.searchsorted(moves, self._grid[kept] - [[_LONGEST_DELAY], [0.0]])
        is_active = counts[1] > counts[0]
        self._kept = kept[is_active] if is_active.sum() >= _MIN_WINDOWS else kept

    def _means(self, values: Velocities) -> Velocities:
        """Of values that each hold between two measurements."""
        totals = np.cumsum(np.append(0.0, np.diff(self._times) * values))
        rates = np.gradient(np.interp(self._grid, self._times, totals), self._step)
        return np.asarray(gaussian_filter1d(rates, _SMOOTHING)[self._kept])

    def of_poses(self, poses: Array) -> tuple[Velocities, Array]:
        velocity, turn = body_velocities(self._times, poses)
        return self._means(velocity), self._means(turn)

    def of_twists(self, twists: Array) -> tuple[Velocities, Array]:
        rows = median_filter(np.where(np.isfinite(twists), twists, 0.0), (_SPIKE_FILTER, 1))
        forward, left, turn = (rows[1:] + rows[:-1]).T / 2
        return self._means(forward + 1j * left), self._means(turn)

    def of_commands(self, poses: Array) -> Array:
        """What a base makes of each column, with the lag and delay that suit the poses best."""
        shifts, tried = round(_LONGEST_DELAY / self._step), []
        grid = self._grid[0] + self._step * np.arange(-shifts, len(self._grid))
        for lag in _LAGS:
            followed = [
                Response(0.0, lag).follower(self._given, own, 0.0)(grid) for own in self._commands.T
            ]
            rows = gaussian_filter1d(followed, _SMOOTHING).T
            tried += [rows[k + self._kept] for k in range(shifts + 1)]
        velocity, turn = map(np.abs, self.of_poses(poses))

        def misfit(rows: Array) -> float:
            speed, told = np.hypot(*rows.T[:2]), np.abs(rows[:, 2])
            as_rate, as_angle = (_unlike(turn, expected) for expected in (told, told * speed))
            return _unlike(velocity, speed) + min(as_rate, as_angle)

        return np.asarray(min(tried, key=misfit))


def _unlike(measured: Array, expected: Array) -> float:
    """How two speeds differ in shape while the robot moves. No sign, gain or limit is known yet."""
    moving = measured > _MOVING * np.median(
        measured[measured >= min(measured.mean(), measured.max())]
    )
    a, b = measured[moving], expected[moving]
    return float(np.abs(a - b * a.sum() / max(b.sum(), 1e-9)).sum())


def mean_square(values: Velocities) -> float:
    sizes = np.abs(values) ** 2
    return float(np.minimum(sizes, np.percentile(sizes, 100 - _OUTLIERS)).mean())


def is_steady(values: Array) -> NDArray[np.bool_]:
    """The windows in which a wrong lag or delay matters little."""
    return np.asarray(np.abs(np.gradient(values)) <= _STEADY * np.abs(values).max())


def factor(measured: Array, expected: Array) -> float:
    """The usual ratio of their sizes, where both are large."""
    sizes = np.abs([measured, expected])
    large = (sizes > np.percentile(sizes, 100 - _OUTLIERS, axis=1, keepdims=True) / 2).all(axis=0)
    return float(np.median(sizes[0, large] / sizes[1, large])) if large.any() else 0.0


def is_better(new: Velocities, old: Velocities, apart: float = _LEAST_DIFFERENCE) -> bool:
    """Whether these errors are smaller than the old, by more than noise or a slight misfit gives.

    Were the new account true, it would gain the whole of the squared difference between the two.
    """
    difference, noise = mean_square(new - old), mean_square(new)
    least = max(difference / 2, _STANDARD_ERRORS * 2 * math.sqrt(noise * difference / len(new)))
    return bool(difference > apart**2 and mean_square(old) - mean_square(new) > least)


def simplest(errors: Mapping[T, Velocities], apart: float = _LEAST_DIFFERENCE) -> T:
    """The first account, unless a later one is better."""
    best = next(iter(errors))
    for account, own in errors.items():
        best = account if is_better(own, errors[best], apart) else best
    return best
