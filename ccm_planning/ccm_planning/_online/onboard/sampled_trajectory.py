"""One robot's trajectory as evenly spaced samples, with cubic interpolation."""

import math
from collections.abc import Sequence

from ccm_core.internal import ROW_SECONDS, Values


class SampledTrajectory:
    """Row k is the states and inputs at progress k `ROW_SECONDS`. It has no rows, or at least 4."""

    def __init__(self, rows: Sequence[Values] = ()) -> None:
        self.rows, self._first = list(rows), 0

    @property
    def start(self) -> float:
        return self._first * ROW_SECONDS

    @property
    def end(self) -> float:
        return (self._first + len(self.rows) - 1) * ROW_SECONDS

    def covers(self, progress: float) -> bool:
        return bool(self.rows) and self.start <= progress <= self.end

    def merge(self, first: int, values: Values, width: int) -> None:
        """Add rows, flattened in `values`. They replace all others unless they overlap or adjoin.

        A live plan changes, so newer rows overrule older ones.
        """
        count, offset = len(values) // width, first - self._first
        if count < 4:
            return
        rows = [values[k * width : (k + 1) * width] for k in range(count)]
        if not -count <= offset <= len(self.rows) or not self.rows:
            self.rows, self._first = rows, first
        else:
            last = offset + count - 1
            is_same = 0 <= last < len(self.rows) and self.rows[last] == rows[-1]
            self.rows[max(offset, 0) : last + 1 if is_same else None] = rows
            self._first = min(first, self._first)

    def forget_before(self, progress: float) -> None:
        if (count := min(int((progress - self.start) / ROW_SECONDS), len(self.rows) - 4)) > 0:
            del self.rows[:count]
            self._first += count

    def at(self, progress: float) -> list[float]:
        """The cubic through the four nearest rows. Past an end, the value is that end's."""
        place = min(max(progress / ROW_SECONDS - self._first, 0), len(self.rows) - 1)
        k = min(max(math.floor(place), 1), len(self.rows) - 3)
        t = place - k
        p, q = -t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2
        r, s = -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6
        four = zip(*self.rows[k - 1 : k + 3], strict=True)
        return [p * a + q * b + r * c + s * d for a, b, c, d in four]

    def carried_on(self, progress: float, row: Values, seconds: float) -> list[float]:
        """Extrapolate `row` by `seconds` with the minmod slope, so no command comes early."""
        ends = zip(self.at(progress - seconds), row, self.at(progress + seconds), strict=True)
        return [b + min(b - a, c - b, key=abs) * ((b - a) * (c - b) > 0) for a, b, c in ends]
