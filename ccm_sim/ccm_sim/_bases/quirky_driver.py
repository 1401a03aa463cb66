"""A simulated base's driver, which has the quirks that the model states."""

import math
from collections.abc import Mapping

from ccm_core.internal import TWIST_FIELDS, Transform, negated, righting, rotated_twist
from ccm_model.internal import Kind

Fields = Mapping[str, float]


def obeyed(kind: Kind, twist: Fields) -> Fields:
    """The twist that the base follows, when it is sent this one."""
    if not (quirks := kind.quirks):
        return twist
    found = negated(
        {field: twist.get(field, 0.0) for field in TWIST_FIELDS}, quirks.cmd_vel_negated
    )
    found |= {field: 0.0 for field, band in quirks.dead_bands.items() if abs(found[field]) < band}
    if "cmd_vel" in quirks.steering_angle_in:
        found["angular_z"] = found["linear_x"] * math.tan(found["angular_z"]) / kind.wheelbase
    return found


def reported(kind: Kind, odometry: dict[str, float]) -> dict[str, float]:
    """What the driver publishes, in place of this odometry."""
    if not (quirks := kind.quirks):
        return odometry
    found, pose = dict(odometry), Transform.of(odometry)
    if "odom" in quirks.steering_angle_in and any(found[field] for field in TWIST_FIELDS):
        found["angular_z"] = math.atan(kind.wheelbase * found["curvature"])
    if quirks.odom_twist == "world":
        found |= rotated_twist(found, pose)
    elif quirks.odom_twist == "unsigned":
        found["linear_x"] = abs(found["linear_x"])
    elif quirks.odom_twist == "ignored":
        found |= dict.fromkeys(TWIST_FIELDS, 0.0)
    if quirks.odom_up != "z":
        turn = righting(quirks.odom_up)
        found |= rotated_twist(found, turn.inverse()) | (turn.inverse() @ pose @ turn).fields()
    return negated(found, quirks.odom_negated)
