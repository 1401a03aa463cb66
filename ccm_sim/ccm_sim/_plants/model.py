"""The model itself as the plant."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Integrator, Network, float_ranges
from ccm_sim._disturbances import Disturber
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings
from ccm_sim._timing import stated_delay


class ModelPlant(Plant):
    """Integrates the model, whose inputs act after any delay that it states.

    A commanded velocity is reached in one step, input limits allowing.
    """

    energies: Callable[[Array], Array] | None = None
    """Each agent's energy at any states, which the worst disturbances need."""

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        self._network, self._settings, self._integrator = network, settings, Integrator(network)
        self.states, self._start = self._integrator.states, self._integrator.states.copy()
        kinds = (agent.kind for agent in network.agents.values())
        limits = [limit for kind in kinds for limit in float_ranges(kind.input_limits)]
        self._limits = np.array(limits).reshape(-1, 2).T
        self.restart()

    def restart(self) -> None:
        self._integrator.restart(self._start)
        kind, seed = self._settings.disturbance, self._settings.seed
        self._disturber = Disturber(self._network, self._integrator, kind, seed, self.energies)
        self._pending: dict[str, deque[tuple[float, Array]]] = {
            name: deque() for name, a in self._network.agents.items() if stated_delay(a.kind)
        }
        self._twists: dict[str, Mapping[str, float]] = {}
        self._aimed: dict[str, Mapping[str, float]] = {}

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        if agent in self._pending:
            due = self._integrator.time + stated_delay(self._network.agents[agent].kind)
            self._pending[agent].append((due, np.array(values, dtype=float)))
        else:
            self._integrator.inputs[self._integrator.indexing.inputs[agent]] = values

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        curvature = self._twists.get(agent, {}).get("curvature", 0.0)
        if speed := fields.get("linear_x", 0.0):
            curvature = fields.get("angular_z", 0.0) / speed
        self._twists[agent] = {**fields, "curvature": curvature}

    def rates(self) -> Array:
        return self._integrator.rates()

    def displace(self, agent: str, offset: Array) -> None:
        self.states[self._integrator.indexing.states[agent]] += offset

    def advance(self, time: float) -> None:
        integrator = self._integrator
        for name, fields in self._twists.items():
            if drive := self._network.agents[name].kind.type.drive:
                state = self.states[integrator.indexing.states[name]]
                now = dict(zip(drive.odometry, state, strict=True))
                if name in self._pending:  # the velocities that its earlier commands lead to
                    now |= self._aimed.get(name, {})
                    self._aimed[name] = fields
                pairs = zip(drive.twist, drive.integrated, strict=True)
                step = time - integrator.time
                inputs = [(fields[f] - now[f]) / step if rate else fields[f] for f, rate in pairs]
                self.set_input(name, inputs)
        self._disturber.update()
        while True:
            for name, queue in self._pending.items():
                while queue and queue[0][0] <= integrator.time + 1e-12:
                    integrator.inputs[integrator.indexing.inputs[name]] = queue.popleft()[1]
            np.clip(integrator.inputs, *self._limits, out=integrator.inputs)
            due = min((queue[0][0] for queue in self._pending.values() if queue), default=time)
            integrator.advance(min(due, time))
            if due >= time:
                return
