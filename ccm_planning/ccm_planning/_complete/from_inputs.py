"""A reference that is given by its inputs: the states are integrated."""

import math

import numpy as np

from ccm_core import InputError, RunError
from ccm_core.internal import Array
from ccm_model.internal import Integrator, Network
from ccm_planning._common.resolution import USUAL_STEP

_EFFORT_OF_A_CALL = 12  # of the integrator, in the units of `References.effort`


class IntegratedReferences:
    """Every agent's inputs are given, so the states follow from the network itself."""

    end = max_steps = math.inf
    step, is_constant = USUAL_STEP, False
    notes: tuple[str, ...] = ()

    def __init__(self, network: Network) -> None:
        agents = network.agents.values()
        self._integrator = Integrator(network, {a.name: a.reference.inputs for a in agents})
        start = [a.reference.initial.get(s, 0.0) for a in agents for s in a.kind.type.states]
        self._start = np.array(start)
        self._integrator.restart(self._start)
        self.effort: float = _EFFORT_OF_A_CALL + len(self._start) + len(self._integrator.inputs)

    def at(self, time: float) -> tuple[Array, Array]:
        if time < self._integrator.time:
            self._integrator.restart(self._start)
        try:
            while time - self._integrator.time > 1:
                self._integrator.advance(self._integrator.time + 1)
            self._integrator.advance(time)
        except RunError as error:
            raise InputError(f"the reference cannot be followed: {error}") from None
        return self._integrator.states, self._integrator.current_inputs()

    def sample(self, times: Array) -> Array:
        return np.array([np.concatenate(self.at(time)) for time in times.tolist()])
