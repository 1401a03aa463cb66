"""The test drive: a short, gentle sequence of twists that shows a base's lag and delay."""

import numpy as np

from ccm_station._settings import DriveSettings

_MOVE_SECONDS = 1.2  # for which each twist lasts, after its ramp
_REST_SECONDS = 1.0  # the same for each stop
_TURNING_FACTOR = 3  # rad/s^2 of angular acceleration for each m/s^2 of linear
# Fractions of the forward speed, leftward speed and turn rate. Each move is later retraced.
_STILL = (0, 0, 0)
_STRAIGHT = ((1, 0, 0), _STILL, (-1, 0, 0), _STILL)
_BENDS = ((1, 0, 1), (1, 0, -1), _STILL, (-1, 0, 1), (-1, 0, -1), _STILL)
_SPINS = ((0, 0, 1), _STILL, (0, 0, -1), _STILL)  # a car cannot spin, which shows its kind
_SIDEWAYS = ((0, 1, 0), _STILL, (0, -1, 0), _STILL)


class GentleDrive:
    """The twist as a function of time. Each change is a ramp, within the acceleration limit."""

    def __init__(self, settings: DriveSettings) -> None:
        moves = (_STILL, *_STRAIGHT, *_BENDS, *_SPINS, *(_SIDEWAYS if settings.sideways else ()))
        goals = np.array(moves) * (settings.speed, settings.speed, settings.turn_rate)
        rates = settings.acceleration * np.array([1, 1, _TURNING_FACTOR])
        times, twists = [0.0], [goals[0]]
        for goal in goals:
            ramp = max(float((np.abs(goal - twists[-1]) / rates).max()), 1e-6)
            reached = times[-1] + ramp
            times += [reached, reached + (_MOVE_SECONDS if goal.any() else _REST_SECONDS)]
            twists += [goal, goal]
        self._times, self._twists = np.array(times), np.array(twists)
        self.seconds = times[-1]
        means = (self._twists[1:, 0] + self._twists[:-1, 0]) / 2
        self.reach = float(np.cumsum(means * np.diff(times)).max())
        """The farthest that it goes from its start, in metres."""

    def twist(self, time: float) -> dict[str, float]:
        fields = zip(("linear_x", "linear_y", "angular_z"), self._twists.T, strict=True)
        return {field: float(np.interp(time, self._times, values)) for field, values in fields}
