"""Stamps on the wall clock, for times that were taken on the monotonic one."""

import time
from collections.abc import Callable


class WallClock:
    """Two stamps are as far apart as their times, unless the wall clock was set between them."""

    def __init__(
        self, wall: Callable[[], int] = time.time_ns, steady: Callable[[], int] = time.monotonic_ns
    ) -> None:
        self._wall, self._steady = wall, steady
        self._offset = wall() - steady()

    def nanoseconds_at(self, seconds: float) -> int:
        # The process may be suspended between two readings, so they only bracket the offset.
        before, wall, after = self._steady(), self._wall(), self._steady()
        self._offset = min(max(self._offset, wall - after), wall - before)
        return round(seconds * 1e9) + self._offset
