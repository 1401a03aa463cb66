"""Linear loops x' = A x + B u, u = K x, one for each sample, under a zero-order hold and delay."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array

_MAX_LATE_STEPS = 4  # periods of delay that are modelled as states
_SERIES_ORDER = 12  # of the Taylor series of the matrix exponential
_LARGEST = 1e30  # entries are clipped to this, so that eigenvalues stay finite
_LATE = 1.2  # periods of delay: one, and a margin for what the samples miss


def _finite(matrices: Array) -> Array:
    return np.asarray(np.nan_to_num(matrices, nan=_LARGEST).clip(-_LARGEST, _LARGEST))


def _radius(matrices: Array) -> Array:
    return np.asarray(np.abs(np.linalg.eigvals(_finite(matrices))).max(axis=1, initial=0))


class FrozenLoop:
    """K is `own` + `heard`, the gains on an agent's own state and on its neighbours'.

    `periods` has each input's stated period, or infinity. Beside a longer period, an input that
    is renewed sooner counts as continuous.
    """

    def __init__(
        self, a: Array, b: Array, own: Array, heard: Array, periods: Array, rate: float
    ) -> None:
        parts = [_finite(part) for part in (a, b, own, heard)]
        if all(np.allclose(part, part[0], 1e-12, 0) for part in parts):
            parts = [part[:1] for part in parts]
        self._a, self._b, self._own, self._heard = parts
        self._gain, self._periods, self.rate = self._own + self._heard, periods, rate

    @cached_property
    def _poles(self) -> Array:
        return np.asarray(np.linalg.eigvals(_finite(self._a + self._b @ self._gain)))

    @cached_property
    def fastest_motion(self) -> float:
        """The fastest pole in rad/s. Sampling far faster than this changes little."""
        return max(float(np.abs(self._poles).max()), float(_radius(self._gain @ self._b).max()))

    @cached_property
    def fastest_feedback(self) -> float:
        """The fastest pole of the feedback alone, among inputs with no stated period."""
        free = np.isinf(self._periods)
        return float(_radius(self._gain[:, free] @ self._b[:, :, free]).max())

    def rate_lost(self, period: float) -> float:
        """How much of the contraction rate it costs to hold the inputs."""
        unheld = np.maximum(self._poles.real.max(axis=1), -self.rate)
        return float(np.max(self._growth(period, 0.0, self._periods >= period) - unheld))

    def keeps_its_rate(self, period: float) -> bool:
        return self.rate_lost(period) <= self.rate / 2

    def tolerates_a_late_step(self, period: float) -> bool:
        """Whether it is stable with everything, or only the neighbours' states, a period old."""
        held, cases = self._periods >= period, (False, True)[: 1 + bool(self._heard.any())]
        return all(
            self._is_stable(self._growth(period, _LATE * period, held, case)) for case in cases
        )

    def tolerates_delay(self, period: float, delay: float) -> bool:
        """Whether it is stable. Past a few periods of delay, a longer period replaces the rest."""
        if delay > _MAX_LATE_STEPS * period:
            period = (delay + period / 2) / (_MAX_LATE_STEPS + 0.5)
            delay = _MAX_LATE_STEPS * period
        return self._is_stable(self._growth(period, delay, self._periods > 0))

    def _is_stable(self, growth: Array) -> bool:
        """A frozen loop can grow where the true one contracts; it may then grow little faster."""
        return bool(np.all(growth < np.maximum(self._poles.real.max(axis=1) + self.rate / 2, 0)))

    def _growth(
        self, period: float, delay: float, held: NDArray[np.bool_], only_heard: bool = False
    ) -> Array:
        """Each loop's growth rate, from the map of [x, the inputs on their way] over a step."""
        a = self._a + self._b[:, :, ~held] @ self._gain[:, ~held]
        b, late = self._b[:, :, held], (self._heard if only_heard else self._gain)[:, held]
        (count, n, m), steps = b.shape, math.ceil(delay / period - 1e-9)
        step = np.zeros((count, n + steps * m, n + steps * m))
        with np.errstate(all="ignore"):
            flow, push = _held_flow(a, b, period)
            step[:, :n, :n] = flow + push @ (self._gain[:, held] - late)
            sent = np.zeros((count, (steps + 1) * m, step.shape[1]))
            sent[:, :m, :n], sent[:, m:, n:] = late, np.eye(steps * m)
            step[:, n:] = sent[:, : steps * m]
            if (early := steps * period - delay) > 1e-9 * period:
                newer = _held_flow(a, b, early)[1]
                step[:, :n] += newer @ sent[:, (steps - 1) * m : steps * m]
                push = push - newer
            step[:, :n] += push @ sent[:, steps * m :]
            return np.asarray(np.log(_radius(step)) / period)


def _held_flow(a: Array, b: Array, seconds: float) -> tuple[Array, Array]:
    """The zero-order-hold discretisation of A and B over that time.

    By a series and squaring. SciPy's `expm` wakes BLAS threads for each small matrix of a batch,
    which is far slower on a busy machine.
    """
    count, n, m = b.shape
    joint, identity = np.zeros((count, n + m, n + m)), np.eye(n + m)
    joint[:, :n, :n], joint[:, :n, n:] = a * seconds, b * seconds
    halvings = max(math.frexp(np.abs(joint).sum(axis=2).max())[1] + 2, 0)
    joint, change = np.ldexp(joint, -halvings), np.zeros_like(joint)
    for order in range(_SERIES_ORDER, 0, -1):
        change = joint @ (identity + change) / order
    for _ in range(halvings):
        change = _finite(2 * change + change @ change)
    return identity[:n, :n] + change[:, :n, :n], change[:, :n, n:]
