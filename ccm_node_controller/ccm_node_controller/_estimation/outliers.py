"""Rejects outliers: poses that the robot's own motion cannot explain."""

import math

from ccm_node_controller._estimation.pose_filter import Fields

_SPEED_MARGIN = 1.5  # factor on the top speeds
_CONFIRMING_POSES = 3  # so many poses in a row that agree are accepted, wherever they are
_FLOORS = (0.03, 0.1)  # m and rad: the least that is allowed for noise in position and yaw
_CEILINGS = (0.5, 1.0)  # m and rad: the most
_NOISE_WIDTHS = 6  # the floor is raised by this many times the mean noise
_NOISE_WEIGHT = 0.05  # of each sample in that running mean


def _distances(first: Fields, second: Fields) -> tuple[float, float]:
    position = math.hypot(*(first[axis] - second[axis] for axis in "xyz"))
    return position, abs(math.remainder(first["yaw"] - second["yaw"], math.tau))


class OutlierRejector:
    """A pose is accepted if the robot could have got there, or if several in a row agree."""

    def __init__(self, top_speed: float, top_turn_rate: float) -> None:
        self._tops, self._noise = (top_speed, top_turn_rate), [0.0, 0.0]
        self._accepted: tuple[float, Fields] | None = None
        self._suspect: tuple[float, Fields] | None = None
        self._evidence = 0

    def _follows(self, earlier: tuple[float, Fields], time: float, pose: Fields) -> bool:
        seconds, is_near = max(time - earlier[0], 1e-9), True
        for k, distance in enumerate(_distances(earlier[1], pose)):
            allowed = min(_FLOORS[k] + _NOISE_WIDTHS * self._noise[k], _CEILINGS[k])
            excess = max(distance - _SPEED_MARGIN * self._tops[k] * seconds, 0.0)
            self._noise[k] += _NOISE_WEIGHT * (min(excess, allowed) - self._noise[k])
            is_near = is_near and excess <= allowed
        return is_near

    def offer(self, time: float, pose: Fields) -> tuple[bool, bool]:
        """Whether to accept the pose, and whether it follows from the one just before."""
        follows = self._accepted is not None and self._follows(self._accepted, time, pose)
        is_continuous = follows and self._suspect is None
        if self._accepted and not follows:
            agrees = self._suspect is not None and self._follows(self._suspect, time, pose)
            self._suspect, self._evidence = (time, pose), self._evidence + 1 if agrees else 1
            if self._evidence < _CONFIRMING_POSES:
                return False, False
        self._accepted, self._suspect = (time, pose), None
        return True, is_continuous

    def rejected_for(self, time: float) -> float:
        """The seconds since the last accepted pose, if the latest was rejected; else 0."""
        return time - self._accepted[0] if self._accepted and self._suspect else 0.0
