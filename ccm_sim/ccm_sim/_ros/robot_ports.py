"""One simulated robot's topics: the same names, types and frames that Gazebo's bridge gives."""

import math
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from ccm_core.internal import Array, endpoints, fill_odometry, fill_twist, read_odometry, read_twist
from ccm_core.internal.ros import CcmNode, nanoseconds, stamp_of
from ccm_model.internal import Agent, position_matrix
from ccm_msgs.msg import Measurement
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings

_MIRROR_GAIN = 10.0


class RobotPorts:
    """`on_command` is told of each well-formed Command, and with None of each twist."""

    def __init__(
        self,
        node: CcmNode[SimulatorSettings],
        agent: Agent,
        plant: Plant,
        on_command: Callable[[str, Any], None],
    ) -> None:
        self._agent, self._plant, self._on_command = agent, plant, on_command
        self._drive, name = agent.kind.type.drive, agent.name
        self._is_stamped = node.settings.stamped_twist
        self.sensor = node.publisher(
            endpoints.ODOMETRY if self._drive else endpoints.MEASUREMENT, name
        )
        self._message: Any = Odometry() if self._drive else Measurement()
        if self._drive:
            self._message.header.frame_id = endpoints.WORLD_FRAME
            self._message.child_frame_id = f"{name}/base_link"
            node.subscribe(
                endpoints.CMD_VEL, name, self._on_twist, None if self._is_stamped else Twist
            )
        node.subscribe(endpoints.COMMAND, name, self._on_input)
        self.forget()

    def forget(self) -> None:
        self._answered, self._has_twist, self.mode = -1, False, -1

    def has_answered(self, stamp: int) -> bool:
        return self._answered >= stamp and (self._has_twist or not self._drive)

    def _on_twist(self, message: Any) -> None:
        fields = read_twist(message.twist if self._is_stamped else message)
        if math.isfinite(sum(fields.values())):
            self._plant.set_twist(self._agent.name, fields)
            self._has_twist = True
            self._on_command(self._agent.name, None)

    def _on_input(self, message: Any) -> None:
        if len(message.input) == len(self._agent.kind.type.inputs) and math.isfinite(
            sum(message.input)
        ):
            if not self._drive:
                self._plant.set_input(self._agent.name, message.input)
            if message.mode != message.WAITING:
                self._answered = nanoseconds(message.stamp)
            self.mode = message.mode
            self._on_command(self._agent.name, message)

    def publish(self, stamp: int, state: Array, is_new: bool) -> None:
        message, self._has_twist = self._message, self._has_twist and not is_new
        if self._drive:
            message.header.stamp = stamp_of(stamp)
            fill_odometry(message, dict(zip(self._drive.odometry, state.tolist(), strict=True)))
        else:
            message.stamp, message.state = stamp_of(stamp), array("d", state.tobytes())
        self.sensor.publish(message)


class Mirror:
    """Steers a body in Gazebo onto an agent's position, each time the body reports its own."""

    def __init__(self, node: CcmNode[Any], agent: Agent, state: Array) -> None:
        """`state` is a live view of the agent's state."""
        self._state = state
        self._project = position_matrix(agent.kind.type.states, agent.kind.type.drive)
        self._publisher = node.publisher(endpoints.BODY_VELOCITY, agent.name)
        node.subscribe(endpoints.BODY_ODOMETRY, agent.name, self._on_odometry)

    def _on_odometry(self, message: Any) -> None:
        fields, twist = read_odometry(message), Twist()
        velocity = _MIRROR_GAIN * (self._project @ self._state - [fields[axis] for axis in "xyz"])
        if np.isfinite(velocity).all():  # the body never turns, so its frame is the world's
            fill_twist(
                twist, dict(zip(("linear_x", "linear_y", "linear_z"), velocity, strict=True))
            )
            self._publisher.publish(twist)
