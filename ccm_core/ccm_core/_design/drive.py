"""How a robot maps to the odom and cmd_vel topics, and the limits of its base."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ccm_core._io.json_fields import Field, encode_bound

POSE_FIELDS = ("x", "y", "z", "roll", "pitch", "yaw")
TWIST_FIELDS = ("linear_x", "linear_y", "linear_z", "angular_x", "angular_y", "angular_z")
COMMAND_FIELDS = (*TWIST_FIELDS, "curvature")
"""A car is steered by curvature, which a twist carries as angular_z / linear_x."""
ODOMETRY_FIELDS = (*POSE_FIELDS, *TWIST_FIELDS, "world_vx", "world_vy", "curvature")
TURNING_FIELDS = ("roll", "yaw")
"""Angles that odometry wraps to one turn, but that a model may leave unwrapped."""
BASE_KINDS = {
    "differential": ("linear_x", "angular_z"),
    "omnidirectional": ("linear_x", "linear_y", "angular_z"),
    "ackermann": ("linear_x", "curvature"),
}
"""The fields that command each kind of wheeled base."""


@dataclass(frozen=True)
class Drive:
    """How a robot's states and inputs map to nav_msgs/Odometry and geometry_msgs/Twist."""

    odometry: tuple[str, ...]
    """The odometry field of each state."""
    twist: tuple[str, ...]
    """The twist field of each input."""
    integrated: tuple[bool, ...]
    """For each input, whether it is the rate of change of its field, not the field itself."""

    @property
    def base_kind(self) -> str | None:
        """The kind of wheeled base that takes these commands, if any does."""
        kinds = (kind for kind, fields in BASE_KINDS.items() if {*fields} == {*self.twist})
        return next(kinds, None) if {"x", "y", "yaw"} <= {*self.odometry} else None

    def models_lag(self, index: int) -> bool:
        """Whether an input commands a velocity that the model has as a state of its own."""
        return not self.integrated[index] and self.twist[index] in self.odometry

    def to_json(self) -> dict[str, Any]:
        return {
            "odometry": list(self.odometry),
            "twist": list(self.twist),
            "integrated": [int(flag) for flag in self.integrated],
        }

    @classmethod
    def from_json(cls, source: Field, state_count: int, input_count: int) -> "Drive":
        for key, count, valid in (
            ("odometry", state_count, ODOMETRY_FIELDS),
            ("twist", input_count, COMMAND_FIELDS),
        ):
            for element in source[key].elements(count):
                if element.text() not in valid:
                    element.fail(f"expected one of {', '.join(valid)}")
        flags = tuple(bool(f.integer(0, 1)) for f in source["integrated"].elements(input_count))
        drive = cls(source["odometry"].texts(), source["twist"].texts(), flags)
        for name, flag in zip(drive.twist, flags, strict=True):
            if flag and name not in drive.odometry:
                source.fail(f"{name} is integrated but not measured")
        return drive


@dataclass(frozen=True)
class Channel:
    """One field of a command: its limits, which may be infinite, and how the base follows it."""

    low: float
    high: float
    acceleration: float
    lag: float
    """The time constant of the base's own velocity loop, in s."""

    @property
    def top(self) -> float:
        """The top speed, in whichever direction is faster."""
        return max(-self.low, self.high)

    def to_json(self) -> dict[str, Any]:
        limits = {"low": self.low, "high": self.high, "acceleration": self.acceleration}
        return {name: encode_bound(value) for name, value in limits.items()} | {"lag": self.lag}

    @classmethod
    def from_json(cls, source: Field) -> "Channel":
        channel = cls(
            source["low"].bound(-math.inf),
            source["high"].bound(math.inf),
            source["acceleration"].bound(math.inf),
            source["lag"].between(0, math.inf),
        )
        if not channel.low <= 0 <= channel.high or min(channel.top, channel.acceleration) <= 0:
            source.fail("expected a range of speeds that holds zero, and a positive acceleration")
        return channel


def usual_channels(
    drive: Drive,
    region: Sequence[tuple[float, float]],
    input_limits: Sequence[tuple[float, float]],
    lag: float,
) -> dict[str, Channel]:
    """The default limits of each command, from a model's region and input limits.

    With no stated limit, the acceleration is 1 m/s^2 or 3 rad/s^2, or what reaches the top speed in
    half a second if that is more. With no top speed either, it is unlimited.
    """
    channels, ranges = {}, dict(zip(drive.odometry, region, strict=True))
    for field, is_rate, (low, high) in zip(
        drive.twist, drive.integrated, input_limits, strict=True
    ):
        top = max(map(abs, ranges.get(field, (math.inf,))))
        is_limited = math.isfinite(high - low)
        speeds = (min(low, 0.0), max(high, 0.0)) if is_limited and not is_rate else (-top, top)
        acceleration = max(
            1.0 if field.startswith("linear") else 3.0, -2 * speeds[0], 2 * speeds[1]
        )
        channels[field] = Channel(
            *speeds, max(-low, high) if is_limited and is_rate else acceleration, lag
        )
    return channels


def headings_of(drive: Drive | None) -> tuple[int, ...]:
    """The states that odometry gives only to within whole turns."""
    fields = drive.odometry if drive else ()
    return tuple(index for index, name in enumerate(fields) if name in TURNING_FIELDS)
