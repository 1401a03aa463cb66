"""Measuring how late a base really answers, while it drives."""

import math
from collections.abc import Sequence

import numpy as np

from ccm_node_controller._estimation.history import History

LONGEST_DELAY, _EARLIEST = 1.0, -0.4
_STEP, _MEMORY_SECONDS, _EVERY_SECONDS = 0.02, 3.0, 0.015
# Misfits are squared shares of the top speeds, summed over time.
_LARGEST_MISFIT, _LEAST_EVIDENCE = 0.3**2, 1e-4
_BETTER, _UNEXPLAINED = 0.85, 0.1


class DelayWatch:
    """Each of a range of delays is scored by how well it explains the measured velocities.

    The estimate changes only for one that is clearly better, and that explains the motion. So it
    stays put at a steady speed, and while the robot is blocked. A lag that differs from the
    design's shows as part of the delay.

    A quick base, or one whose clock has lost time, seems to answer early, which counts as no delay.
    Unless that is scored too, any wobble is best explained by a delay of nearly its period, and
    predicting so far ahead feeds the wobble.
    """

    def __init__(self, delay: float) -> None:
        self.delay, self._chosen = delay, 0
        steps = round(_EARLIEST / _STEP), round(LONGEST_DELAY / _STEP) + 1
        self._delays = np.append(delay, _STEP * np.arange(*steps))
        self._misfits, self._motion = np.zeros(len(self._delays)), 0.0
        self._time = -math.inf

    def update(
        self, history: History, time: float, measured: Sequence[float], tops: Sequence[float]
    ) -> bool:
        """An infinite top speed leaves a command out. Returns whether the estimate changed."""
        if (seconds := min(time - self._time, 0.1)) < _EVERY_SECONDS:
            return False
        self._time, decay = time, math.exp(-seconds / _MEMORY_SECONDS)
        errors = (history.followed_at(time - self._delays) - measured) / tops
        misfits = np.minimum(errors * errors, _LARGEST_MISFIT).sum(axis=1)
        self._misfits = decay * self._misfits + seconds * misfits
        motion = sum((value / top) ** 2 for value, top in zip(measured, tops, strict=True))
        self._motion = decay * self._motion + seconds * motion
        best = int(self._misfits.argmin())
        least, present = self._misfits[best], self._misfits[self._chosen]
        if least > min(_BETTER * present, present - _LEAST_EVIDENCE, _UNEXPLAINED * self._motion):
            return False
        self.delay, self._chosen = max(float(self._delays[best]), 0.0), best
        return True
