"""The commands that a robot has sent. Each acts until the next."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from ccm_core.internal import Array


class CommandHistory:
    """Also simulates an ideal base: one with these first-order lags, and no delay."""

    def __init__(self, lags: Sequence[float], seconds: float) -> None:
        self._rates, self._seconds = [1 / max(lag, 1e-9) for lag in lags], seconds
        self.restart([0.0] * len(lags))

    def restart(self, values: Sequence[float]) -> None:
        """Start again, as if these values had always been commanded."""
        self._times, self._sent, self._reached = [-1e18], [list(values)], [list(values)]

    @property
    def last(self) -> tuple[float, Sequence[float]]:
        return self._times[-1], self._sent[-1]

    def add(self, time: float, values: Sequence[float]) -> None:
        if time <= self._times[-1]:
            self._sent[-1] = list(values)
            return
        self._reached.append(self.followed(time))
        self._times.append(time)
        self._sent.append(list(values))
        while self._times[1] < time - self._seconds:
            del self._times[0], self._sent[0], self._reached[0]

    def _index(self, time: float) -> int:
        return max(bisect_right(self._times, time) - 1, 0)

    def followed(self, time: float) -> list[float]:
        """The ideal base's velocities at a time."""
        k = self._index(time)
        age = max(time - self._times[k], 0.0)
        terms = zip(self._sent[k], self._reached[k], self._rates, strict=True)
        return [sent + (reached - sent) * math.exp(-rate * age) for sent, reached, rate in terms]

    def followed_at(self, times: Array) -> Array:
        """The same, with a row for each time."""
        first = self._index(times.min())
        known = np.array(self._times[first:])
        rows = np.maximum(known.searchsorted(times, "right") - 1, 0)
        sent, reached = (np.array(kept[first:])[rows] for kept in (self._sent, self._reached))
        ages = np.maximum(times - known[rows], 0.0)[:, None]
        return np.asarray(sent + (reached - sent) * np.exp(-ages * self._rates))

    def spans(
        self, start: float, end: float, is_rate: Sequence[bool]
    ) -> Iterator[tuple[float, list[float]]]:
        """The seconds and the inputs of each command that acts between two times.

        Where `is_rate`, the input is the command's change, spread over the time that it acts.
        """
        times, sent = self._times, self._sent
        for k in range(self._index(start), len(times)):
            until = times[k + 1] if k + 1 < len(times) else end
            if (seconds := min(until, end) - max(times[k], start)) > 0:
                changes = zip(sent[k], sent[max(k - 1, 0)], is_rate, strict=True)
                whole = until - times[k]
                yield seconds, [(new - old) / whole if rate else new for new, old, rate in changes]
