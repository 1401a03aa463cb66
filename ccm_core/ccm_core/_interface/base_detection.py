"""Finding the base among the subscribers to cmd_vel, and which twist message it expects.

An `end` is a TopicEndpointInfo: a publisher's or subscriber's node name, namespace and type.
"""

import re
from collections.abc import Iterable
from typing import Any

from ccm_core._interface import endpoints

STAMPED = endpoints.CMD_VEL.type  # TwistStamped
PLAIN = endpoints.BODY_VELOCITY.type  # Twist
_OBSERVERS = re.compile(
    r"_ros2cli_|rosbag2|rviz|rqt|plotjuggler|foxglove_bridge|rosbridge_|(.*_)?recorder(_|$)"
)


def node_of(end: Any) -> str:
    return f"{end.node_namespace.rstrip('/')}/{end.node_name}"


def base_ends(subscribers: Iterable[Any], odometry_publishers: Iterable[Any]) -> list[Any]:
    """The subscribers that may be the base: those that publish the odometry, if any does."""
    ends = [end for end in subscribers if not _OBSERVERS.match(end.node_name)]
    drivers = {node_of(end) for end in odometry_publishers if "UNKNOWN" not in end.node_name}
    return [end for end in ends if node_of(end) in drivers] or ends


def twist_for(ends: Iterable[Any], usual: str = STAMPED) -> str | None:
    """The twist message type that these endpoints use; `usual` if they use both."""
    kinds = {end.topic_type for end in ends}
    return next((kind for kind in (usual, STAMPED, PLAIN) if kind in kinds), None)
