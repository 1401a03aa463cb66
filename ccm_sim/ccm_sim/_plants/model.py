"""The model itself as the plant."""

from collections.abc import Mapping, Sequence

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Integrator, Network, float_ranges
from ccm_sim._disturbances import Disturber
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings


class ModelPlant(Plant):
    """Integrates the model. A commanded velocity is reached in one step, input limits allowing."""

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        self._network, self._settings, self._integrator = network, settings, Integrator(network)
        self.states, self._start = self._integrator.states, self._integrator.states.copy()
        limits = [
            limit
            for agent in network.agents.values()
            for limit in float_ranges(agent.kind.input_limits)
        ]
        self._limits = np.array(limits).reshape(-1, 2).T
        self.restart()

    def restart(self) -> None:
        self._integrator.restart(self._start)
        kind, seed = self._settings.disturbance, self._settings.seed
        self._disturber = Disturber(self._network, self._integrator, kind, seed)
        self._twists: dict[str, Mapping[str, float]] = {}

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        self._integrator.inputs[self._integrator.indexing.inputs[agent]] = values

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        self._twists[agent] = fields

    def displace(self, agent: str, offset: Array) -> None:
        self.states[self._integrator.indexing.states[agent]] += offset

    def advance(self, time: float) -> None:
        integrator = self._integrator
        for name, fields in self._twists.items():
            if drive := self._network.agents[name].kind.type.drive:
                now = dict(
                    zip(drive.odometry, self.states[integrator.indexing.states[name]], strict=True)
                )
                pairs = zip(drive.twist, drive.integrated, strict=True)
                self.set_input(
                    name,
                    [
                        (fields[f] - now[f]) / (time - integrator.time) if is_rate else fields[f]
                        for f, is_rate in pairs
                    ],
                )
        np.clip(integrator.inputs, *self._limits, out=integrator.inputs)
        self._disturber.update()
        integrator.advance(time)
