"""Lasting jumps of the pose: small ones are blended in, and large ones are not believed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ccm_core.internal import turned

Fields = Mapping[str, float]
# For the position in metres and the yaw in radians: the least that is a jump.
FLOORS = (0.02, 0.06)
LARGEST_ANGLE = 0.5
_NOISE_WIDTHS, _NOISE_WEIGHT = 4, 0.05
_FIRST_NOISE = 0.03
"""Assumed until the poses show better, lest early noise be taken for a reset."""
_DOUBT_SHARE, BLENDING_SHARE = 0.25, 0.08
"""Of the top speeds: how wrong a velocity may be, and how fast a jump is blended in."""
_GAP_SECONDS, _STOPPING_SECONDS = 0.2, 1.0
_TOP_WITH_NO_LIMIT = 2.0
_CONFIRMING_POSES = 3
"""Until so many follow it, a pose that surprises or ends a gap may turn out to be wild."""


def jump_size(shift: complex, turn: float) -> str:
    return f"{abs(shift):.2f} m and {math.degrees(abs(turn)):.0f} degrees"


def _difference(first: Fields, second: Fields) -> tuple[complex, float]:
    position = complex(first["x"] - second["x"], first["y"] - second["y"])
    return position, math.remainder(first["yaw"] - second["yaw"], math.tau)


def _turning(moved: complex, yaw: float) -> complex:
    """What an offset in yaw adds to a measured move."""
    return complex(*turned(moved.real, moved.imag, yaw)) - moved


def _beside(value: complex, line: complex) -> float:
    """The distance from the line to `line`: a robot that is blocked goes less far than reckoned."""
    return abs(value - line * min(max((value / line).real, 0.0), 1.0)) if line else abs(value)


@dataclass
class _Reckoning:
    """How far the robot should have gone since some pose, and for how long little was known."""

    position: complex = 0j
    yaw: float = 0.0
    unknown: float = 0.0
    has_gap: bool = False

    def add(self, step: Fields, seconds: float) -> None:
        self.position += complex(step["x"], step["y"])
        self.yaw += step["yaw"]
        # In a gap of the odometry the robot stops, and little can be reckoned.
        is_gap = seconds > _GAP_SECONDS
        self.has_gap |= is_gap
        self.unknown += min(seconds, _STOPPING_SECONDS) if is_gap else _DOUBT_SHARE * seconds

    def surprises(self, found: tuple[complex, float]) -> tuple[float, float]:
        return _beside(found[0], self.position), _beside(found[1], self.yaw)


@dataclass
class _Checkpoint:
    """The state before such a pose."""

    measured: Fields
    offset: tuple[complex, float]
    holds: tuple[bool, bool]
    since: _Reckoning
    sample: int


class Jumps:
    """The pose that it gives has no jumps: it is the measured one plus an offset."""

    def __init__(self, top_speed: float, top_turn_rate: float) -> None:
        tops = (top_speed, top_turn_rate)
        self.tops = [top if math.isfinite(top) else _TOP_WITH_NO_LIMIT for top in tops]
        self._noise, self._position, self._yaw = [_FIRST_NOISE] * 2, 0j, 0.0
        self._samples = 1
        self._measured: Fields = {}
        self._since, self._set_aside = _Reckoning(), (0j, 0.0)
        self._earlier: list[_Checkpoint] = []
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
        return f"its pose jumped by {jump_size(self._position, self._yaw)}"

    def odometry_origin(self) -> dict[str, float]:
        """Where the odometry now counts from, in the frame that it had before."""
        from_zero = complex(self._measured["x"], self._measured["y"])
        shift = self._position - _turning(from_zero, self._yaw)
        return {"x": shift.real, "y": shift.imag, "yaw": self._yaw}

    def watch(self, pose: Fields, step: Fields, seconds: float) -> None:
        """Be shown every pose, with the step that the robot is reckoned to have made."""
        self._set_aside = self._since.position, self._since.yaw
        self._since.add(step, seconds)
        for checkpoint in self._earlier:
            checkpoint.since.add(step, seconds)
        if self._measured:
            near = 0.01 + 2 * math.hypot(step["x"], step["y"]), 0.02 + 2 * abs(step["yaw"])
            now, before = (
                max(math.hypot(p["x"], p["y"]) / near[0], abs(p["yaw"]) / near[1])
                for p in (pose, self._measured)
            )
            self._has_returned_to_zero |= now < 1 and before > 3

    def smoothed(self, pose: Fields, last: Fields, seconds: float) -> dict[str, float]:
        """For a pose that is believed. `last` was given or reckoned before the step."""
        offset, holds = (self._position, self._yaw), (self.is_reset, self._is_large)
        before = _Checkpoint(self._measured, offset, holds, self._since, self._samples)
        self._position += _turning(_difference(pose, self._measured or pose)[0], self._yaw)
        self._measured = pose
        if last:
            found = _difference(self._offset(pose), last)
            self._judge((found[0] + self._set_aside[0], found[1] + self._set_aside[1]), before)
        self._since, self._has_returned_to_zero = _Reckoning(), False
        if self.is_blending and not self.cause:
            speed, turn_rate = (
                BLENDING_SHARE * top * min(seconds, _GAP_SECONDS) for top in self.tops
            )
            self._position *= max(1 - speed / abs(self._position), 0.0) if self._position else 0.0
            self._yaw -= min(max(self._yaw, -turn_rate), turn_rate)
        return self._offset(pose)

    def _offset(self, pose: Fields) -> dict[str, float]:
        x, y = pose["x"] + self._position.real, pose["y"] + self._position.imag
        return {**pose, "x": x, "y": y, "yaw": pose["yaw"] + self._yaw}

    def _judge(self, found: tuple[complex, float], before: _Checkpoint) -> None:
        since, is_surprise, is_jump = self._since, False, False
        is_doubtful = since.has_gap
        noises = [FLOORS[k] + _NOISE_WIDTHS * self._noise[k] for k in range(2)]
        self._samples += 1
        weight = max(1 / self._samples, _NOISE_WEIGHT)
        for k, surprise in enumerate(since.surprises(found)):
            is_doubtful |= surprise > FLOORS[k]
            is_surprise |= surprise > noises[k]
            is_jump |= surprise > noises[k] + since.unknown * self.tops[k]
            self._noise[k] += weight * (min(surprise, noises[k]) - self._noise[k])
        self._earlier = [
            c for c in self._earlier if self._samples - c.sample <= _CONFIRMING_POSES + 1
        ]
        has_returned = is_surprise and any(self._return_to(c, noises) for c in self._earlier)
        if is_doubtful:
            self._earlier.append(before)
        if not has_returned and (is_jump or (is_surprise and self._has_returned_to_zero)):
            self._position += since.position - found[0]
            self._yaw = math.remainder(self._yaw + since.yaw - found[1], math.tau)
            is_undone = abs(self._position) < 2 * FLOORS[0] and abs(self._yaw) < FLOORS[1]
            self.is_reset = (self.is_reset or self._has_returned_to_zero) and not is_undone
            self._is_large = abs(self._position) > self.largest or abs(self._yaw) > LARGEST_ANGLE

    def _return_to(self, before: _Checkpoint, noises: list[float]) -> bool:
        """Forget the poses since a checkpoint, if the latest is what it would be without them."""
        moved, turn = _difference(self._measured, before.measured)
        turning = _turning(moved, before.offset[1])
        surprises = before.since.surprises((moved + turning, turn))
        if any(surprise > noise for surprise, noise in zip(surprises, noises, strict=True)):
            return False
        self._position, self._yaw = before.offset[0] + turning, before.offset[1]
        self.is_reset, self._is_large = before.holds
        return True
