"""An adaptive Kalman filter for the pose, with dead reckoning where a pose was rejected."""

import math
from collections.abc import Mapping

from ccm_core.internal import turned

Fields = Mapping[str, float]
# For each axis: the uncertainty of its velocity (m/s or rad/s), and the largest noise (m or rad).
_AXES = {"x": (0.015, 0.05), "y": (0.015, 0.05), "yaw": (0.03, 0.15)}
_NOISE_WEIGHT = 0.05  # of each sample in the running estimate of the noise's variance
_MAX_DEVIATIONS = 3  # standard deviations by which the estimate may differ from the measurement
_LONGEST_STEP = 0.5  # s, the longest that dead reckoning runs in one step
_MIN_BANDWIDTH = 4.0  # rad/s; a slower filter would oscillate with the velocities taken from it


def twist_between(first: Fields, second: Fields, seconds: float) -> dict[str, float]:
    """The mean twist between two poses, in the body frame."""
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


class _Axis:
    """A steady-state Kalman filter of one coordinate. The estimate stays near the measurement, so
    that a pose with no noise passes unchanged, and a push is seen at once."""

    def __init__(self, error: float, largest: float) -> None:
        self._speed_error, self._largest = error, largest
        self._residual = self._variance = self.offset = 0.0

    def update(self, step: float, implied: float, seconds: float) -> None:
        """`step` is the measured change, and `implied` the change that the twist predicts."""
        residual = step - implied
        # A wrong twist changes slowly, so the change in the residual is all noise: 6 variances.
        change, self._residual = residual - self._residual, residual
        most = min(self._largest**2, 25 * self._variance + (self._speed_error * seconds) ** 2)
        if step:  # a value that repeats exactly says nothing of noise
            self._variance += _NOISE_WEIGHT * (min(change * change / 6, most) - self._variance)
        noise, drift = math.sqrt(self._variance), self._speed_error * seconds
        kept = noise**2 / (noise**2 + drift * (drift / 2 + math.hypot(drift / 2, noise)) + 1e-30)
        kept = min(kept, math.exp(-_MIN_BANDWIDTH * seconds))
        self.offset = min(
            max(kept * (self.offset - residual), -_MAX_DEVIATIONS * noise), _MAX_DEVIATIONS * noise
        )


class PoseFilter:
    def __init__(self) -> None:
        self._axes = {name: _Axis(*sizes) for name, sizes in _AXES.items()}
        self._pose: dict[str, float] = {}
        self._twist: Fields = {}

    def predict(self, twist: Fields, seconds: float) -> tuple[Fields, Fields]:
        """The last pose, if there is one, and the step since then by dead reckoning."""
        return self._pose, self._steps(twist, min(seconds, _LONGEST_STEP))

    def update(self, pose: Fields | None, twist: Fields, seconds: float) -> dict[str, float]:
        """The filtered pose. `pose` is None if it was rejected, which the first never is."""
        last, steps = self.predict(twist, seconds)
        self._pose = dict(pose) if pose else {**last} | {k: last[k] + steps[k] for k in steps}
        self._twist, estimate = twist, dict(self._pose)
        for name, axis in self._axes.items() if last else ():
            step = self._pose[name] - last[name]
            step = math.remainder(step, math.tau) if name == "yaw" else step
            axis.update(step, steps[name], min(seconds, _LONGEST_STEP))
            estimate[name] += axis.offset
        return estimate

    def _steps(self, twist: Fields, seconds: float) -> dict[str, float]:
        forward, left, turn = (
            seconds * (twist.get(field, 0.0) + self._twist.get(field, 0.0)) / 2
            for field in ("linear_x", "linear_y", "angular_z")
        )
        x, y = turned(forward, left, self._pose.get("yaw", 0.0) + turn / 2)
        return {"x": x, "y": y, "yaw": turn}
