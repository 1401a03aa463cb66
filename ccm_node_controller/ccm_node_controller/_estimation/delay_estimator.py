"""Online estimation of a base's command delay, by comparing its velocities with past commands."""

import math
from collections.abc import Sequence

import numpy as np

from ccm_node_controller._estimation.history import CommandHistory

LONGEST_DELAY = 1.0  # s, the largest candidate
_SHORTEST_DELAY = -0.4  # s, the smallest; the class says why it is negative
_STEP = 0.02  # s, between candidates
_GAINS = (1.0, 0.5, 0.6, 0.7, 0.8, 0.87, 1.15, 1.3, 1.5)  # rivals, each with the designed delay
_MEMORY_SECONDS = 3.0  # time constant with which old errors are forgotten
_EVERY_SECONDS = 0.015  # the least time between updates
_MAX_MISFIT = 0.3**2  # cap on one squared error, as a fraction of the top speed squared
_MIN_GAIN = 1e-4  # a new estimate must lower the cost, the integral of those, by this much
_MAX_COST_RATIO = 0.85  # and bring it to this fraction of the present cost
_MAX_UNEXPLAINED = 0.1  # and to this fraction of the squared motion itself
_MAX_UNEXPLAINED_OF_ONE = 0.3  # likewise, in the one velocity that speaks most for it


class DelayEstimator:
    """Each of a range of delays is scored by how well it explains the measured velocities.

    The estimate changes only for one that is clearly better, and that explains the motion. So it
    stays put at a steady speed, and while the robot is blocked. A lag that differs from the
    design's shows as part of the delay. A base that is only too slow would seem late while it
    gathers speed, so other gains compete with the other delays.

    A quick base, or one whose clock has lost time, seems to respond early, which counts as no
    delay. Without negative candidates, an oscillation would be best explained by a delay of nearly
    its period, and predicting so far ahead would feed the oscillation.
    """

    def __init__(self, delay: float) -> None:
        self.delay, self._chosen = delay, 0
        steps = round(_SHORTEST_DELAY / _STEP), round(LONGEST_DELAY / _STEP) + 1
        self._delays = np.append([delay] * len(_GAINS), _STEP * np.arange(*steps))
        self._gains = np.ones((len(self._delays), 1))
        self._gains[: len(_GAINS), 0] = _GAINS
        self._time = -math.inf
        self.forget()

    def forget(self) -> None:
        """Drop the evidence so far, and keep the estimate."""
        self._costs, self._motion = np.zeros((len(self._delays), 1)), np.zeros(1)

    def update(
        self, history: CommandHistory, time: float, measured: Sequence[float], tops: Sequence[float]
    ) -> bool:
        """Whether the estimate changed. A command whose top speed is infinite is ignored."""
        if (seconds := min(time - self._time, 0.1)) < _EVERY_SECONDS:
            return False
        self._time, decay = time, math.exp(-seconds / _MEMORY_SECONDS)
        errors = (self._gains * history.followed_at(time - self._delays) - measured) / tops
        self._costs = decay * self._costs + seconds * np.minimum(errors * errors, _MAX_MISFIT)
        self._motion = decay * self._motion + seconds * np.square(np.divide(measured, tops))
        totals = self._costs.sum(axis=1)
        best = int(totals.argmin())
        least, now = totals[best], totals[self._chosen]
        if least > min(
            _MAX_COST_RATIO * now, now - _MIN_GAIN, _MAX_UNEXPLAINED * self._motion.sum()
        ):
            return False
        # A velocity that ignores its commands is best fitted by the oldest of them.
        witness = (self._costs[self._chosen] - self._costs[best]).argmax()
        if self._costs[best, witness] > _MAX_UNEXPLAINED_OF_ONE * self._motion[witness]:
            return False
        self.delay, self._chosen = max(float(self._delays[best]), 0.0), best
        return True
