"""Setting aside poses that the robot's own motion cannot explain."""

import math
from collections.abc import Mapping

Fields = Mapping[str, float]
_MARGIN, _EVIDENCE = 1.5, 3
# For the position in metres and the yaw in radians: the least and the most allowed for noise.
_FLOORS, _CEILINGS = (0.03, 0.1), (0.5, 1.0)
_NOISE_WIDTHS, _NOISE_WEIGHT = 6, 0.05


def _distances(first: Fields, second: Fields) -> tuple[float, float]:
    position = math.hypot(*(first[axis] - second[axis] for axis in "xyz"))
    return position, abs(math.remainder(first["yaw"] - second["yaw"], math.tau))


class PoseGate:
    """A pose is believed if the robot could have got there, or if several in a row agree."""

    def __init__(self, top_speed: float, top_turn_rate: float) -> None:
        self._tops, self._noise = (top_speed, top_turn_rate), [0.0, 0.0]
        self._believed: tuple[float, Fields] | None = None
        self._suspect: tuple[float, Fields] | None = None
        self._evidence = 0

    def _follows(self, earlier: tuple[float, Fields], time: float, pose: Fields) -> bool:
        seconds, is_near = max(time - earlier[0], 1e-9), True
        for k, distance in enumerate(_distances(earlier[1], pose)):
            allowed = min(_FLOORS[k] + _NOISE_WIDTHS * self._noise[k], _CEILINGS[k])
            excess = max(distance - _MARGIN * self._tops[k] * seconds, 0.0)
            self._noise[k] += _NOISE_WEIGHT * (min(excess, allowed) - self._noise[k])
            is_near = is_near and excess <= allowed
        return is_near

    def offer(self, time: float, pose: Fields) -> tuple[bool, bool]:
        """Whether to believe the pose, and whether it follows from the one just before."""
        follows = self._believed is not None and self._follows(self._believed, time, pose)
        is_continuous = follows and self._suspect is None
        if self._believed and not follows:
            agrees = self._suspect is not None and self._follows(self._suspect, time, pose)
            self._suspect, self._evidence = (time, pose), self._evidence + 1 if agrees else 1
            if self._evidence < _EVIDENCE:
                return False, False
        self._believed, self._suspect = (time, pose), None
        return True, is_continuous

    def doubted_for(self, time: float) -> float:
        """The seconds since the last pose that was believed, if the latest was not."""
        return time - self._believed[0] if self._believed and self._suspect else 0.0
