"""Converting a robot's states to and from the fields of nav_msgs/Odometry and geometry_msgs/Twist.

The messages are only read and filled here, so this needs no ROS.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ccm_core._design.drive import POSE_FIELDS, TWIST_FIELDS
from ccm_core._interface.frames import Transform

POSE_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
"""The messages by which a robot can be localised."""


def read_twist(twist: Any) -> dict[str, float]:
    linear, angular = twist.linear, twist.angular
    values = linear.x, linear.y, linear.z, angular.x, angular.y, angular.z
    return dict(zip(TWIST_FIELDS, values, strict=True))


def fill_twist(twist: Any, fields: Mapping[str, float]) -> None:
    linear, angular = twist.linear, twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = (
        float(fields.get(name, 0.0)) for name in TWIST_FIELDS
    )


def turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y


def read_odometry(message: Any) -> dict[str, float]:
    """The pose and the twist, which is in the body frame, as REP 105 has it.

    A zero quaternion gives NaN angles.
    """
    pose = message.pose.pose
    return (
        read_twist(message.twist.twist) | Transform.read(pose.position, pose.orientation).fields()
    )


def placed(fields: Mapping[str, float], origin: Sequence[float]) -> dict[str, float]:
    """Transform odometry into the fleet's frame, where its own is at `origin`: x, y and yaw."""
    x, y = turned(fields["x"], fields["y"], origin[2])
    return {**fields, "x": origin[0] + x, "y": origin[1] + y, "yaw": origin[2] + fields["yaw"]}


def with_body_twist(fields: Mapping[str, float]) -> dict[str, float]:
    """Every field of a pose and a twist, from those that a model's states or inputs give."""
    whole = dict.fromkeys((*POSE_FIELDS, *TWIST_FIELDS), 0.0)
    whole["linear_x"], whole["linear_y"] = turned(
        fields.get("world_vx", 0.0), fields.get("world_vy", 0.0), -fields.get("yaw", 0.0)
    )
    whole["angular_z"] = fields.get("linear_x", 0.0) * fields.get("curvature", 0.0)
    return whole | dict(fields)


def fill_pose(pose: Any, fields: Mapping[str, float]) -> None:
    (position, rotation), p, q = Transform.of(fields), pose.position, pose.orientation
    (p.x, p.y, p.z), (q.x, q.y, q.z, q.w) = map(float, position), rotation


def fill_odometry(message: Any, fields: Mapping[str, float]) -> None:
    fill_pose(message.pose.pose, fields)
    fill_twist(message.twist.twist, with_body_twist(fields))
