"""Setting aside poses that the robot's own motion cannot explain."""

import math
from collections.abc import Mapping

from ccm_core.internal import turned

Fields = Mapping[str, float]
_MARGIN, _EVIDENCE = 1.5, 3
# For the position in metres and the yaw in radians: the least and the most allowed for noise.
_FLOORS, _CEILINGS = (0.03, 0.1), (0.5, 1.0)
_NOISE_WIDTHS, _NOISE_WEIGHT = 6, 0.05


def _distances(first: Fields, second: Fields) -> tuple[float, float]:
    position = math.hypot(*(first[axis] - second[axis] for axis in "xyz"))
    return position, abs(math.remainder(first["yaw"] - second["yaw"], math.tau))


def twist_between(first: Fields, second: Fields, seconds: float) -> dict[str, float]:
    """The mean twist, in the body frame."""
    roll, pitch, yaw = (
        math.remainder(second[angle] - first[angle], math.tau) for angle in ("roll", "pitch", "yaw")
    )
    x, y = turned(second["x"] - first["x"], second["y"] - first["y"], -first["yaw"] - yaw / 2)
    return {
        "linear_x": x / seconds,
        "linear_y": y / seconds,
        "linear_z": (second["z"] - first["z"]) / seconds,
        "angular_x": roll / seconds,
        "angular_y": pitch / seconds,
        "angular_z": yaw / seconds,
    }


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

    def offer(self, time: float, pose: Fields) -> tuple[bool, dict[str, float]]:
        """Whether to believe the pose, and the mean twist since the last, if it follows that."""
        last, twist = self._believed, {}
        if last and self._follows(last, time, pose):
            twist = twist_between(last[1], pose, time - last[0]) if time > last[0] else {}
        elif last:
            agrees = self._suspect is not None and self._follows(self._suspect, time, pose)
            self._suspect, self._evidence = (time, pose), self._evidence + 1 if agrees else 1
            if self._evidence < _EVIDENCE:
                return False, {}
        self._believed, self._suspect = (time, pose), None
        return True, twist

    def doubted_for(self, time: float) -> float:
        """The seconds since the last pose that was believed, if the latest was not."""
        return time - self._believed[0] if self._believed and self._suspect else 0.0

    def reckoned(self, time: float, twist: Fields) -> dict[str, float]:
        """The last believed pose, carried on at this twist."""
        assert self._believed is not None
        pose, seconds = self._believed[1], time - self._believed[0]
        turn = seconds * twist.get("angular_z", 0.0)
        speeds = (seconds * twist.get(name, 0.0) for name in ("linear_x", "linear_y"))
        x, y = turned(next(speeds), next(speeds), pose["yaw"] + turn / 2)
        return {**pose, "x": pose["x"] + x, "y": pose["y"] + y, "yaw": pose["yaw"] + turn}
