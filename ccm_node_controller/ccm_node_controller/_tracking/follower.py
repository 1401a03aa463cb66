"""Path following: the reference advances along a trajectory only as fast as the robot keeps up."""

import math

from ccm_core.internal import ScaledClock, Values, WheelKinematics, turned
from ccm_planning.internal import SampledTrajectory

Setpoint = tuple[Values, Values, Values]
"""A reference, its input and that input's slope."""

_SLOWING = 0.04  # m behind the reference, at which the pace starts to fall
_SLIPPING = 0.1  # m behind it, at which the reference slips back to wait for the robot
_LEANING = 0.03  # m that a stuck robot stays behind it, so that it pushes only lightly
_USUAL_SPEED = 0.35  # m/s, above which those three distances grow with the speed
_STANDING_SPEED = 0.02  # m/s, below which the reference has no direction to lag along
_METRES_FOR_A_RADIAN = 0.25  # weighs a heading error against a distance
_STUCK_METRES = 0.02  # a lagging robot that moves less than this ...
_STUCK_SECONDS = 0.4  # ... for this long is stuck
_MIN_PACE = 0.2  # at which a stuck robot keeps trying
_RISE_FRACTION = 0.7  # of the plan's braking rate, at which the pace may rise
_SETTLING_SECONDS = 0.8  # after joining a moving reference, for which lag is taken as normal
_TREND_SECONDS = 0.1  # over which the slope of the feedforward is taken
_LONGEST_SLIP = 0.2  # s of progress in one step


class PathFollower:
    def __init__(
        self,
        wheels: WheelKinematics,
        trajectory: SampledTrajectory,
        time: float,
        progress: float = 0.0,
        pace: float = 0.0,
    ) -> None:
        self._wheels, self.trajectory, self.clock = wheels, trajectory, ScaledClock(progress, pace)
        self._time, self.row = time, trajectory.at(progress)
        # A robot that joins a moving reference first falls behind, and must not be taken to lag.
        self._settled = time + pace * (_SETTLING_SECONDS + 0.6 / wheels.braking)
        self._usual_lag = math.inf
        self._moved: tuple[float, Values] = (time, self.row)
        self.keeping_up = 1.0
        """From 0 to 1: the fraction of the pace that the robot shows it can keep."""
        self.stuck_for = 0.0
        self.has_slipped = False

    def _lag(self, state: Values) -> tuple[float, float]:
        """How far the robot is behind along the path, in m, and the reference's speed."""
        wheels, row = self._wheels, self.row
        forward, left, turn = wheels.twist(row)
        speed, spin = math.hypot(forward, left), _METRES_FOR_A_RADIAN * abs(turn)
        if max(speed, spin) < _STANDING_SPEED:
            return 0.0, 0.0
        if spin > 4 * speed:
            angle = math.remainder(row[wheels.yaw] - state[wheels.yaw], math.tau)
            return _METRES_FOR_A_RADIAN * (angle if turn > 0 else -angle), spin
        error = row[wheels.x] - state[wheels.x], row[wheels.y] - state[wheels.y]
        # By its own heading too: what lies to its side is not made up by driving on.
        views = (turned(*error, -pose[wheels.yaw]) for pose in (row, state))
        return min(((x * forward + y * left) / speed for x, y in views), key=abs), speed

    def _shift(self, seconds: float, low: float, high: float = math.inf) -> None:
        clock, seconds = self.clock, min(max(seconds, -_LONGEST_SLIP), _LONGEST_SLIP)
        low, high = max(low, self.trajectory.start, 0.0), min(high, self.trajectory.end)
        low, high = min(low, clock.progress), max(high, clock.progress)
        clock.progress = min(max(clock.progress + seconds, low), high)
        self.row = self.trajectory.at(clock.progress)

    def advance(self, time: float, state: Values, reach: float, earliest: float = 0.0) -> None:
        """The lag is kept well within `reach` metres, slipping no further back than `earliest`."""
        self.clock.advance(max(time - self._time, 0.0))
        self._time, self.row = max(time, self._time), self.trajectory.at(self.clock.progress)
        lag, speed = self._lag(state)
        usual = min(max(lag, 0.0), reach / 2)
        self._usual_lag = usual if time <= self._settled else min(self._usual_lag, usual)
        scale = min(max(1.0, speed / _USUAL_SPEED), 3 * reach)
        excess = (lag - self._usual_lag) / scale
        keeping_up = min(max((_SLIPPING - excess) / (_SLIPPING - _SLOWING), 0.0), 1.0)
        distance, angle = self._wheels.apart(state, self._moved[1])
        if distance + _METRES_FOR_A_RADIAN * angle > _STUCK_METRES or excess < _LEANING / 3:
            self._moved = (time, state)
        still_for = time - self._moved[0] - _STUCK_SECONDS
        self.stuck_for = max(still_for, 0.0) if self.stuck_for or keeping_up < 0.5 else 0.0
        self.keeping_up = 0.0 if self.stuck_for else keeping_up
        slip = excess - (_LEANING if self.stuck_for else _SLIPPING)
        self.has_slipped = slip > 0
        if self.has_slipped:
            self._shift(-slip * scale / speed, earliest)

    def rest(self, time: float, state: Values = (), low: float = 0.0, high: float = 0.0) -> None:
        """Halt. Given a state, the progress moves to where the robot stands, within bounds."""
        self.clock.halt()
        self._time = self._settled = time
        self.stuck_for, self._usual_lag, self._moved = 0.0, math.inf, (time, self.row)
        lag, speed = self._lag(state) if len(state) else (0.0, 0.0)
        self._shift(-lag / speed if speed else 0.0, low, high)

    def setpoint(self, goal: float, braking: float, trend: float = 0.0) -> Setpoint:
        """Move the pace towards `goal`. One that is stuck keeps trying, gently."""
        clock, wheels = self.clock, self._wheels
        if self.keeping_up < 1:
            most = max(self.keeping_up, _MIN_PACE)
            goal, trend = (most, 0.0) if self.stuck_for or most < goal else (goal, trend)
        clock.head_for(goal, _RISE_FRACTION * braking, wheels.hardest_braking(self.row), trend)
        state, inputs = wheels.slowed(self.row, clock.pace, clock.change)
        soon = ScaledClock(clock.progress, clock.pace, clock.change)
        soon.advance(_TREND_SECONDS)
        row = self.trajectory.carried_on(clock.progress, self.row, soon.progress - clock.progress)
        later = wheels.slowed(row, soon.pace, soon.change * bool(soon.pace))
        slopes = [(b - a) / _TREND_SECONDS for a, b in zip(inputs, later[1], strict=True)]
        return state, inputs, slopes
