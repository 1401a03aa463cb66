"""The modes of the internal dynamics at one end of the time grid, and their transients."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array

NEUTRAL = 1e-3  # 1/s; slower growth or decay counts as none
SETTLING_SPAN = 3.0  # s, from which a transient is estimated
_MIN_DAMPING = 0.3  # the damping ratio above which a mode is a transient
_FAST = 10.0  # 1/s; a faster mode is a transient whatever its damping
_ORDERS = 5  # the highest finite difference in the estimate


def settling_count(step: float) -> int:
    """The number of samples from which a transient is estimated."""
    return max(round(SETTLING_SPAN / step), _ORDERS) + 1


class Modes:
    """The eigenmodes of z' = A z, the most stable first."""

    def __init__(self, matrix: Array) -> None:
        rates, vectors = np.linalg.eig(np.nan_to_num(matrix, posinf=0, neginf=0))
        order = np.argsort(rates.real, kind="stable")
        self.rates, self._vectors = rates[order].astype(complex), vectors[:, order]
        self._left_vectors = np.linalg.pinv(self._vectors)
        sizes = np.abs(self.rates)
        # The brief modes are no part of the motion, but a transient or a ringing on top of it.
        self.is_brief = (self.rates.real < -NEUTRAL - _MIN_DAMPING * sizes) | (sizes > _FAST)

    def projection(self, chosen: NDArray[np.bool_]) -> Array:
        return np.asarray((self._vectors[:, chosen] @ self._left_vectors[chosen]).real)

    def start(self, rest: Array, nominal: Array) -> Array:
        """A state with the brief modes at equilibrium, and the others at their nominal values."""
        return np.asarray(nominal + self.projection(self.is_brief) @ (rest - nominal))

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
            rate, left = self.rates[mode], self._left_vectors[mode]
            gap = min(1 / abs(rate), step * (path.shape[1] - 1) / _ORDERS)
            if gap < 2 * step:  # too brief for the spline to follow
                gap = step * max(1, round(gap / step))
            samples, factor = left @ curve(gap * np.arange(_ORDERS + 1)), np.expm1(rate * gap)
            sizes = [samples[0] - left @ rest]
            sizes += [np.diff(samples, k)[0] / factor**k for k in range(1, _ORDERS + 1)]
            changes = np.abs(np.diff(sizes))
            changes = changes[:-1] + changes[1:]
            order = 1 + int(changes.argmin()) if changes.min() < changes[0] / 2 else 0
            total += sizes[order] * self._vectors[:, mode]
        return total.real
