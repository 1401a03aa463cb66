"""The recent references from an outside planner, along which a late robot can catch up."""

import math

from ccm_core.internal import ROW_SECONDS, Values, WheelKinematics
from ccm_planning._online.onboard.sampled_trajectory import SampledTrajectory

_MAX_SECONDS = 300.0  # of history that is kept
_MAX_GAP = 0.5  # s; a longer silence between references is shortened to this
_JUMP_METRES = 0.1  # a step that exceeds twice the expected motion by this is a jump
_JUMP_RADIANS = 0.3  # likewise, in heading


class ReferenceHistory:
    """Records references as a trajectory. It leaves out pauses, and restarts where they jump."""

    def __init__(self, wheels: WheelKinematics) -> None:
        self._wheels, self.trajectory = wheels, SampledTrajectory()
        self._last: tuple[float, list[float]] = (-math.inf, [])
        self._due = 0.0

    def _jumps(self, before: Values, row: Values, seconds: float) -> bool:
        distance, angle = self._wheels.apart(before, row)
        forward, left, turn = self._wheels.twist(row)
        reach = _JUMP_METRES + 2 * seconds * math.hypot(forward, left)
        return distance > reach or angle > _JUMP_RADIANS + 2 * seconds * abs(turn)

    def add(self, time: float, reference: Values, feedforward: Values) -> None:
        wheels, (then, before) = self._wheels, self._last
        row = [*reference, *feedforward]
        row += [0.0] * (wheels.width - len(row))
        if time - then > _MAX_GAP:
            then = self._due = time - _MAX_GAP
        if not before or self._jumps(before, row, time - then):
            self.trajectory = SampledTrajectory([row] * 4)
            self._last, self._due = (time, row), time + ROW_SECONDS
            return
        if time <= then:
            return
        turn = math.remainder(row[wheels.yaw] - before[wheels.yaw], math.tau)
        row[wheels.yaw], rows = before[wheels.yaw] + turn, self.trajectory.rows
        while self._due <= time:
            fraction = (self._due - then) / (time - then)
            between = [a + fraction * (b - a) for a, b in zip(before, row, strict=True)]
            if max(wheels.apart(between, rows[-4])) > 1e-4:
                rows.append(between)
            self._due += ROW_SECONDS
        self._last = (time, row)
        self.keep(_MAX_SECONDS)

    def keep(self, seconds: float) -> None:
        self.trajectory.forget_before(self.trajectory.end - seconds)

    def nearest(self, state: Values) -> float:
        """The progress of the row that is nearest to a state; of equals, the latest."""
        gaps = [
            math.hypot(*self._wheels.apart(state, row)) for row in reversed(self.trajectory.rows)
        ]
        return self.trajectory.end - ROW_SECONDS * gaps.index(min(gaps))
