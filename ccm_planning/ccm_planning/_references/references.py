"""The trajectory (x*, u*) that the fleet should follow: always a solution of the network."""

import math
from collections import deque

import numpy as np

from ccm_core import InputError, RunError
from ccm_core.internal import Array
from ccm_model.internal import Integrator, Network
from ccm_planning._references.protocol import References
from ccm_planning._references.quaternions import quaternion_notes
from ccm_planning._references.resolution import OPEN_HORIZON, USUAL_STEP

_EFFORT_OF_A_CALL = 12
_LAST_PLAN: deque[tuple[list[object], References]] = deque(maxlen=1)
"""Planning a path takes seconds, and one command asks for the plan several times."""


class _Integrated:
    """Every agent's inputs are given, so the states follow from the network itself."""

    end = most_steps = math.inf
    step, is_constant = USUAL_STEP, False
    notes: tuple[str, ...] = ()

    def __init__(self, network: Network) -> None:
        agents = network.agents.values()
        self._integrator = Integrator(
            network, {agent.name: agent.reference.inputs for agent in agents}
        )
        self._start = np.array(
            [a.reference.initial.get(s, 0.0) for a in agents for s in a.kind.type.states]
        )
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


def references_of(network: Network, duration: float) -> References:
    """`duration` is how long the reference is needed; 0 means as long as possible."""
    if not any(a.reference.states or a.reference.file for a in network.agents.values()):
        return _Integrated(network)
    for source, plan in tuple(_LAST_PLAN):
        if source == network.source:
            return plan
    from ccm_planning._references.fitting.plan import plan_of
    from ccm_planning._references.paths.fleet import read_splines

    plan = plan_of(network, duration or OPEN_HORIZON, read_splines(network))
    plan.notes += tuple(quaternion_notes(network, plan))
    if network.files and network.source:  # a file sets its own end
        _LAST_PLAN.append((network.source, plan))
    return plan


def check_duration(references: References, duration: float) -> None:
    if not 0 < duration < math.inf:
        raise InputError("the duration must be a positive number of seconds")
    if duration > references.end * (1 + 1e-9):
        raise InputError(
            f"the reference ends at t = {references.end:.6g} s, "
            f"before the duration of {duration:g} s"
        )
