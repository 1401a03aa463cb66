"""The bases node: it stands in for hardware, with odom and cmd_vel alone, on the wall clock."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial

from ccm_core import InputError
from ccm_core.internal.ros import NANO, CcmNode, run_node
from ccm_planning.internal import network_from
from ccm_sim._ros.base_ports import BasePorts
from ccm_sim._settings import BasesSettings, SimulatorSettings
from ccm_sim._world import World


class BasesNode(CcmNode[BasesSettings]):
    def __init__(self) -> None:
        super().__init__("bases", BasesSettings, "/ccm")
        network = network_from(self.settings.model, self.settings.design)
        self._world = world = World(network, SimulatorSettings(**asdict(self.settings)))
        if not world.is_realistic:
            raise InputError(
                f"realistic bases in MuJoCo need `base` types, and {network.name} has none"
            )
        for event in world.events:
            if not event.robot:
                raise InputError(f"bases take only the events of one robot, not `{event}`")
        world.restart()
        world.events_start = math.inf
        self._ports = {
            name: BasePorts(self, name, world.frame(name), partial(self._on_twist, name))
            for name in network.agents
        }
        self.get_logger().info(f"ready, {world.description()}")
        self._started, self._epoch = time.monotonic_ns(), time.time_ns()
        self.every(world.period / NANO, self._catch_up)

    def _on_twist(self, name: str, fields: Mapping[str, float]) -> None:
        self._catch_up()
        self._world.command(name, fields)
        if any(fields.values()):
            self._world.events_start = min(self._world.events_start, self._world.stamp / NANO)

    def _catch_up(self) -> None:
        world, elapsed = self._world, time.monotonic_ns() - self._started
        while world.stamp + world.period <= elapsed:
            world.step()
            for name, fields in world.odometry.items():
                self._ports[name].publish(self._epoch + world.stamp, fields)
        if 0 < self.settings.duration * NANO <= elapsed:
            self.exit_status = 0


def main() -> None:
    run_node(BasesNode)
