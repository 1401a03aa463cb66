"""The test drive: a short, gentle sequence of twists that shows a base's lag, delay and quirks."""

import math

import numpy as np

from ccm_station._settings import DriveSettings

STANDSTILL_ADVICE = (
    "If the robot moved, its odometry is dead. If it stood, it is blocked or disabled, or has a "
    "dead band: try the test drive with twice the --speed and --turn-rate"
)
_MOVE_SECONDS = 1.0  # for which each twist lasts, after its ramp
_HALF_SECONDS = 1.4  # the same for the bend at half the twist
_REST_SECONDS = 0.65  # the same for each stop
_SLOW_SECONDS = 1.3  # of a slow ramp, which shows a dead band
_BRIEF_SECONDS = 0.6  # for which a twist or a stop lasts, beside a slow ramp
_TURNING_FACTOR = 3  # rad/s^2 of angular acceleration for each m/s^2 of linear
_ANSWER_SECONDS = 1.5  # after a move ahead, within which the odometry must have shown it
_ANSWER_FRACTION = 0.1  # of a second's travel, which counts as having moved
_Move = tuple[tuple[float, float, float], float, float]
"""Fractions of the forward speed, leftward speed and turn rate; the least ramp; and the hold."""
_REST: _Move = (0, 0, 0), 0.0, _REST_SECONDS


def _there_and_back(forward: int, left: int, turn: int) -> list[_Move]:
    """The way there ends in a slow ramp, and the way back begins with one."""
    return [
        ((forward, left, turn), 0.0, _BRIEF_SECONDS),
        (_REST[0], _SLOW_SECONDS, _BRIEF_SECONDS),
        ((-forward, -left, -turn), _SLOW_SECONDS, _BRIEF_SECONDS),
        _REST,
    ]


def _bends() -> list[_Move]:
    """At half the twist, a turn rate keeps the curvature, and a steering angle halves it."""
    there: list[_Move] = [
        ((1, 0, 1), 0.0, _MOVE_SECONDS),
        ((1, 0, -1), 0.0, _BRIEF_SECONDS),
        ((0.5, 0, -0.5), 0.0, _HALF_SECONDS),
    ]
    back: list[_Move] = [((-x, 0, -z), ramp, hold) for (x, _, z), ramp, hold in reversed(there)]
    return [*there, _REST, *back, _REST]


class GentleDrive:
    """The twist as a function of time. Each change is a ramp, within the acceleration limit."""

    def __init__(self, settings: DriveSettings) -> None:
        moves = [_REST, *_there_and_back(1, 0, 0), *_bends()]
        moves += _there_and_back(0, 0, 1)  # a car cannot spin, which shows its kind
        moves += _there_and_back(0, 1, 0) if settings.sideways else ()
        rates = settings.acceleration * np.array([1, 1, _TURNING_FACTOR])
        times, twists = [0.0], [np.zeros(3)]
        for fractions, least, hold in moves:
            goal = np.array(fractions) * (settings.speed, settings.speed, settings.turn_rate)
            reached = times[-1] + max(float((np.abs(goal - twists[-1]) / rates).max()), least, 1e-6)
            times += [reached, reached + hold]
            twists += [goal, goal]
        self._times, self._twists = np.array(times), np.array(twists)
        self.seconds = times[-1]
        means = (self._twists[1:, 0] + self._twists[:-1, 0]) / 2
        self.reach = float(np.cumsum(means * np.diff(times)).max())
        """The farthest that it goes from its start, in metres."""
        self._speed, self._anchor = settings.speed, (math.inf,) * 3
        self._last = self._ahead = 0.0
        self._due = math.inf

    def is_unanswered(self, time: float, place: tuple[float, float, float]) -> bool:
        """Whether the odometry has stood still through a move ahead. Ask at every step.

        A base whose encoders have died may race, as it tries to reach its speed.
        """
        if math.dist(place, self._anchor) > _ANSWER_FRACTION * self._speed:
            self._anchor, self._ahead, self._due = place, 0.0, math.inf
        self._ahead += (time - self._last) * (self.twist(time)["linear_x"] >= self._speed)
        self._last = time
        if self._ahead > _BRIEF_SECONDS / 2:
            self._due = min(self._due, time + _ANSWER_SECONDS)
        return time > self._due

    def twist(self, time: float) -> dict[str, float]:
        fields = zip(("linear_x", "linear_y", "angular_z"), self._twists.T, strict=True)
        return {field: float(np.interp(time, self._times, values)) for field, values in fields}
