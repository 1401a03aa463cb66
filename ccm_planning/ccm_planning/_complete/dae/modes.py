"""The modes of an internal motion at one end of its time, and how to leave them unexcited."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array

NEUTRAL = 1e-3
"""In 1/s: slower growth or decay does not count."""
SETTLING_SPAN = 3.0
_LEAST_DAMPING, _FAST, _ORDERS = 0.3, 10.0, 5


def settling_count(step: float) -> int:
    """How many times a transient is judged from."""
    return max(round(SETTLING_SPAN / step), _ORDERS) + 1


class Modes:
    """Of z' = A z, from the most stable on."""

    def __init__(self, matrix: Array) -> None:
        rates, shapes = np.linalg.eig(np.nan_to_num(matrix, posinf=0, neginf=0))
        order = np.argsort(rates.real, kind="stable")
        self.rates, self._shapes = rates[order].astype(complex), shapes[:, order]
        self._shares = np.linalg.pinv(self._shapes)
        sizes = np.abs(self.rates)
        self.is_brief = (self.rates.real < -NEUTRAL - _LEAST_DAMPING * sizes) | (sizes > _FAST)
        """Those that are no part of the motion, but a transient or a ringing on top of it."""

    def projection(self, chosen: NDArray[np.bool_]) -> Array:
        return np.asarray((self._shapes[:, chosen] @ self._shares[chosen]).real)

    def start(self, rest: Array, usual: Array) -> Array:
        """The brief modes at rest, and the others at their usual values."""
        return np.asarray(usual + self.projection(self.is_brief) @ (rest - usual))

    def transient(self, path: Array, rest: Array, step: float) -> Array:
        """The part of the path's start that dies away in the brief modes.

        A mode w = smooth + c exp(rate t) has k-th differences of about c (exp(rate gap) - 1)^k.
        That is an asymptotic series in k, so it is cut where it changes least. If it does not
        converge, the reference is quicker than the mode, which then starts from `rest`.
        """
        total = np.zeros(len(path), dtype=complex)
        path = path[:, : settling_count(step)]
        curve = make_interp_spline(step * np.arange(path.shape[1]), path, k=5, axis=1)
        for mode in np.flatnonzero(self.is_brief):
            rate, share = self.rates[mode], self._shares[mode]
            gap = min(1 / abs(rate), step * (path.shape[1] - 1) / _ORDERS)
            if gap < 2 * step:  # too brief for the spline to follow
                gap = step * max(1, round(gap / step))
            samples, factor = share @ curve(gap * np.arange(_ORDERS + 1)), np.expm1(rate * gap)
            sizes = [samples[0] - share @ rest]
            sizes += [np.diff(samples, k)[0] / factor**k for k in range(1, _ORDERS + 1)]
            changes = np.abs(np.diff(sizes))
            changes = changes[:-1] + changes[1:]
            order = 1 + int(changes.argmin()) if changes.min() < changes[0] / 2 else 0
            total += sizes[order] * self._shapes[:, mode]
        return total.real
