"""Smoothing a pose by as much as it proves to be noisy, and reckoning it where there is none."""

import math
from collections.abc import Mapping

from ccm_core.internal import turned

Fields = Mapping[str, float]
# For each axis: the doubt in its velocity, in m/s or rad/s, and the largest step that is noise.
_AXES = {"x": (0.015, 0.05), "y": (0.015, 0.05), "yaw": (0.03, 0.15)}
_NOISE_WEIGHT, _WIDTHS, _LONGEST_STEP = 0.05, 3, 0.5
_LEAST_BANDWIDTH = 4.0
"""In rad/s. Any less, and it would ring with the velocities that are taken from it."""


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


class _Axis:
    """The estimate stays within a few widths of the noise of the measurement, so that a pose
    with no noise passes as it is, and a push is seen at once."""

    def __init__(self, doubt: float, largest: float) -> None:
        self._doubt, self._largest = doubt, largest
        self._surprise = self._variance = self.offset = 0.0

    def update(self, step: float, implied: float, seconds: float) -> None:
        """`step` was measured, and the twist implies the other."""
        surprise = step - implied
        # A wrong twist changes slowly, so the change in the surprise is all noise: 6 variances.
        change, self._surprise = surprise - self._surprise, surprise
        most = min(self._largest**2, 25 * self._variance + (self._doubt * seconds) ** 2)
        if step:  # a value that repeats exactly says nothing of noise
            self._variance += _NOISE_WEIGHT * (min(change * change / 6, most) - self._variance)
        noise, drift = math.sqrt(self._variance), self._doubt * seconds
        kept = noise**2 / (noise**2 + drift * (drift / 2 + math.hypot(drift / 2, noise)) + 1e-30)
        kept = min(kept, math.exp(-_LEAST_BANDWIDTH * seconds))
        self.offset = min(max(kept * (self.offset - surprise), -_WIDTHS * noise), _WIDTHS * noise)


class PoseFilter:
    def __init__(self) -> None:
        self._axes = {name: _Axis(*sizes) for name, sizes in _AXES.items()}
        self._pose: dict[str, float] = {}
        self._twist: Fields = {}

    def reckoning(self, twist: Fields, seconds: float) -> tuple[Fields, Fields]:
        """The last pose, if there is one, and the step that the twists imply since."""
        return self._pose, self._steps(twist, min(seconds, _LONGEST_STEP))

    def update(self, pose: Fields | None, twist: Fields, seconds: float) -> dict[str, float]:
        """`pose` is None if it was set aside, which the first never is."""
        last, steps = self.reckoning(twist, seconds)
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
