"""A cumulative-sum (CUSUM) test of whether a measured motion is the expected one.

On each axis, the expected velocity is an interval: the range of the recent ones, widened by a
tolerance. So an unknown delay or lag is no mismatch. Motion outside that interval is summed, and
motion inside it drains the sum. The noise of a pose cancels in the sum of its steps.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ccm_node_controller._estimation.localisation.odometry_history import Pose, wrapped
from ccm_node_controller._estimation.origin import METRES_FOR_A_RADIAN

Planar = Sequence[float]
"""A velocity or a step in the body's frame: forward, to the left, and turning."""
AXES = ("linear_x", "linear_y", "angular_z")  # the fields of a twist that a `Planar` lists
TURN = 2  # the index of turning in a `Planar`
STILL = (0.0, 0.0, 0.0)  # no motion
_NOISE_WEIGHT = 0.05  # of each sample in the running mean of the noise
_NOISE_GROWTH = 4.0  # a sample counts as at most this many times that mean, plus the next
_NOISE_STEP = 0.005  # m or rad
_FIRST_SAMPLES = 3  # for so many, the next constant stands in for the mean
_FIRST_NOISE = 0.02  # m or rad
_MAX_NOISE = 0.1  # m or rad, the most that any sample counts as
_NOISE_WIDTHS = 12.0  # each threshold is raised by this many times the noise
_STEP_FRACTION = 0.4  # of a threshold: the most that one step adds, so a jump alone is no alarm
GAP_SECONDS = 0.25  # a longer time between poses is a gap, whose motion is not judged
_LONGEST_STEP = 1e3  # m
NEXT_TO_NOTHING = 0.2  # of one motion, below which another counts as none
_CEILING = 1.5  # times the threshold, above which a sum does not rise, so that it drains soon


class AxisTolerance(NamedTuple):
    """What is allowed on one axis. Lengths are in m, or in rad for turning."""

    least_gain: float
    most_gain: float
    speed: float
    """Per second, whatever the motion."""
    cross: float
    """Per metre of motion on the other axes."""
    threshold: float
    """The sum at which the test gives an alarm."""


class Mismatch(NamedTuple):
    """The motion on one axis since a mismatch began, in m or rad."""

    axis: int
    expected: float
    found: float

    @property
    def size(self) -> float:
        """In metres."""
        return abs(self.found - self.expected) * (METRES_FOR_A_RADIAN if self.axis == TURN else 1)

    @property
    def gain(self) -> float | None:
        """The found motion over the expected one; None if next to none was expected."""
        is_expected = abs(self.expected) > NEXT_TO_NOTHING * abs(self.found)
        return self.found / self.expected if is_expected else None


def twist_of(odometry: Mapping[str, float]) -> Planar:
    return [odometry[field] for field in AXES]


def planar(fields: Mapping[str, float]) -> Planar:
    """The velocity in a command or an estimate. A car turns at its speed times its curvature."""
    forward = fields.get("linear_x", 0.0)
    turn = forward * fields["curvature"] if "curvature" in fields else fields.get("angular_z", 0.0)
    return forward, fields.get("linear_y", 0.0), turn


def step_between(first: Pose, second: Pose) -> Planar:
    """In the frame that is halfway between them. A wild pose gives a long but finite step."""
    turn, shift = wrapped(second.yaw - first.yaw), second.place - first.place
    if not abs(shift.real) + abs(shift.imag) < _LONGEST_STEP:
        shift = _LONGEST_STEP
    moved = Pose(0j, -first.yaw - turn / 2) @ Pose(shift)
    return moved.place.real, moved.place.imag, turn


def length(motion: Planar) -> float:
    """In metres, with turning counted in."""
    return math.hypot(motion[0], motion[1], METRES_FOR_A_RADIAN * motion[TURN])


class _Sum:
    """One side of the test on one axis, with the motion since it last was zero."""

    def __init__(self) -> None:
        self.value = self.expected = self.found = 0.0

    def add(self, excess: float, expected: float, found: float) -> bool:
        """Returns whether the sum is over the threshold, which is the unit of `excess`."""
        if self.value + excess <= 0:
            self.value = self.expected = self.found = 0.0
            return False
        self.value = min(self.value + min(excess, _STEP_FRACTION), _CEILING)
        self.expected += expected
        self.found += found
        return self.value > 1


class CusumTest:
    """It runs at several levels, each with a `AxisTolerance` for every axis."""

    def __init__(self, levels: Sequence[Sequence[AxisTolerance]], window: float) -> None:
        """A velocity stays expected for `window` seconds."""
        self._levels, self._window = levels, window
        self._times: deque[float] = deque()
        self._expected = deque[float](), deque[float](), deque[float]()
        self._residuals, self._samples = [0.0] * len(AXES), 0
        self.noise = [0.0] * len(AXES)
        """About the standard deviation of the measured pose."""
        self.clear()

    def clear(self) -> None:
        self._sums = [[(_Sum(), _Sum()) for _ in AXES] for _ in self._levels]
        self.mismatches: list[Mismatch | None] = [None] * len(self._levels)
        """For each level, the largest mismatch that is over its threshold, if any."""

    def expect(self, time: float, *velocities: Planar) -> None:
        while self._times and self._times[0] < time - self._window:
            for kept in (self._times, *self._expected):
                kept.popleft()
        for velocity in velocities:
            self._times.append(time)
            for kept, value in zip(self._expected, velocity, strict=True):
                kept.append(value)

    def observe(self, step: Planar, seconds: float, slack: Planar = STILL) -> None:
        """Judge a step against the last velocity given to `expect`, and the others in the window.

        `slack` is more that is allowed of this step.
        """
        self._samples += 1
        self.mismatches = [None] * len(self._levels)
        ranges = [(seconds * min(kept), seconds * max(kept)) for kept in self._expected]
        sizes = [max(-low, high) for low, high in ranges]
        for axis, (low, high) in enumerate(ranges):
            found, expected = step[axis], seconds * self._expected[axis][-1]
            self._measure_noise(axis, found - expected)
            others = length((*sizes[:axis], 0.0, *sizes[axis + 1 :]))
            for level, tolerances in enumerate(self._levels):
                least, most, speed, cross, threshold = tolerances[axis]
                room = speed * seconds + cross * others + slack[axis]
                threshold += _NOISE_WIDTHS * self.noise[axis]
                over = found - high * (most if high > 0 else least) - room
                under = low * (least if low > 0 else most) - found - room
                for side, excess in zip(self._sums[level][axis], (over, under), strict=True):
                    if side.add(excess / threshold, expected, found):
                        new, old = Mismatch(axis, side.expected, side.found), self.mismatches[level]
                        self.mismatches[level] = new if not old or new.size > old.size else old

    def _measure_noise(self, axis: int, residual: float) -> None:
        """A fault changes the residual slowly, so its change is all noise: about 2 deviations."""
        sample, self._residuals[axis] = abs(residual - self._residuals[axis]) / 2, residual
        known = self.noise[axis] if self._samples > _FIRST_SAMPLES else _FIRST_NOISE
        sample = min(sample, _NOISE_GROWTH * known + _NOISE_STEP, _MAX_NOISE)
        self.noise[axis] += max(1 / self._samples, _NOISE_WEIGHT) * (sample - self.noise[axis])
