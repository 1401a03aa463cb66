"""The odometry that a realistic base reports."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ccm_core.internal import TWIST_FIELDS, turned, with_body_twist

_JITTER = 0.3  # of the period: the most by which the time between messages varies
_NOISE = {"linear_x": 0.01, "linear_y": 0.01, "angular_z": 0.02}  # standard deviations, in SI units


class Odometer:
    """Odometry that counts from its own origin, comes at uneven times, and has a noisy twist.

    Where its yaw wraps, the turn rate spikes for one message, as a TurtleBot3's does.
    With no `random` it has none of these flaws.
    """

    def __init__(
        self,
        period: float,
        origin: Sequence[float],
        pose_only: bool,
        random: np.random.Generator | None,
    ) -> None:
        self._period, self._origin = period, origin
        self._pose_only, self._random = pose_only, random
        self._yaw = self.due = 0.0

    def reset(self, fields: Mapping[str, float]) -> None:
        """Count from this true pose, as a base does after a restart."""
        self._origin, self._yaw = [fields[name] for name in ("x", "y", "yaw")], 0.0

    def shift(self, x: float, y: float) -> None:
        """From now on, the pose is off by this much more, along the fleet's axes."""
        self._origin = self._origin[0] - x, self._origin[1] - y, self._origin[2]

    def read(self, time: float, fields: Mapping[str, float]) -> dict[str, float]:
        """`fields` are the true ones, in the fleet's frame."""
        true, (x, y, yaw) = with_body_twist(fields), self._origin
        report = true | {"yaw": math.remainder(true["yaw"] - yaw, math.tau)}
        report["x"], report["y"] = turned(true["x"] - x, true["y"] - y, -yaw)
        if random := self._random:
            gap = self._period * (1 + random.uniform(-_JITTER, _JITTER))
            self.due = max(self.due, time - self._period / 2) + gap
            for (field, size), noise in zip(_NOISE.items(), random.standard_normal(3), strict=True):
                report[field] += size * float(noise)
            if abs(turn := report["yaw"] - self._yaw) > math.pi:
                report["angular_z"] = turn / self._period
        self._yaw = report["yaw"]
        return report | dict.fromkeys(TWIST_FIELDS if self._pose_only else (), 0.0)
