"""Lasting jumps of the pose: small ones are blended in, and large ones are not believed."""

import math
from collections.abc import Mapping

from ccm_core.internal import turned

Fields = Mapping[str, float]
# For the position in metres and the yaw in radians: the least that is a jump.
_FLOORS = (0.02, 0.06)
_LARGEST_ANGLE = 0.5
_NOISE_WIDTHS, _NOISE_WEIGHT = 4, 0.05
_FIRST_NOISE = 0.03
"""Assumed until the poses show better, lest early noise be taken for a reset."""
_DOUBT_SHARE, _BLENDING_SHARE = 0.25, 0.08
"""Of the top speeds: how wrong a velocity may be, and how fast a jump is blended in."""
_GAP_SECONDS, _STOPPING_SECONDS = 0.2, 1.0
_TOP_WITH_NO_LIMIT = 2.0


def _difference(first: Fields, second: Fields) -> tuple[complex, float]:
    position = complex(first["x"] - second["x"], first["y"] - second["y"])
    return position, math.remainder(first["yaw"] - second["yaw"], math.tau)


def _beside(value: complex, line: complex) -> float:
    """The distance from the line to `line`: a robot that is blocked goes less far than reckoned."""
    return abs(value - line * min(max((value / line).real, 0.0), 1.0)) if line else abs(value)


class Jumps:
    """The pose that it gives has no jumps: it is the measured one plus an offset."""

    def __init__(self, top_speed: float, top_turn_rate: float) -> None:
        tops = (top_speed, top_turn_rate)
        self._tops = [top if math.isfinite(top) else _TOP_WITH_NO_LIMIT for top in tops]
        self._noise, self._position, self._yaw = [_FIRST_NOISE] * 2, 0j, 0.0
        self._samples = 1
        self._measured: Fields = {}
        self._has_returned_to_zero = self._is_large = False
        self.largest = math.inf
        """In metres: the most that is blended in."""
        self.is_reset = False

    @property
    def is_blending(self) -> bool:
        return bool(self._position or self._yaw)

    @property
    def cause(self) -> str:
        """Why the robot must hold, if it must."""
        if self.is_reset:
            return "its odometry was reset"
        if not self._is_large:
            return ""
        size = f"{abs(self._position):.2f} m and {math.degrees(abs(self._yaw)):.0f} degrees"
        return f"its pose jumped by {size}"

    def odometry_origin(self) -> dict[str, float]:
        """Where the odometry now counts from, in the frame that it had before."""
        x, y = turned(self._measured["x"], self._measured["y"], self._yaw)
        shift = complex(self._measured["x"] - x, self._measured["y"] - y) + self._position
        return {"x": shift.real, "y": shift.imag, "yaw": self._yaw}

    def watch(self, pose: Fields, step: Fields) -> None:
        """Be shown every pose, with the step that the robot is reckoned to have made."""
        if self._measured:
            near = 0.01 + 2 * math.hypot(step["x"], step["y"]), 0.02 + 2 * abs(step["yaw"])
            now, before = (
                max(math.hypot(p["x"], p["y"]) / near[0], abs(p["yaw"]) / near[1])
                for p in (pose, self._measured)
            )
            self._has_returned_to_zero |= now < 1 and before > 3

    def smoothed(
        self, pose: Fields, last: Fields, step: Fields, seconds: float
    ) -> dict[str, float]:
        """For a pose that is believed. `last` was given or reckoned before the step."""
        moved = _difference(pose, self._measured or pose)[0]
        self._position += complex(*turned(moved.real, moved.imag, self._yaw)) - moved
        self._measured = pose
        if last:
            steps = complex(step["x"], step["y"]), step["yaw"]
            self._judge(_difference(self._offset(pose), last), steps, seconds)
        if self.is_blending and not self.cause:
            speed, turn_rate = (
                _BLENDING_SHARE * top * min(seconds, _GAP_SECONDS) for top in self._tops
            )
            self._position *= max(1 - speed / abs(self._position), 0.0) if self._position else 0.0
            self._yaw -= min(max(self._yaw, -turn_rate), turn_rate)
        return self._offset(pose)

    def _offset(self, pose: Fields) -> dict[str, float]:
        x, y = pose["x"] + self._position.real, pose["y"] + self._position.imag
        return {**pose, "x": x, "y": y, "yaw": pose["yaw"] + self._yaw}

    def _judge(
        self, found: tuple[complex, float], reckoned: tuple[complex, float], seconds: float
    ) -> None:
        # In a gap of the odometry the robot stops, and little can be reckoned.
        unknown = (
            min(seconds, _STOPPING_SECONDS) if seconds > _GAP_SECONDS else _DOUBT_SHARE * seconds
        )
        is_jump = is_reset = False
        self._samples += 1
        weight = max(1 / self._samples, _NOISE_WEIGHT)
        for k, surprise in enumerate(map(_beside, found, reckoned)):
            noise = _FLOORS[k] + _NOISE_WIDTHS * self._noise[k]
            is_jump |= surprise > noise + unknown * self._tops[k]
            is_reset |= surprise > noise and self._has_returned_to_zero
            self._noise[k] += weight * (min(surprise, noise) - self._noise[k])
        self._has_returned_to_zero = False
        if is_jump or is_reset:
            self._position += reckoned[0] - found[0]
            self._yaw = math.remainder(self._yaw + reckoned[1] - found[1], math.tau)
            is_undone = abs(self._position) < 2 * _FLOORS[0] and abs(self._yaw) < _FLOORS[1]
            self.is_reset = (self.is_reset or is_reset) and not is_undone
            self._is_large = abs(self._position) > self.largest or abs(self._yaw) > _LARGEST_ANGLE
