"""One simulated robot's topics: the same names, types and frames that Gazebo's bridge gives."""

import math
from array import array
from collections.abc import Callable, Mapping
from typing import Any

from ccm_core.internal import endpoints
from ccm_core.internal.ros import CcmNode, nanoseconds, stamp_of
from ccm_model.internal import Agent
from ccm_msgs.msg import Measurement
from ccm_sim._ros.base_ports import BasePorts
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World


class RobotPorts:
    """`on_command` is told of each well-formed Command, and with None of each twist."""

    def __init__(
        self,
        node: CcmNode[SimulatorSettings],
        agent: Agent,
        world: World,
        on_command: Callable[[str, Any], None],
    ) -> None:
        self._agent, self._world, self._on_command, name = agent, world, on_command, agent.name
        self._base = None
        if agent.kind.type.drive:
            self._base = BasePorts(node, name, world.frame(name), self._on_twist)
            self.sensor = self._base.sensor
        else:
            self.sensor = node.publisher(endpoints.MEASUREMENT, name)
        self._message = Measurement()
        node.subscribe(endpoints.COMMAND, name, self._on_input)
        self.forget()

    def forget(self) -> None:
        self._asked, self._answered, self._has_twist, self.mode = 0, -1, False, -1
        self.has_controller = False
        """Whether any command has come."""

    @property
    def has_answered(self) -> bool:
        """Whether the controller has answered the robot's latest measurement."""
        return self._answered >= self._asked and (
            self._has_twist or not self._base or self._agent.is_manual
        )

    def _on_twist(self, fields: Mapping[str, float]) -> None:
        self._world.command(self._agent.name, fields)
        self._has_twist = self.has_controller = True
        self._on_command(self._agent.name, None)

    def _on_input(self, message: Any) -> None:
        has_all = len(message.input) == len(self._agent.kind.type.inputs)
        if has_all and math.isfinite(sum(message.input)):
            if not self._base:
                self._world.plant.set_input(self._agent.name, message.input)
            if message.mode != message.WAITING or any(own.run_id for own in message.standing):
                self._answered = nanoseconds(message.stamp)
            self.mode, self.has_controller = message.mode, True
            self._on_command(self._agent.name, message)

    def publish(self, is_new: bool, rewound: int) -> None:
        """Publish the robot's measurement, if it has one at this tick."""
        world, name, message = self._world, self._agent.name, self._message
        if self._base and name not in world.odometry:
            return
        (self._asked, states), self._has_twist = world.reading, self._has_twist and not is_new
        self._asked -= rewound
        if self._base:
            self._base.publish(self._asked, world.odometry[name])
        else:
            message.stamp = stamp_of(self._asked)
            message.state = array("d", states[world.indexing.states[name]].tobytes())
            self.sensor.publish(message)
