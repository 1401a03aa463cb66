"""A fleet in virtual time, in which each robot runs its controller node's own rules."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ccm_core.internal import Content, with_body_twist
from ccm_model.internal import Network
from ccm_node_controller.internal import FRESH, ControllerSettings, Decision, Supervisor
from ccm_sim._controllers import controller_parameters
from ccm_sim._energy import Energies
from ccm_sim._logbook import Logbook
from ccm_sim._plants.model import ModelPlant
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World
from ccm_station import Run
from ccm_station.internal import References

_WATCH, _REPORT = 50_000_000, 1_000_000_000
_EPOCH = 10**9
"""Stamps start here, since a stamp of zero means none."""


class VirtualFleet:
    """Messages arrive at once. On realistic bases, each robot keeps its own time."""

    def __init__(
        self, content: Content, network: Network, settings: SimulatorSettings, period: float
    ) -> None:
        """`period` is for a plant whose robots all measure together."""
        self._network, self.world = network, World(network, settings)
        self._shares = [content.share(name) for name in network.agents]
        self._energies, self._wanted = Energies(self._shares), self.world.plant.states.copy()
        if isinstance(self.world.plant, ModelPlant):
            self.world.plant.energies = lambda states: self._energies.at(states, self._wanted)
        self.world.restart(round(period * 1e9))
        self._logbook = Logbook(network, self.world.row_period)
        self.supervisors: dict[str, Supervisor] = {}
        for share in self._shares:
            own = controller_parameters(network, share.agent, settings.physics)
            if not self.world.is_realistic:
                own |= {"lockstep": True, "period": period}
            self.supervisors[share.agent] = Supervisor(share.agent, ControllerSettings(**own))  # type: ignore[arg-type]
            self.supervisors[share.agent].adopt(share)
        self._listeners: dict[str, list[str]] = {name: [] for name in network.agents}
        for share in self._shares:
            for name in share.neighbours:
                self._listeners[name].append(share.agent)
        self.on_command: Callable[[float, str, Decision], None] = lambda *_: None
        """Told the time, the robot and each decision."""

    def ticks(self, references: References, duration: float) -> Iterator[float]:
        """Run, giving the time before each tick's messages, so that events can be staged."""
        world = self.world
        for tick in range(world.last_tick(duration) + 1):
            if tick:
                world.step()
            yield world.stamp / 1e9
            now = (world.stamp + _EPOCH) / 1e9
            if world.is_at_row:
                self._send_references(references, now)
            measured = [name for name in self.supervisors if self._measure(name, now)]
            for name in measured:
                self._announce(name, now)
            for name, supervisor in self.supervisors.items():
                if name in measured:
                    self._send(name, supervisor.decide(now))
                elif world.stamp % _WATCH < world.period and (held := supervisor.watch(now)):
                    self._send(name, held)
                if world.stamp % _REPORT < world.period:
                    supervisor.status(now)

    def run(self, references: References, duration: float) -> Run:
        for _ in self.ticks(references, duration):
            pass
        return self.record()

    def record(self) -> Run:
        return replace(self._logbook.run(self._shares), name=self._network.name)

    def _send_references(self, references: References, now: float) -> None:
        world, parts = self.world, self.world.indexing
        states, inputs = references.at(world.stamp / 1e9)
        self._wanted = np.array(states)
        self._logbook.add_state(world.plant.states, states)
        # A station's stamps never quite match those of a base.
        stamp = world.stamp + _EPOCH + world.is_realistic
        for name, supervisor in self.supervisors.items():
            own = states[parts.states[name]].tolist(), inputs[parts.inputs[name]].tolist()
            supervisor.hear_reference(stamp, *own, now)

    def _measure(self, name: str, now: float) -> bool:
        world, supervisor = self.world, self.supervisors[name]
        stamp, states = world.reading[0] + _EPOCH, world.reading[1]
        if name in world.odometry:
            fields, age = world.odometry[name], now - stamp / 1e9
            return supervisor.hear_odometry(stamp, fields, world.frame(name), now, age) == FRESH
        if self._network.agents[name].kind.type.drive:
            return False
        state = states[world.indexing.states[name]].tolist()
        return supervisor.hear_measurement(stamp, state, now) == FRESH

    def _announce(self, name: str, now: float) -> None:
        speaker = self.supervisors[name]
        assert speaker.share is not None
        ends = speaker.state, speaker.target(speaker.stamp).state
        for listener in self._listeners[name]:
            self.supervisors[listener].hear_neighbour(
                name, speaker.stamp, speaker.share.design_id, speaker.is_holding, *ends, now
            )

    def _send(self, name: str, decision: Decision) -> None:
        world = self.world
        if decision.command:
            world.plant.set_twist(name, with_body_twist(decision.command))
        else:
            world.plant.set_input(name, decision.input)
        self._logbook.add_command(name, world.stamp, decision.input, decision.mode)
        self.on_command(world.stamp / 1e9, name, decision)
