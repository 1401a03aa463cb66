"""Converting a robot's states to and from the fields of nav_msgs/Odometry and geometry_msgs/Twist.

The messages are only read and filled here, so this needs no ROS.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ccm_core._design.drive import POSE_FIELDS, TWIST_FIELDS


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
    position, q = message.pose.pose.position, message.pose.pose.orientation
    norm = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
    scale = 2 / norm if 1e-12 < norm < math.inf else math.nan
    fields = read_twist(message.twist.twist)
    fields["yaw"] = math.atan2(scale * (q.w * q.z + q.x * q.y), 1 - scale * (q.y * q.y + q.z * q.z))
    fields["roll"] = math.atan2(
        scale * (q.w * q.x + q.y * q.z), 1 - scale * (q.x * q.x + q.y * q.y)
    )
    fields["pitch"] = math.asin(min(max(scale * (q.w * q.y - q.z * q.x), -1.0), 1.0))
    return fields | {"x": position.x, "y": position.y, "z": position.z}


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
    pose.position.x, pose.position.y, pose.position.z = (
        float(fields.get(axis, 0.0)) for axis in "xyz"
    )
    halves = [fields.get(angle, 0.0) / 2 for angle in ("roll", "pitch", "yaw")]
    (cr, cp, cy), (sr, sp, sy) = map(math.cos, halves), map(math.sin, halves)
    q = pose.orientation
    q.w, q.x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    q.y, q.z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy


def fill_odometry(message: Any, fields: Mapping[str, float]) -> None:
    fill_pose(message.pose.pose, fields)
    fill_twist(message.twist.twist, with_body_twist(fields))
