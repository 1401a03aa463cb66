"""Logging a condition that may flicker."""

import math
from collections.abc import Hashable

_SETTLED_SECONDS = 3.0  # a condition that lasts this long is logged, though it is not new
_REPEAT_SECONDS = 15.0  # between lines while conditions flicker
_MAX_REMEMBERED = 6  # conditions; with this many in memory, new ones are throttled too


class ThrottledLogger:
    """Logs a new condition at once, and a recent one when it settles or at long intervals."""

    def __init__(self) -> None:
        self._logged: dict[Hashable, float] = {}
        self._present: Hashable = None
        self._since = self._last_line = -math.inf
        self._changes = 0

    def line(self, condition: Hashable, text: str, now: float) -> str:
        """What to log now, if anything."""
        if condition != self._present:
            self._present, self._since, self._changes = condition, now, self._changes + 1
        if not self._changes:
            return ""
        self._logged = {c: t for c, t in self._logged.items() if now - t < _REPEAT_SECONDS}
        is_new = condition not in self._logged and len(self._logged) < _MAX_REMEMBERED
        is_due = now - self._since >= _SETTLED_SECONDS or now - self._last_line >= _REPEAT_SECONDS
        if not is_new and not is_due:
            self._logged |= {condition: now} if condition in self._logged else {}
            return ""
        changes, self._changes = self._changes, 0
        self._logged[condition] = self._last_line = now
        return text + f" (after {changes} changes)" * (changes > 2)
