"""Logging a condition that may flicker."""

import math
from collections.abc import Hashable

_SETTLED_SECONDS, _REPEAT_SECONDS = 3.0, 15.0
_REMEMBERED = 6


class ThrottledLogger:
    """A new condition is told at once. One that was told lately is told again once it has settled,
    or else now and then, with the number of changes."""

    def __init__(self) -> None:
        self._told: dict[Hashable, float] = {}
        self._present: Hashable = None
        self._since = self._last_line = -math.inf
        self._untold = 0

    def line(self, condition: Hashable, text: str, now: float) -> str:
        """What to log now, if anything."""
        if condition != self._present:
            self._present, self._since, self._untold = condition, now, self._untold + 1
        if not self._untold:
            return ""
        self._told = {c: time for c, time in self._told.items() if now - time < _REPEAT_SECONDS}
        is_new = condition not in self._told and len(self._told) < _REMEMBERED
        is_due = now - self._since >= _SETTLED_SECONDS or now - self._last_line >= _REPEAT_SECONDS
        if not is_new and not is_due:
            self._told |= {condition: now} if condition in self._told else {}
            return ""
        untold, self._untold = self._untold, 0
        self._told[condition] = self._last_line = now
        return text + f" (after {untold} changes)" * (untold > 2)
