"""Keeping every command within a base's limits of speed and acceleration."""

import math
from collections.abc import Mapping

from ccm_core.internal import Channel

Fields = Mapping[str, float]
_MARGIN = 0.98  # of each acceleration limit, since a base times the commands by its own clock
_PLANE = ("linear_x", "linear_y")
_HALVINGS = 12  # steps of bisection towards a car's limit on its turn rate


def _between(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _shortened(vector: dict[str, float], length: float) -> None:
    if (size := math.hypot(*(vector[field] for field in _PLANE))) > length:
        for field in _PLANE:
            vector[field] *= length / size


def limited(
    wanted: Fields, last: Fields, seconds: float, channels: Mapping[str, Channel]
) -> dict[str, float]:
    """The command nearest to `wanted` that may follow `last`, which was within the limits.

    For a base that moves sideways they also apply to the length of the velocity and its change.
    """
    seconds = _MARGIN * max(seconds, 1e-12)
    goal = {f: _between(value, channels[f].low, channels[f].high) for f, value in wanted.items()}
    is_planar = all(field in goal for field in _PLANE)
    if is_planar:
        _shortened(goal, max(channels[field].top for field in _PLANE))
    steps = {field: value - last[field] for field, value in goal.items()}
    fractions = {
        field: min(1.0, seconds * channels[field].acceleration / abs(step)) if step else 1.0
        for field, step in steps.items()
    }
    if is_planar and (size := math.hypot(*(steps[field] for field in _PLANE))):
        most = seconds * max(channels[field].acceleration for field in _PLANE)
        fractions |= dict.fromkeys(
            _PLANE, min(most / size, *(fractions[field] for field in _PLANE))
        )
    command = {f: goal[f] if fractions[f] == 1 else last[f] + fractions[f] * steps[f] for f in goal}
    if "curvature" in command:
        return _within_turn_rate(command, last, seconds, channels["angular_z"])
    return command


def _within_turn_rate(
    command: dict[str, float], last: Fields, seconds: float, turning: Channel
) -> dict[str, float]:
    """A car's turn rate is speed times curvature. To limit it, steer less or change both less."""
    before, change = last["linear_x"] * last["curvature"], seconds * turning.acceleration
    low, high = max(turning.low, before - change), min(turning.high, before + change)

    def is_allowed(candidate: Fields) -> bool:
        return low <= candidate["linear_x"] * candidate["curvature"] <= high

    if is_allowed(command):
        return command
    unsteered = command | {"curvature": last["curvature"]}
    best = unsteered if is_allowed(unsteered) else dict(last)
    for _ in range(_HALVINGS):
        middle = {field: (best[field] + value) / 2 for field, value in command.items()}
        best, command = (middle, command) if is_allowed(middle) else (best, middle)
    return best
