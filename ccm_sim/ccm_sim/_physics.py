"""The simulated world behind the simulator node: its bodies, its sensors and its mishaps."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from ccm_core._errors import InputError
from ccm_core._table import Array
from ccm_sim._disturbances import Disturber
from ccm_sim._geometry import position_matrix
from ccm_sim._plant import Indexing, Plant
from ccm_sim._settings import SimulatorSettings
from ccm_synthesis._model.model import Network
from ccm_synthesis._proof.claims import float_ranges

_MOST_DELAYED_TICKS = 50


class Physics(Protocol):
    """A command lasts until the next, as in Gazebo. `states` is the whole network's vector."""

    states: Array

    def restart(self) -> None: ...
    def set_input(self, agent: str, values: Sequence[float]) -> None: ...
    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None: ...
    def displace(self, agent: str, offset: Array) -> None: ...
    def advance(self, time: float) -> None: ...


class ModelPhysics:
    """Integrates the model. A commanded velocity is reached in one step, input limits allowing."""

    def __init__(self, network: Network, disturbance: str, seed: int) -> None:
        self._network, self._plant, self._mishaps = network, Plant(network), (disturbance, seed)
        self.states, self._start = self._plant.states, self._plant.states.copy()
        limits = [
            limit
            for agent in network.agents.values()
            for limit in float_ranges(agent.kind.input_limits)
        ]
        self._limits = np.array(limits).reshape(-1, 2).T
        self.restart()

    def restart(self) -> None:
        self._plant.restart(self._start)
        self._disturber = Disturber(self._network, self._plant, *self._mishaps)
        self._twists: dict[str, Mapping[str, float]] = {}

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        self._plant.inputs[self._plant.indexing.inputs[agent]] = values

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        self._twists[agent] = fields

    def displace(self, agent: str, offset: Array) -> None:
        self.states[self._plant.indexing.states[agent]] += offset

    def advance(self, time: float) -> None:
        plant = self._plant
        for name, fields in self._twists.items():
            if drive := self._network.agents[name].kind.type.drive:
                now = dict(
                    zip(drive.odometry, self.states[plant.indexing.states[name]], strict=True)
                )
                pairs = zip(drive.twist, drive.integrated, strict=True)
                self.set_input(
                    name,
                    [
                        (fields[f] - now[f]) / (time - plant.time) if is_rate else fields[f]
                        for f, is_rate in pairs
                    ],
                )
        np.clip(plant.inputs, *self._limits, out=plant.inputs)
        self._disturber.update()
        plant.advance(time)


class World:
    """Physics seen through sensors, in ticks of `period` nanoseconds, all from one seed."""

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        self._network, self._settings, self.indexing = network, settings, Indexing(network)
        if settings.physics == "mujoco":
            from ccm_sim._mujoco import MujocoPhysics

            if settings.disturbance != "none":
                raise InputError("the model's disturbances do not act in MuJoCo; use pushes")
            self.physics: Physics = MujocoPhysics(network)
        else:
            self.physics = ModelPhysics(network, settings.disturbance, settings.seed)
        sizes = [len(agent.kind.type.states) for agent in network.agents.values()]
        fits = len(settings.noise) <= 1 or set(sizes) == {len(settings.noise)}
        if not fits or min(settings.noise, default=0) < 0:
            raise InputError(
                "the noise must be one standard deviation, or one for each state of an agent"
            )
        self._noise = np.resize(settings.noise or 0.0, sum(sizes))
        self.period = self.tick = 0

    def restart(self, period: int) -> None:
        settings, self.period, self.tick = self._settings, period, 0
        delay = round(settings.delay * 1e9 / period)
        if delay > _MOST_DELAYED_TICKS:
            raise InputError(f"the delay is over the limit of {_MOST_DELAYED_TICKS} periods")
        self.physics.restart()
        self._random = np.random.default_rng([settings.seed, 1])
        self._next_push = self._random.exponential(settings.push_interval)
        self._readings: deque[tuple[int, Array]] = deque(maxlen=delay + 1)
        self._sense()

    @property
    def stamp(self) -> int:
        return self.tick * self.period

    @property
    def reading(self) -> tuple[int, Array]:
        """What the sensors deliver now, and when it was measured."""
        return self._readings[0]

    def _sense(self) -> None:
        error = (
            self._noise * self._random.standard_normal(len(self._noise))
            if self._settings.noise
            else 0.0
        )
        self._readings.append((self.stamp, self.physics.states + error))

    def step(self) -> None:
        self.tick += 1
        time = self.stamp / 1e9
        if self._settings.push_size and time >= self._next_push:
            agent = list(self._network.agents.values())[
                self._random.integers(len(self._network.agents))
            ]
            direction = self._random.standard_normal(3) @ position_matrix(
                agent.kind.type.states, agent.kind.type.drive
            )
            self.physics.displace(
                agent.name, self._settings.push_size * direction / (np.linalg.norm(direction) or 1)
            )
            self._next_push = time + self._random.exponential(self._settings.push_interval)
        self.physics.advance(time)
        self._sense()
