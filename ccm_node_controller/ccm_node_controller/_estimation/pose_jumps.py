"""Lasting jumps of the measured pose: small ones are blended in, and large ones stop the robot."""

import math
from dataclasses import dataclass

from ccm_core.internal import turned
from ccm_node_controller._estimation.pose_filter import Fields

FLOORS = (0.02, 0.06)  # m and rad: a smaller step in position or yaw is never a jump
LARGEST_ANGLE = 0.5  # rad, the largest jump in yaw that is blended in
_NOISE_WIDTHS = 4  # a jump also exceeds this many times the mean noise
_NOISE_WEIGHT = 0.05  # of each sample in that running mean
_FIRST_NOISE = 0.03  # m or rad, assumed at first, so that early noise is not taken for a reset
_SPEED_ERROR_FRACTION = 0.25  # of the top speeds: how wrong an estimated velocity may be
BLEND_FRACTION = 0.08  # of the top speeds: how fast a jump is blended in
_GAP_SECONDS = 0.2  # a longer time between poses is a gap in the odometry
_STOPPING_SECONDS = 1.0  # the longest that the robot is taken to move on in such a gap
_DEFAULT_TOP_SPEED = 2.0  # m/s or rad/s, for a robot that states no limit
_CONFIRMING_POSES = 3  # until so many follow it, an unexpected pose may prove to be an outlier


def jump_size(shift: complex, turn: float) -> str:
    return f"{abs(shift):.2f} m and {math.degrees(abs(turn)):.0f} degrees"


def _difference(first: Fields, second: Fields) -> tuple[complex, float]:
    position = complex(first["x"] - second["x"], first["y"] - second["y"])
    return position, math.remainder(first["yaw"] - second["yaw"], math.tau)


def _turning(moved: complex, yaw: float) -> complex:
    """What an offset in yaw adds to a measured move."""
    return complex(*turned(moved.real, moved.imag, yaw)) - moved


def _beside(value: complex, line: complex) -> float:
    """The distance from the segment from 0 to `line`: a blocked robot may stop anywhere on it."""
    return abs(value - line * min(max((value / line).real, 0.0), 1.0)) if line else abs(value)


@dataclass
class _DeadReckoning:
    """The predicted motion since some pose. `unknown` times the top speed bounds its error."""

    position: complex = 0j
    yaw: float = 0.0
    unknown: float = 0.0
    has_gap: bool = False

    def add(self, step: Fields, seconds: float) -> None:
        self.position += complex(step["x"], step["y"])
        self.yaw += step["yaw"]
        # In a gap of the odometry the robot stops, at a moment that is not known.
        is_gap = seconds > _GAP_SECONDS
        self.has_gap |= is_gap
        self.unknown += (
            min(seconds, _STOPPING_SECONDS) if is_gap else _SPEED_ERROR_FRACTION * seconds
        )

    def residuals(self, found: tuple[complex, float]) -> tuple[float, float]:
        return _beside(found[0], self.position), _beside(found[1], self.yaw)


@dataclass
class _Checkpoint:
    """The smoother's state before an unexpected pose, restored if that was an outlier."""

    measured: Fields
    offset: tuple[complex, float]
    stops: tuple[bool, bool]
    since: _DeadReckoning
    sample: int


class JumpSmoother:
    """Gives a continuous pose: the measured one, plus an offset that absorbs jumps and decays."""

    def __init__(self, top_speed: float, top_turn_rate: float) -> None:
        tops = (top_speed, top_turn_rate)
        self.tops = [top if math.isfinite(top) else _DEFAULT_TOP_SPEED for top in tops]
        self._noise, self._position, self._yaw = [_FIRST_NOISE] * 2, 0j, 0.0
        self._samples = 1
        self._measured: Fields = {}
        self._since, self._while_rejected = _DeadReckoning(), (0j, 0.0)
        self._earlier: list[_Checkpoint] = []
        self._has_returned_to_zero = self._is_large = False
        self.largest = math.inf
        """In metres: the largest jump that is blended in."""
        self.is_reset = False

    @property
    def is_blending(self) -> bool:
        return bool(self._position or self._yaw)

    @property
    def cause(self) -> str:
        """Why the robot must make a protective stop; empty if it need not."""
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
        """Take note of every pose, rejected or not, with the step that dead reckoning predicts."""
        self._while_rejected = self._since.position, self._since.yaw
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
            if self._since.has_gap:  # as when a base restarts, and may be nudged as it does
                now, before = (
                    math.hypot(p["x"], p["y"], p["yaw"] * FLOORS[0] / FLOORS[1])
                    for p in (pose, self._measured)
                )
                self._has_returned_to_zero |= before > max(3 * now, FLOORS[0])

    def smoothed(self, pose: Fields, last: Fields, seconds: float) -> dict[str, float]:
        """The continuous form of an accepted pose. `last` is the estimate before this step."""
        offset, stops = (self._position, self._yaw), (self.is_reset, self._is_large)
        before = _Checkpoint(self._measured, offset, stops, self._since, self._samples)
        self._position += _turning(_difference(pose, self._measured or pose)[0], self._yaw)
        self._measured = pose
        if last:
            found = _difference(self._offset(pose), last)
            self._detect_jump(
                (found[0] + self._while_rejected[0], found[1] + self._while_rejected[1]), before
            )
        self._since, self._has_returned_to_zero = _DeadReckoning(), False
        if self.is_blending and not self.cause:
            elapsed = min(seconds, _GAP_SECONDS)
            speed, turn_rate = (BLEND_FRACTION * top * elapsed for top in self.tops)
            self._position *= max(1 - speed / abs(self._position), 0.0) if self._position else 0.0
            self._yaw -= min(max(self._yaw, -turn_rate), turn_rate)
        return self._offset(pose)

    def _offset(self, pose: Fields) -> dict[str, float]:
        x, y = pose["x"] + self._position.real, pose["y"] + self._position.imag
        return {**pose, "x": x, "y": y, "yaw": pose["yaw"] + self._yaw}

    def _detect_jump(self, found: tuple[complex, float], before: _Checkpoint) -> None:
        since, is_unexpected, is_jump = self._since, False, False
        is_suspect = since.has_gap
        noises = [FLOORS[k] + _NOISE_WIDTHS * self._noise[k] for k in range(2)]
        self._samples += 1
        weight = max(1 / self._samples, _NOISE_WEIGHT)
        for k, residual in enumerate(since.residuals(found)):
            is_suspect |= residual > FLOORS[k]
            is_unexpected |= residual > noises[k]
            is_jump |= residual > noises[k] + since.unknown * self.tops[k]
            self._noise[k] += weight * (min(residual, noises[k]) - self._noise[k])
        oldest = self._samples - _CONFIRMING_POSES - 1
        self._earlier = [c for c in self._earlier if c.sample >= oldest]
        has_returned = is_unexpected and any(self._return_to(c, noises) for c in self._earlier)
        if is_suspect:
            self._earlier.append(before)
        if not has_returned and (is_jump or (is_unexpected and self._has_returned_to_zero)):
            self._position += since.position - found[0]
            self._yaw = math.remainder(self._yaw + since.yaw - found[1], math.tau)
            is_undone = abs(self._position) < 2 * FLOORS[0] and abs(self._yaw) < FLOORS[1]
            self.is_reset = (self.is_reset or self._has_returned_to_zero) and not is_undone
            self._is_large = abs(self._position) > self.largest or abs(self._yaw) > LARGEST_ANGLE

    def _return_to(self, before: _Checkpoint, noises: list[float]) -> bool:
        """Forget the poses since a checkpoint, if the latest is what it would be without them."""
        moved, turn = _difference(self._measured, before.measured)
        turning = _turning(moved, before.offset[1])
        residuals = before.since.residuals((moved + turning, turn))
        if any(residual > noise for residual, noise in zip(residuals, noises, strict=True)):
            return False
        self._position, self._yaw = before.offset[0] + turning, before.offset[1]
        self.is_reset, self._is_large = before.stops
        return True
