"""Checks of a plan against the dynamics: whether it can be time-scaled, and where it can rest."""

from collections.abc import Callable

import numpy as np

from ccm_core import RunError
from ccm_core.internal import Array
from ccm_model.internal import Integrator, Network, float_ranges

_PACE = 0.5  # at which time scaling is tested
_CHANGE = -0.3  # 1/s, the rate of change of the pace in that test
_SLOWED_TOLERANCE = 2e-3  # the relative error in x' that passes it
_MAX_UNKNOWNS = 1500  # states and inputs; no equilibrium is searched for in a larger network
_ITERATIONS = 12  # of Newton's method
_NUDGE = 1e-6  # the step of finite differences
_REST_TOLERANCE = 1e-7  # the largest |x'| of an equilibrium


class NetworkDynamics:
    """Evaluates x' at a row, which is the whole network's states and then its inputs."""

    def __init__(self, network: Network) -> None:
        self._integrator = Integrator(network)
        self._size = len(self._integrator.states)
        kinds = [agent.kind for agent in network.agents.values()]
        free = [(-np.inf, np.inf)] * self._size
        limits = [limit for kind in kinds for limit in float_ranges(kind.input_limits)]
        self._bounds = np.array(free + limits).T

    def rates(self, row: Array) -> Array:
        """x', which is not finite outside the domain of the dynamics."""
        self._integrator.states[:], self._integrator.inputs[:] = np.split(row, [self._size])
        try:
            return self._integrator.rates()
        except RunError:
            return np.full(self._size, np.nan)

    def allows_scaling(self, row: Array, slowed: Callable[[Array, float, float], Array]) -> bool:
        """Whether a row still satisfies the dynamics once `slowed` to a changing pace."""
        ahead = np.concatenate([self.rates(row), np.zeros(len(row) - self._size)])
        later, earlier = (
            slowed(row + step * _PACE * ahead, _PACE + step * _CHANGE, _CHANGE)[: self._size]
            for step in (_NUDGE, -_NUDGE)
        )
        rates = self.rates(slowed(row, _PACE, _CHANGE))
        error = np.abs((later - earlier) / (2 * _NUDGE) - rates)
        return bool((error <= _SLOWED_TOLERANCE * (1 + np.abs(rates))).all())

    def rest_near(self, row: Array) -> Array | None:
        """An equilibrium within the input limits, by minimum-norm Newton steps from this row."""
        for _ in range(_ITERATIONS):
            rates = self.rates(row)
            if np.abs(rates).max() < _REST_TOLERANCE:
                return row if (np.clip(row, *self._bounds) == row).all() else None
            if len(row) > _MAX_UNKNOWNS:
                return None
            nudged = np.array([self.rates(row + nudge) for nudge in _NUDGE * np.eye(len(row))])
            if not np.isfinite(slopes := (nudged - rates).T / _NUDGE).all():
                return None
            row = row - np.linalg.lstsq(slopes, rates, rcond=1e-5)[0]
        return None
