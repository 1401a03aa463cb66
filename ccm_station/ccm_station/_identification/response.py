"""How one velocity of a base follows its commands."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ccm_core.internal import Array

_EDGE_FRACTION = 0.1  # of a dead band: the width of its edge, which gives the fit a slope


@dataclass(frozen=True)
class Response:
    """A delay, then a first-order lag towards the gain times the command, within limits."""

    delay: float
    lag: float
    gain: float = 1.0
    acceleration: float = math.inf
    high: float = math.inf
    low: float = -math.inf
    top: float = math.inf
    """A limit that applies in both directions."""
    dead_band: float = math.inf
    """Smaller commands are ignored. Infinite, as a limit is, if there is none."""

    @property
    def ends(self) -> tuple[float, float]:
        return max(self.low, -self.top), min(self.high, self.top)

    def follower(self, given: Array, commands: Array, first: float) -> Callable[[Array], Array]:
        """The velocity as a function of time, from `first` on."""
        if math.isfinite(self.dead_band):
            edge = _EDGE_FRACTION * self.dead_band
            commands = commands * np.clip(1 + (np.abs(commands) - self.dead_band) / edge, 0, 1)
        goals = np.clip(self.gain * commands, *self.ends)
        advance, at_each_command = _compiled()
        starts = at_each_command(first, goals, np.diff(given), self.lag, self.acceleration)

        def at(times: Array) -> Array:
            rows = np.maximum(np.searchsorted(given, times - self.delay, "right") - 1, 0)
            ages = np.maximum(times - self.delay - given[rows], 0.0)
            return np.asarray(advance(starts[rows], goals[rows], ages, self.lag, self.acceleration))

        return at


def _advance(value: float, goal: float, seconds: float, lag: float, acceleration: float) -> float:
    """The exact solution: a ramp while the acceleration is at its limit, then an exponential."""
    gap = goal - value
    if abs(gap) > acceleration * lag:
        ramp = min((abs(gap) - acceleration * lag) / acceleration, seconds)
        gap, seconds = gap - math.copysign(acceleration * ramp, gap), seconds - ramp
    return goal - gap * math.exp(-seconds / lag)


@cache
def _compiled() -> tuple[Callable[..., Array], Callable[..., Array]]:
    import numba

    advance = numba.vectorize(["f8(f8, f8, f8, f8, f8)"])(_advance)

    def at_each_command(first: float, goals: Array, gaps: Array, lag: float, most: float) -> Array:
        values = np.full(len(goals), first)
        for k in range(len(gaps)):
            values[k + 1] = advance(values[k], goals[k], gaps[k], lag, most)
        return values

    return advance, numba.njit(at_each_command)
