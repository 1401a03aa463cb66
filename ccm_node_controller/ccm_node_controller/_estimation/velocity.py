"""A complementary filter of one velocity of a base, from its commands, its twist and its pose."""

import math

from ccm_core.internal import Channel

_BANDWIDTH = 3.0  # rad/s; slower changes come from the measurements, faster from the commands
_TOLERANCE = 0.2  # of the top speed: how far a measurement may be from the estimate
_DEFAULT_TOP_SPEED = 10.0  # m/s or rad/s, for a velocity with no limit


class VelocityFilter:
    """The estimate is what the commands should have brought about, plus a filtered difference.

    With no lag there is nothing to expect of the commands, and each measurement stands as it is.
    """

    def __init__(self, channel: Channel) -> None:
        self.is_filtered = channel.lag > 0
        self.top = channel.top if math.isfinite(channel.top) else _DEFAULT_TOP_SPEED
        self._acceleration = min(channel.acceleration, 4 * self.top)
        self.value = self._offset = 0.0
        self._is_known = False

    def guess(self, expected: float) -> float:
        return expected + self._offset

    def explains(
        self, reported: float, expected: float, by_pose: float | None, seconds: float
    ) -> bool:
        """Whether a reported velocity is near the estimate, or near what the pose shows."""
        if not self._is_known and by_pose is None:
            return abs(reported) <= 2 * self.top
        others = (self.guess(expected), math.inf if by_pose is None else by_pose)
        return any(abs(reported - other) <= self.tolerance(seconds) for other in others)

    def tolerance(self, seconds: float) -> float:
        return _TOLERANCE * self.top + self._acceleration * min(seconds, 0.1)

    def update(self, expected: float, measured: float | None, seconds: float) -> None:
        """`measured` is None if there is no usable measurement."""
        if measured is not None:
            is_blended = self.is_filtered and self._is_known
            weight = -math.expm1(-_BANDWIDTH * seconds) if is_blended else 1.0
            self._offset += weight * (measured - self.guess(expected))
            self._is_known = True
        self.value = self.guess(expected)

    def rebase(self, expected: float) -> None:
        """Keep the estimate as it is, although the expected value has changed."""
        self._offset = self.value - expected
