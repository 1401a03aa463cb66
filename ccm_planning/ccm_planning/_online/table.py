"""A live plan: every robot's rows, on the progress that the run already has."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import ROW_SECONDS, Array
from ccm_planning._online.lines import Line
from ccm_planning._online.requests import Points


class Taken(NamedTuple):
    """The order that a robot follows."""

    topic: str
    line: Line
    under_way: int
    """The row from which the robot drives along it, after any braking and turning."""
    trail: Points
    """The line, with the way by which a formation's centre came to it."""


def between(rows: Array, places: Array) -> Array:
    """At fractional indices, by the cubic through the four nearest. Past an end, it is that end."""
    places = np.clip(places, 0, len(rows) - 1)
    k = np.floor(places).astype(int)
    t = (places - k)[:, None]
    a, b, c, d = (rows[np.clip(k + step, 0, len(rows) - 1)] for step in (-1, 0, 1, 2))
    a = np.where(k[:, None] > 0, a, 3 * (b - c) + d)
    d = np.where(k[:, None] < len(rows) - 2, d, 3 * (c - b) + a)
    bends = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)
    return np.asarray(b + t * (c - b) - t * (1 - t) / 6 * bends)


def piece(rows: Array, start: int, stop: int) -> Array:
    """A track stays at its last row."""
    return np.asarray(rows[np.clip(np.arange(start, stop), 0, len(rows) - 1)])


class PlanTable:
    """References whose row k holds at `first` + k times `ROW_SECONDS`. Each track ends at rest."""

    step, is_constant, effort, most_steps = ROW_SECONDS, False, 1.0, math.inf
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        first: int,
        tracks: Mapping[str, Array],
        columns: Mapping[str, NDArray[np.intp]],
        size: int,
        taken: Mapping[str, Taken],
        pause: float = 0.0,
    ) -> None:
        """`columns` places each robot's track in a row, whose first `size` values are states.

        After the last motion comes a `pause`, in seconds.
        """
        self.first, self.tracks, self.taken, self._size = first, tracks, taken, size
        count = max(map(len, tracks.values())) + math.ceil(pause / ROW_SECONDS)
        self.rows = np.empty((count, sum(map(len, columns.values()))))
        for name, track in tracks.items():
            self.rows[:, columns[name]] = piece(track, 0, count)
        self.end = round((first + count - 1) * ROW_SECONDS, 9)

    def at(self, time: float) -> tuple[Array, Array]:
        row = self.sample(np.array([time]))[0]
        return row[: self._size], row[self._size :]

    def sample(self, times: Array) -> Array:
        return between(self.rows, np.round(times / ROW_SECONDS - self.first, 9))
