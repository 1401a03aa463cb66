"""The kinematics and time scaling of a wheeled robot, which can drive any path more slowly.

At a pace p, with progress s, the pose is that of the plan at s and each velocity is p times the
plan's. So a velocity's rate of change is p^2 v'(s) + p' v(s), and the inputs follow from that.
"""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core._design.drive import POSE_FIELDS, Channel, Drive
from ccm_core._design.table import Array, Values

_MAX_HEADING_ERROR = math.pi / 2  # rad; beyond it a robot is too far from its reference
_BRAKING_FRACTION = 0.6  # of the acceleration limits, to slow the plan
_HARD_BRAKING_FRACTION = 0.8  # likewise, for the hardest braking
_MIN_BRAKING = 0.05  # 1/s, the slowest fall of the pace
_MAX_BRAKING = 4.0  # 1/s, its fastest fall; ordinary braking may use half
_MIN_STOP_DISTANCE = 0.8  # m, the least default of `hold_distance`
_STOP_DISTANCE_SECONDS = 1.0  # otherwise that default is this long a drive at top speed


class WheelKinematics:
    """The kinematics of one wheeled robot. A `row` lists its states and then its inputs."""

    def __init__(self, drive: Drive, channels: Mapping[str, Channel]) -> None:
        self.drive, self.channels, self.size = drive, channels, len(drive.odometry)
        self.width = self.size + len(drive.twist)
        index = {field: k for k, field in enumerate(drive.odometry)}
        self.x, self.y, self.yaw = index["x"], index["y"], index["yaw"]
        self._velocities = [k for f, k in index.items() if f not in (*POSE_FIELDS, "curvature")]
        self._commands = [
            (self.size + k, index.get(field), is_rate, field == "curvature", channels[field].lag)
            for k, (field, is_rate) in enumerate(zip(drive.twist, drive.integrated, strict=True))
        ]
        self._speeds = {f: index.get(f, self.size + k) for k, f in enumerate(drive.twist)}
        self._steering = self._speeds.pop("curvature", None)
        moving = (channels[field] for field in self._speeds)
        rates = (_BRAKING_FRACTION * channel.acceleration / channel.top for channel in moving)
        limited = (rate for rate in rates if 0 < rate < math.inf)
        self.braking = min(max(min(limited, default=1.0), _MIN_BRAKING), _MAX_BRAKING / 2)
        """The fall in pace, in 1/s, that the limits allow at any speed."""
        distance = _STOP_DISTANCE_SECONDS * channels["linear_x"].top
        self.hold_distance = max(_MIN_STOP_DISTANCE, distance if distance < math.inf else 0)
        """The default distance from its reference, in m, that causes a protective stop."""

    def slowed(self, row: Values, pace: float, change: float) -> tuple[list[float], list[float]]:
        """Time-scale a row to this pace and d(pace)/dt. Its entries may be arrays of samples."""
        state, inputs = list(row[: self.size]), []
        for k in self._velocities:
            state[k] = state[k] * pace
        for column, own, is_rate, is_steering, lag in self._commands:
            value = row[column]
            if own is None:
                value = pace * value
            elif is_steering:
                value = pace * value if is_rate else row[own] + pace * (value - row[own])
            elif is_rate:
                value = pace**2 * value + change * row[own]
            else:
                value = state[own] + pace**2 * (value - row[own]) + lag * change * row[own]
            inputs.append(value)
        return state, inputs

    def rows(self, fields: Mapping[str, Array], step: float, start: Values) -> Array:
        """The rows for poses and twists sampled `step` apart. Other pose states keep `start`."""
        drive, yaw = self.drive, fields["yaw"]
        velocity = (fields["linear_x"] + 1j * fields.get("linear_y", 0.0)) * np.exp(1j * yaw)
        fields = {"world_vx": velocity.real, "world_vy": velocity.imag, **fields}
        columns = [
            fields.get(name, 0 * yaw + value * (name in POSE_FIELDS))
            for name, value in zip(drive.odometry, start, strict=False)
        ]
        for k, name in enumerate(drive.twist):
            values = fields.get(name, 0 * yaw)
            slope, lead = np.gradient(values, step), self.channels[name].lag * drive.models_lag(k)
            columns.append(slope if drive.integrated[k] else values + lead * slope)
        return np.column_stack(columns)

    def twist(self, row: Values) -> tuple[float, float, float]:
        """The forward speed, the speed to the left, and the turn rate."""
        speeds = self._speeds
        forward = row[speeds["linear_x"]]
        left = row[speeds["linear_y"]] if "linear_y" in speeds else 0.0
        if self._steering is None:
            return forward, left, row[speeds["angular_z"]]
        return forward, left, forward * row[self._steering]

    def hardest_braking(self, row: Values) -> float:
        """The fastest fall of the pace, in 1/s, that the limits allow at this row's speeds."""
        needs = (abs(row[k]) / self.channels[f].acceleration for f, k in self._speeds.items())
        allowed = _HARD_BRAKING_FRACTION / max(*needs, _HARD_BRAKING_FRACTION / _MAX_BRAKING)
        return max(allowed, self.braking)

    def fastest_pace(self, row: Values) -> float:
        """The pace at which the first of this row's speeds reaches its limit."""
        ends = ((row[k], self.channels[field]) for field, k in self._speeds.items())
        paces = ((own.high if v > 0 else own.low) / v for v, own in ends if v)
        return min(paces, default=math.inf)

    def apart(self, first: Values, second: Values) -> tuple[float, float]:
        """The distance and the angle between two states."""
        distance = math.hypot(first[self.x] - second[self.x], first[self.y] - second[self.y])
        return distance, abs(math.remainder(first[self.yaw] - second[self.yaw], math.tau))

    def unwound(self, state: Values, reference: Values) -> list[float]:
        """The state, with its yaw shifted by whole turns to be nearest to the reference's."""
        state, turns = list(state), (state[self.yaw] - reference[self.yaw]) / math.tau
        state[self.yaw] -= math.tau * round(turns)
        return state

    def is_far(self, state: Values, reference: Values, hold_distance: float) -> bool:
        distance, angle = self.apart(state, reference)
        return distance > hold_distance or angle > _MAX_HEADING_ERROR


def wheels_of(drive: Drive | None, channels: Mapping[str, Channel]) -> WheelKinematics | None:
    return WheelKinematics(drive, channels) if drive and drive.base_kind else None
