"""A clock that can slow and halt with no jolt."""

import math
from dataclasses import dataclass

_SMOOTHING_SECONDS, _START_SECONDS = 0.15, 0.3
_CRAWL = 0.01
"""For a goal below this it aims as far below zero, and so halts in a finite time."""


def pace_within(room: float, pace: float, braking: float) -> float:
    """The pace from which a clock that now has `pace` can halt within this much progress.

    It is linear near the halt, where the root's slope would make the clock chatter.
    """
    spare = max(room - _SMOOTHING_SECONDS * pace, 0.0)
    return min(math.sqrt(2 * braking * spare), spare / _SMOOTHING_SECONDS)


def halting_room(pace: float, braking: float) -> float:
    """The inverse of that."""
    return pace * (_SMOOTHING_SECONDS + max(pace / (2 * braking), _SMOOTHING_SECONDS))


@dataclass
class ScaledClock:
    progress: float = 0.0
    pace: float = 0.0
    change: float = 0.0
    """Of the pace, in 1/s, from now on."""

    def advance(self, seconds: float) -> None:
        pace = self.pace + self.change * min(seconds, _SMOOTHING_SECONDS)
        self.progress += seconds * (self.pace + max(pace, 0.0)) / 2
        self.pace = max(pace, 0.0)

    def head_for(self, goal: float, rise: float, fall: float, trend: float = 0.0) -> None:
        """`rise` and `fall` bound the change, and `trend` is the goal's own."""
        wanted = trend + ((goal if goal > _CRAWL else -_CRAWL) - self.pace) / _SMOOTHING_SECONDS
        self.change = min(max(wanted, -fall if self.pace else 0.0), rise)

    def halt(self) -> None:
        self.pace = self.change = 0.0


def is_reset(before: float, after: float) -> bool:
    """Whether simulated time, in going back, has returned to the start of its world."""
    return after < min(_START_SECONDS, before / 2)
