"""A live plan as a table of every robot's rows, indexed by the run's progress."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import ROW_SECONDS, Array
from ccm_planning._online.polyline import Polyline
from ccm_planning._online.requests import Points


class ActiveRequest(NamedTuple):
    """The request that a robot is following."""

    topic: str
    line: Polyline
    under_way: int  # the row from which the robot drives along it, after any braking and turning
    driven: Points  # the points of the path, after those by which a formation's centre came to it


def between(rows: Array, indices: Array) -> Array:
    """Interpolate at fractional indices, by the cubic through the four nearest rows."""
    indices = np.clip(indices, 0, len(rows) - 1)
    k = np.floor(indices).astype(int)
    t = (indices - k)[:, None]
    a, b, c, d = (rows[np.clip(k + step, 0, len(rows) - 1)] for step in (-1, 0, 1, 2))
    a = np.where(k[:, None] > 0, a, 3 * (b - c) + d)
    d = np.where(k[:, None] < len(rows) - 2, d, 3 * (c - b) + a)
    bends = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)
    return np.asarray(b + t * (c - b) - t * (1 - t) / 6 * bends)


def piece(rows: Array, start: int, stop: int) -> Array:
    """Rows `start` to `stop`. Beyond either end of the trajectory, that end's row repeats."""
    return np.asarray(rows[np.clip(np.arange(start, stop), 0, len(rows) - 1)])


class PlanTable:
    """References whose row k is at progress (`first` + k) `ROW_SECONDS`. They end at rest."""

    step, is_constant, effort, max_steps = ROW_SECONDS, False, 1.0, math.inf
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        first: int,
        trajectories: Mapping[str, Array],
        columns: Mapping[str, NDArray[np.intp]],
        size: int,
        active: Mapping[str, ActiveRequest],
        pause: float = 0.0,
    ) -> None:
        """`columns` locates each robot's values in a row, whose first `size` values are states.

        After the last motion comes a `pause`, in seconds.
        """
        self.first, self.trajectories, self.active, self._size = first, trajectories, active, size
        count = max(map(len, trajectories.values())) + math.ceil(pause / ROW_SECONDS)
        self.rows = np.empty((count, sum(map(len, columns.values()))))
        for name, rows in trajectories.items():
            self.rows[:, columns[name]] = piece(rows, 0, count)
        self.end = round((first + count - 1) * ROW_SECONDS, 9)

    def at(self, time: float) -> tuple[Array, Array]:
        row = self.sample(np.array([time]))[0]
        return row[: self._size], row[self._size :]

    def sample(self, times: Array) -> Array:
        return between(self.rows, np.round(times / ROW_SECONDS - self.first, 9))
