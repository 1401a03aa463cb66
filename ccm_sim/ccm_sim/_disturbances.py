"""Disturbances within the model's bounds."""

from collections.abc import Callable

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array, unknown_name
from ccm_model.internal import Integrator, Network

KINDS = ("none", "constant", "random", "worst")
_MEAN_DWELL_SECONDS = (0.1, 10.0)  # range of the mean time between random jumps


def check_disturbance(network: Network, kind: str, seed: int) -> None:
    if kind not in KINDS:
        raise InputError(unknown_name("disturbance", kind, KINDS))
    if kind != "none" and not network.has_disturbances:
        raise InputError(f"{network.name} declares no `disturbances`")
    if not isinstance(seed, int | np.integer):
        raise InputError("the seed must be a whole number")
    if seed < 0:
        raise InputError("the seed must not be negative")


class Disturber:
    """Sets an integrator's disturbances before each step.

    `constant` keeps each at its bound. `random` jumps between levels, mostly the bounds, at
    random times. `worst` takes the sign that makes the agent's energy grow fastest, for which
    `energies` must give each agent's energy at any states.
    """

    def __init__(
        self,
        network: Network,
        integrator: Integrator,
        kind: str,
        seed: int,
        energies: Callable[[Array], Array] | None = None,
    ) -> None:
        bounds = (b for agent in network.agents.values() for b in agent.kind.disturbance_bounds)
        self._bounds = np.array([float(bound) for bound in bounds])
        check_disturbance(network, kind, seed)
        self._integrator, self._kind, self._energies = integrator, kind, energies
        self._random = np.random.default_rng(seed)
        self._mean_dwell = np.exp(self._random.uniform(*np.log(_MEAN_DWELL_SECONDS)))
        self._next_jump = np.zeros(len(self._bounds))
        self._signs = self._random.choice([-1.0, 1.0], len(self._bounds))
        counts = [part.stop - part.start for part in integrator.indexing.disturbances.values()]
        self._owner = np.repeat(np.arange(len(counts)), counts)
        self._rank = np.array([k for count in counts for k in range(count)], dtype=int)

    def update(self, scales: Array | float = 1.0) -> None:
        integrator = self._integrator
        if self._kind == "constant":
            integrator.disturbances[:] = self._bounds * scales
        elif self._kind == "worst":
            integrator.disturbances[:] = self._bounds * self._worst_signs()
        elif self._kind == "random" and (due := self._next_jump <= integrator.time).any():
            levels = np.clip(self._random.uniform(-3, 3, due.sum()), -1, 1)
            integrator.disturbances[due] = self._bounds[due] * levels
            waits = self._random.exponential(self._mean_dwell, due.sum())
            self._next_jump[due] = integrator.time + waits

    def _worst_signs(self) -> Array:
        assert self._energies is not None
        integrator = self._integrator
        integrator.disturbances[:] = 0.0
        calm = integrator.rates()
        for rank in range(self._rank.max() + 1):
            chosen = self._rank == rank
            integrator.disturbances[:] = self._bounds * chosen
            nudge = 1e-3 * (integrator.rates() - calm)
            ahead = self._energies(integrator.states + nudge)
            growth = (ahead - self._energies(integrator.states - nudge))[self._owner]
            self._signs = np.where(chosen & (growth != 0), np.sign(growth), self._signs)
        return self._signs
