"""The topics on which a base takes its commands."""

import math
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import TwistStamped

from ccm_core.internal import (
    PLAIN,
    STAMPED,
    base_ends,
    endpoints,
    fill_twist,
    twist_for,
    with_body_twist,
)
from ccm_core.internal.ros import CcmNode, message_type
from ccm_node_controller._supervisor.listeners import listener_problem, short_type


class CommandPorts:
    """`cmd_vel`, and for a car also `drive`."""

    def __init__(self, node: CcmNode[Any], agent: str) -> None:
        self._node, self._agent = node, agent
        self._kind = STAMPED if node.settings.stamped_twist else PLAIN
        self._twists = node.publisher(endpoints.CMD_VEL, agent, message_type(self._kind))
        self._twist = TwistStamped()
        self._twist.header.frame_id = f"{agent}/base_link"
        self._drives: Any = None
        self._wheelbase = 0.0

    def steer_with(self, wheelbase: float) -> None:
        """Zero for a base that does not steer."""
        self._wheelbase = wheelbase
        if wheelbase and self._drives is None:
            try:
                message_type(endpoints.DRIVE.type)
            except ImportError:
                self._node.get_logger().info(
                    "ackermann_msgs is not installed, so the base is commanded on cmd_vel alone"
                )
            else:
                self._drives = self._node.publisher(endpoints.DRIVE, self._agent)

    def look(self) -> str:
        """Take up the base's kind of twist, unless one was given. Returns what is wrong."""
        node, agent = self._node, self._agent
        sensors = node.get_publishers_info_by_topic(node.topic_name(endpoints.ODOMETRY, agent))

        def listening(topic: endpoints.Endpoint) -> tuple[str, list[Any]]:
            name = node.topic_name(topic, agent)
            return name, base_ends(node.get_subscriptions_info_by_topic(name), sensors)

        name, ends = listening(endpoints.CMD_VEL)
        kind = twist_for(ends, self._kind)
        if kind and kind != self._kind and "stamped_twist" not in node.given_parameters:
            node.destroy_publisher(self._twists)  # Fast DDS allows a process one type for a topic
            self._kind = kind
            self._twists = node.publisher(endpoints.CMD_VEL, agent, message_type(kind))
            node.get_logger().info(f"the base listens to {name} for {short_type(kind)}")
        topics: list[tuple[str, str | None, list[Any]]] = [(name, self._kind, ends)]
        if self._wheelbase:
            name, ends = listening(endpoints.DRIVE)
            topics.append((name, endpoints.DRIVE.type if self._drives else None, ends))
        return listener_problem(topics)

    def publish(self, stamp: Any, command: Mapping[str, float]) -> None:
        twist = self._twist
        twist.header.stamp = stamp
        fill_twist(twist.twist, with_body_twist(command))
        self._twists.publish(twist if self._kind == STAMPED else twist.twist)
        if self._drives is not None and self._wheelbase:
            message = self._drives.msg_type(header=twist.header)
            message.drive.speed = twist.twist.linear.x
            message.drive.steering_angle = math.atan(
                self._wheelbase * command.get("curvature", 0.0)
            )
            self._drives.publish(message)
