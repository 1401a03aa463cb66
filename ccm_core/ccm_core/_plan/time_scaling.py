"""Time scaling: a plan's own clock, which can slow down and halt smoothly.

Progress is the plan's time, in s. The pace is d(progress)/dt, so 1 is full speed and 0 a halt.
"""

import math
from dataclasses import dataclass

_SMOOTHING_SECONDS = 0.15  # the time constant with which the pace approaches its goal
_START_SECONDS = 0.3  # simulated time that jumps back to before this has been reset
_CRAWL = 0.01  # a goal pace below this is replaced by -_CRAWL, to halt in finite time


def pace_within(room: float, pace: float, braking: float) -> float:
    """The highest pace from which the clock can halt within `room`, in seconds of progress.

    `braking` is the pace's rate of fall, in 1/s. The result is linear near the halt, where the
    infinite slope of the square root would make the clock chatter.
    """
    spare = max(room - _SMOOTHING_SECONDS * pace, 0.0)
    return min(math.sqrt(2 * braking * spare), spare / _SMOOTHING_SECONDS)


def halting_room(pace: float, braking: float) -> float:
    """The progress that the clock needs to halt from this pace: the inverse of `pace_within`."""
    return pace * (_SMOOTHING_SECONDS + max(pace / (2 * braking), _SMOOTHING_SECONDS))


@dataclass
class ScaledClock:
    progress: float = 0.0
    pace: float = 0.0
    change: float = 0.0
    """d(pace)/dt from now on, in 1/s."""

    def advance(self, seconds: float) -> None:
        pace = self.pace + self.change * min(seconds, _SMOOTHING_SECONDS)
        self.progress += seconds * (self.pace + max(pace, 0.0)) / 2
        self.pace = max(pace, 0.0)

    def head_for(self, goal: float, rise: float, fall: float, trend: float = 0.0) -> None:
        """Steer the pace to `goal`, which changes at the rate `trend`, within the rate limits."""
        wanted = trend + ((goal if goal > _CRAWL else -_CRAWL) - self.pace) / _SMOOTHING_SECONDS
        self.change = min(max(wanted, -fall if self.pace else 0.0), rise)

    def halt(self) -> None:
        self.pace = self.change = 0.0


def is_reset(before: float, after: float) -> bool:
    """Whether a backward jump of simulated time is a reset of the simulation to its start."""
    return after < min(_START_SECONDS, before / 2)
