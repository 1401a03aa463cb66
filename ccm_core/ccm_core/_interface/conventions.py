"""Converting the messages of a driver or a tracker that has quirks, to the conventions of ROS."""

import math
from collections.abc import Collection, Mapping

from ccm_core._design.drive import POSE_FIELDS, TWIST_FIELDS
from ccm_core._design.quirks import UP_AXES, Quirks
from ccm_core._interface.frames import Transform

Fields = Mapping[str, float]


def negated(fields: Fields, names: Collection[str]) -> dict[str, float]:
    """A zero stays a plain zero, with no minus sign."""
    return {name: 0.0 - value if name in names else value for name, value in fields.items()}


def rotated_twist(fields: Fields, by: Transform) -> dict[str, float]:
    """The twist alone, with both its vectors turned by a transform's rotation."""
    turn, (a, b, c, d, e, f) = (
        Transform(rotation=by.rotation),
        map(fields.__getitem__, TWIST_FIELDS),
    )
    return dict(zip(TWIST_FIELDS, (*turn.carry((a, b, c)), *turn.carry((d, e, f))), strict=True))


def righting(up: str) -> Transform:
    """The pose of a frame that has this axis up, in one that has z up and the same x."""
    return Transform.of({"roll": UP_AXES[up]})


def upright(pose: Transform, up: str, is_wheeled: bool = True) -> Transform:
    """A tracker's pose, with z up. The body's axes are taken to have the same axis up.

    Some trackers keep the body's z up all the same. That shows if the robot is on wheels.
    """
    if up == "z":
        return pose
    turn = righting(up)
    options = [turn @ pose @ turn.inverse(), *[turn @ pose] * is_wheeled]
    return min(options, key=lambda option: option.tilt)


def standard_odometry(
    fields: Fields, quirks: Quirks, wheelbase: float, is_wheeled: bool = True
) -> dict[str, float]:
    """A twist that cannot be used becomes all zeros, as in odometry that has none."""
    found = negated(fields, quirks.odom_negated)
    if not math.isfinite(sum(found[field] for field in POSE_FIELDS)):
        return found
    if quirks.odom_twist == "world" or quirks.odom_up != "z":
        given = Transform.of(found)
        pose = upright(given, quirks.odom_up, is_wheeled)
        to_body = pose.inverse() @ righting(quirks.odom_up)
        found |= rotated_twist(found, to_body if quirks.odom_twist == "world" else to_body @ given)
        found |= pose.fields()
    if "odom" in quirks.steering_angle_in:
        angle = found["angular_z"]
        found["angular_z"] = (
            found["linear_x"] * math.tan(angle) / wheelbase
            if abs(angle) < math.pi / 2
            else math.nan
        )
    if quirks.odom_twist in ("unsigned", "ignored"):
        found |= dict.fromkeys(TWIST_FIELDS, 0.0)
    return found
