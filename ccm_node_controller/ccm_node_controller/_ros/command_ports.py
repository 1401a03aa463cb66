"""The topics on which a base takes its commands."""

import math
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from ccm_core.internal import endpoints, fill_twist, with_body_twist
from ccm_core.internal.ros import CcmNode, message_type


class CommandPorts:
    """`cmd_vel`, and for a car also `drive`."""

    def __init__(self, node: CcmNode[Any], agent: str, is_stamped: bool) -> None:
        self._node, self._agent, self._is_stamped = node, agent, is_stamped
        self._twists = node.publisher(endpoints.CMD_VEL, agent, None if is_stamped else Twist)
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

    def publish(self, stamp: Any, command: Mapping[str, float]) -> None:
        twist = self._twist
        twist.header.stamp = stamp
        fill_twist(twist.twist, with_body_twist(command))
        self._twists.publish(twist if self._is_stamped else twist.twist)
        if self._drives is not None and self._wheelbase:
            message = self._drives.msg_type(header=twist.header)
            message.drive.speed = twist.twist.linear.x
            message.drive.steering_angle = math.atan(
                self._wheelbase * command.get("curvature", 0.0)
            )
            self._drives.publish(message)
