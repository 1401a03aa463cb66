"""Braking short of other robots."""

import math
from collections.abc import Iterable

from ccm_core.internal import Body, WheelKinematics, turned

_MARGIN = 0.03  # m that are kept clear, besides the two radii
_BRAKING_FRACTION = 0.7  # of the acceleration limit that is counted on for braking
_SPARE_SECONDS = 0.1  # of reaction time, besides the delay and the lag
_ACCELERATION_WITH_NO_LIMIT = 1.0  # m/s^2, assumed of a base that states none


class CollisionMonitor:
    """Towards each robot, this one goes no faster than lets it stop in the gap.

    A robot ahead may stop dead, as a blocked one does. One that comes nearer needs room of its own.
    """

    def __init__(self, wheels: WheelKinematics, radius: float) -> None:
        self._wheels, self._radius = wheels, radius
        channel = wheels.channels["linear_x"]
        is_limited = math.isfinite(channel.acceleration)
        acceleration = channel.acceleration if is_limited else _ACCELERATION_WITH_NO_LIMIT
        self._braking, self._lag = _BRAKING_FRACTION * acceleration, channel.lag
        self._gaps: list[tuple[float, float, float, str]] = []
        self._reaction, self.short_of = 0.0, ""
        """The robot that slowed the last command."""

    def look(self, pose: tuple[float, float, float], bodies: Iterable[Body], delay: float) -> None:
        self._reaction = delay + self._lag + _SPARE_SECONDS
        braking, reaction = self._braking, self._reaction
        self._gaps = []
        for body in bodies:
            x, y = body.x - pose[0], body.y - pose[1]
            if (distance := math.hypot(x, y)) and (touching := self._radius + body.radius):
                oncoming = max(-(body.vx * x + body.vy * y) / distance, 0.0)
                gap = distance - touching - _MARGIN - oncoming * (reaction + oncoming / 2 / braking)
                self._gaps.append((*turned(x / distance, y / distance, -pose[2]), gap, body.name))

    def allowed_fraction(self, forward: float, left: float, unseen: float = 0.0) -> float:
        """The fraction that is allowed of a velocity in the robot's own frame.

        The robot may have driven `unseen` metres that its pose does not show.
        """
        braking, reaction = self._braking, self._reaction
        fraction, self.short_of = 1.0, ""
        for x, y, gap, name in self._gaps:
            room = 2 * max(gap - unseen, 0.0) / braking
            speed = braking * (math.sqrt(reaction**2 + room) - reaction)
            if (closing := forward * x + left * y) * fraction > speed + 1e-9:
                fraction, self.short_of = max(speed, 0.0) / closing, name
        return fraction
