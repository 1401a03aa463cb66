"""The topics of a simulated base: odom and cmd_vel."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from ccm_core.internal import endpoints, fill_odometry, read_twist
from ccm_core.internal.ros import CcmNode, stamp_of


class BasePorts:
    """`on_twist` is given the fields of each finite twist."""

    def __init__(
        self,
        node: CcmNode[Any],
        name: str,
        frame: str,
        on_twist: Callable[[Mapping[str, float]], None],
    ) -> None:
        self._is_stamped, self._on_twist = node.settings.stamped_twist, on_twist
        self.sensor = node.publisher(endpoints.ODOMETRY, name)
        self._message = Odometry(child_frame_id=f"{name}/base_link")
        self._message.header.frame_id = frame
        node.subscribe(endpoints.CMD_VEL, name, self._receive, None if self._is_stamped else Twist)

    def _receive(self, message: Any) -> None:
        fields = read_twist(message.twist if self._is_stamped else message)
        if math.isfinite(sum(fields.values())):
            self._on_twist(fields)

    def publish(self, stamp: int, fields: Mapping[str, float]) -> None:
        self._message.header.stamp = stamp_of(stamp)
        fill_odometry(self._message, fields)
        self.sensor.publish(self._message)
