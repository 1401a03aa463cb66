"""The trail of a leader, as a trajectory that a follower can drive at any pace.

Knots are poses at even steps of distance and angle together, so a pause leaves none, and a turn on
the spot leaves several. The rows are the knots, smoothed, as if one was passed in each row's time.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, Values, WheelKinematics
from ccm_planning._online.onboard.sampled_trajectory import SampledTrajectory

_KNOTS_IN_A_GAP = 16  # at least, so that the smoothing ends well short of the leader
_METRES_FOR_A_RADIAN = 0.25  # weighs a turn against a distance
_SMOOTHING = np.array([1, 6, 15, 20, 15, 6, 1]) / 64  # binomial weights on consecutive knots
_UNSETTLED = 5  # the last knots, whose rows the next ones will change
_KEPT_BEHIND = 30  # knots behind the follower
_SIDEWAYS = 0.5  # rad between a step and the heading, over which a robot must turn to take it
_ACCELERATION_FRACTION = 0.6  # of its limits, that the trail's bends may use


class Knot(NamedTuple):
    place: complex
    yaw: float


class Trail:
    """It starts at the follower's own state, from which a straight line leads to the leader."""

    def __init__(self, wheels: WheelKinematics, gap: float, state: Values, leader: Knot) -> None:
        self._wheels, self._gap, self._start, channels = wheels, gap, list(state), wheels.channels
        self._step = min(channels["linear_x"].high * ROW_SECONDS, gap / _KNOTS_IN_A_GAP)
        fastest = channels["angular_z"].top * ROW_SECONDS if "angular_z" in channels else math.inf
        self._turn = min(self._step / _METRES_FOR_A_RADIAN, fastest)
        self._is_omni, self._can_spin = "linear_y" in channels, "angular_z" in channels
        self.braking = min(
            wheels.braking * channels["linear_x"].top * ROW_SECONDS / self._step, 2.0
        )
        """The rate at which the pace may fall, in 1/s."""
        self._knots, self._first = (
            [Knot(complex(state[wheels.x], state[wheels.y]), state[wheels.yaw])],
            0,
        )
        self._leader = self._moved_from = leader
        self._is_reversing = self.has_moved = False
        self.trajectory = SampledTrajectory()
        self._join(leader)
        self._rebuild()

    def _walk(self, goal: Knot) -> None:
        """Add knots on the straight way to a pose, until less than a step is left."""
        last = self._knots[-1]
        shift, turn = goal.place - last.place, math.remainder(goal.yaw - last.yaw, math.tau)
        steps = math.hypot(abs(shift) / self._step, turn / self._turn)
        self._knots += [
            Knot(last.place + shift * k / steps, last.yaw + turn * k / steps)
            for k in range(1, math.floor(steps) + 1)
        ]

    def _join(self, goal: Knot) -> None:
        """A base that cannot drive sideways first turns towards a pose that is off its course."""
        last = self._knots[-1]
        distance, bearing = cmath.polar(goal.place - last.place)
        turns = (abs(math.remainder(bearing - own.yaw, math.tau)) for own in (last, goal))
        is_off = max(turns) * distance > _SIDEWAYS * self._step and distance > 2 * self._step
        if is_off and self._can_spin and not self._is_omni:
            self._walk(Knot(last.place, bearing))
            self._walk(Knot(goal.place, bearing))
        self._walk(goal)

    def _ahead_of(self, index: int, place: complex) -> float:
        """How far a place is ahead of a knot, in the direction of travel there."""
        knot, before = self._knots[index], self._knots[max(index - 1, 0)]
        course = cmath.rect(1, knot.yaw)
        if self._is_omni and abs(shift := knot.place - before.place) > self._step / 2:
            course = shift / abs(shift)
        return ((place - knot.place) / course).real

    def extend(self, leader: Knot, progress: float) -> None:
        """A leader that backs up takes its trail back, but not from under the follower."""
        self._leader, before = leader, self._knots[-1]
        if abs(shift := leader.place - self._moved_from.place) > self._step / 2:
            self._is_reversing = not self._is_omni and (shift / cmath.rect(1, leader.yaw)).real < 0
            self._moved_from, self.has_moved = leader, True
        own = math.ceil(progress / ROW_SECONDS) - self._first
        while (self._is_reversing or self._is_omni) and len(self._knots) > own + _UNSETTLED + 1:
            if self._ahead_of(len(self._knots) - 1, leader.place) > -self._step / 2:
                break
            self._knots.pop()
        if not self._is_reversing:
            self._join(leader)
        if self._knots[-1] is not before:
            spent = max(own - _KEPT_BEHIND, 0)
            self._knots, self._first = self._knots[spent:], self._first + spent
            self._rebuild()

    def _rebuild(self) -> None:
        wheels, knots, half = self._wheels, np.array(self._knots), len(_SMOOTHING) // 2
        # An odd reflection keeps the first row at the first knot.
        knots = np.pad(knots, ((0, max(4 - len(knots), 0)), (0, 0)), "edge")
        padded = np.pad(knots, ((half, half), (0, 0)), "reflect", reflect_type="odd")
        places, yaws = (np.convolve(own, _SMOOTHING, "valid") for own in padded.T)
        yaws = yaws.real
        body, turn = (
            np.gradient(places, ROW_SECONDS) / np.exp(1j * yaws),
            np.gradient(yaws, ROW_SECONDS),
        )
        fields = {"x": places.real, "y": places.imag, "yaw": yaws, "linear_x": body.real}
        fields |= {"linear_y": body.imag * self._is_omni, "angular_z": turn}
        if steering := wheels.channels.get("curvature"):
            bends = turn / np.maximum(body.real, self._step)
            fields["curvature"] = np.clip(bends, steering.low, steering.high)
        rows = wheels.rows(fields, ROW_SECONDS, self._start)
        self.trajectory.merge(self._first, rows.ravel().tolist(), wheels.width)
        self._progress = (self._first + np.arange(len(rows))) * ROW_SECONDS
        self._lengths = np.r_[0, np.cumsum(np.abs(np.diff(knots[:, 0])))]
        self._paces = self._highest_paces(fields)

    def _highest_paces(self, fields: dict[str, Array]) -> Array:
        """For each row, within the base's limits on its velocities and on their rates."""
        needs = [np.full(len(fields["x"]), 1e-3)]
        for name, channel in self._wheels.channels.items():
            slopes = np.abs(np.gradient(fields[name], ROW_SECONDS)) / channel.acceleration
            if name == "curvature":
                needs.append(slopes / _ACCELERATION_FRACTION)
            else:
                needs += [
                    np.abs(fields[name]) / channel.top,
                    np.sqrt(slopes / _ACCELERATION_FRACTION),
                ]
        return np.asarray(1 / np.max(needs, axis=0))

    @property
    def limit(self) -> float:
        """The progress that is one gap behind the leader, along the trail."""
        last = len(self._knots) - 1
        beyond = min(
            self._ahead_of(last, self._leader.place),
            abs(self._leader.place - self._knots[-1].place),
        )
        length = (
            self._lengths[-1] + (min(beyond, 0.0) if self._is_reversing else beyond) - self._gap
        )
        settled = self._progress[max(last - _UNSETTLED, 0)]
        return float(min(np.interp(length, self._lengths, self._progress), settled))

    def highest_pace(self, progress: float) -> float:
        """From which it can still slow down in time for each bend ahead."""
        ahead = self._progress >= progress - ROW_SECONDS
        room = np.maximum(self._progress[ahead] - progress - 2 * ROW_SECONDS, 0.0)
        return float(np.sqrt(self._paces[ahead] ** 2 + self.braking * room).min(initial=1e3))
