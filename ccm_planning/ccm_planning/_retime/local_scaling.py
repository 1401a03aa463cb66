"""Time scaling that varies along the path: wheeled robots slow together where one nears a limit.

At a pace p = d(progress)/dt, a velocity c becomes p c, and its rate of change p^2 c' + p' c. The
first pass bounds each of those terms and smooths the result. Later passes correct the excess that
smoothing has caused.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, make_interp_spline
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ccm_core.internal import Array
from ccm_planning._common.resolution import USUAL_STEP
from ccm_planning._common.series import blurred, derivative, running_sum
from ccm_planning._common.vehicle import Vehicle
from ccm_planning._fit.wheeled.motion import WheeledMotion

_MIN_STEPS = 50  # in a time grid
_MAX_STEPS = 600_000  # in a time grid
_SPEED_FRACTION = 0.9  # of a speed limit, for p c in the first pass
_BENDING_FRACTION = 0.45  # of an acceleration limit, for p^2 c'
_BRAKING_FRACTION = 0.45  # of an acceleration limit, for p' c
_AIMED_FRACTION = 0.88  # of a limit, that a later pass aims for
_LATE_BRAKING_FRACTION = 0.2  # of an acceleration limit, for p' c in a later pass
_MAX_FRACTION = 0.95  # of a limit, up to which no correction is needed
_MAX_PASSES = 12  # after these, any excess is removed by uniform scaling
_BLUR = 0.15  # s, the least width of the filter on the progress
_NEAR_SECONDS = 1.0  # s before and after an excess, in which the robots may be slowed
_SLACK = 1.002  # times a limit, up to which the file's times are kept
_MAX_PACE_SLOPE = 1.2  # change of pace for each second of progress
_Member = tuple[WheeledMotion, Vehicle]


class TimeScaling(NamedTuple):
    """A map from the plan's time to the paths' own time."""

    times: Array  # s, evenly spaced from 0
    progress: Array  # s, the paths' own time at each
    worst: str = ""  # the limit that the paths would have exceeded most, in words; empty if none


class _LimitUsage:
    """The largest fraction of each kind of limit that any robot uses, at each time."""

    def __init__(self, members: Sequence[_Member], progress: Array, step: float) -> None:
        # Of their limits: c, c', c as the factor of p', and the speed along an untimed path.
        self.speed, self.change, self.inertia, self.path_speed = np.zeros((4, len(progress)))
        # The same for the command c + lag c', and for its rate of change.
        self.commands, self.command_change = np.zeros((2, len(progress)))
        self.first_speeds: list[float] = []
        self._excesses: Counter[str] = Counter()
        for motion, vehicle in members:
            own = vehicle.velocities(motion.poses(progress), step)
            self.first_speeds.append(float(own["linear_x"][0]))
            if motion.speed_limit:
                speeds = np.hypot(own["linear_x"], own.get("linear_y", 0))
                speed_limit = np.maximum(motion.speed_limit(progress), 0.05 * vehicle.cruise)
                np.maximum(self.path_speed, speeds / speed_limit / 1.02, out=self.path_speed)
            for field, values in own.items():
                self._add(field, values, step, vehicle)

    def _add(self, field: str, values: Array, step: float, vehicle: Vehicle) -> None:
        channel, slope = vehicle.channels[field], derivative(values, step)
        command = values + channel.lag * slope
        command_change = np.abs(derivative(command, step)) / channel.acceleration

        def fraction(own: Array) -> Array:
            return np.maximum(own / channel.high, own / min(channel.low, -0.1 * channel.high))

        if field == "curvature":
            room = np.maximum(channel.top - values * np.sign(slope), 0.02 * channel.top)
            speed = np.abs(slope) * np.maximum(1.5 / channel.acceleration, channel.lag / room)
            commands = np.maximum(command_change, channel.lag * np.abs(slope) / room)
            parts = [(self.speed, speed), (self.commands, commands)]
            self._note("steering rate", commands)
        else:
            parts = [
                (self.speed, fraction(values)),
                (self.commands, np.maximum(fraction(values), fraction(command))),
                (self.change, np.abs(slope) / channel.acceleration),
                (self.command_change, command_change),
                (self.inertia, np.abs(values) / channel.acceleration),
            ]
            self._note("turn rate" if field == "angular_z" else "speed", parts[1][1])
            self._note("acceleration", np.sqrt(command_change))
        for total, part in parts:
            np.maximum(total, part, out=total)

    def _note(self, limit: str, fractions: Array) -> None:
        self._excesses[limit] += int(np.ceil(1e3 * (fractions - _SLACK).clip(min=0).sum()))

    @property
    def worst(self) -> str:
        """The limit that is exceeded most and for longest; empty if none is."""
        return next((limit for limit, size in self._excesses.most_common(1) if size), "")

    def near_excess(self, fraction: float, step: float) -> Array:
        """1 near the times at which a command uses more than this fraction of a limit, else 0."""
        is_over = np.maximum(self.commands, self.command_change) > fraction
        return np.asarray(maximum_filter1d(is_over, 2 * int(_NEAR_SECONDS / step) + 1), float)


def _under(caps: Array, sums: Array) -> Array:
    """The greatest series under the caps that changes no faster than `sums` rises."""
    forward = sums + np.minimum.accumulate(caps - sums)
    backward = np.minimum.accumulate((caps + sums)[::-1])[::-1] - sums
    return np.asarray(np.clip(np.minimum(forward, backward), 0, caps))


def _reachable(caps: Array, inertia: Array, step: float, fraction: float) -> Array:
    """The greatest paces under the caps that change no faster than the robots can."""
    rises = 2 * step * fraction / np.maximum(np.maximum(inertia[1:], inertia[:-1]), step * fraction)
    return np.sqrt(_under(caps**2, running_sum(rises)))


def _gradual(caps: Array, step: float) -> Array:
    """The greatest paces under the caps that change by at most `_MAX_PACE_SLOPE`."""
    return _under(caps, np.linspace(0, _MAX_PACE_SLOPE * step * (len(caps) - 1), len(caps)))


def _grid(end: float, step: float = USUAL_STEP) -> Array:
    return np.linspace(0, end, int(np.clip(math.ceil(end / step), _MIN_STEPS, _MAX_STEPS)) + 1)


def _first_pace(members: Sequence[_Member], usage: _LimitUsage) -> float:
    """The pace that matches the robots' initial speeds."""
    paces = (
        max(vehicle.speed / speed, 0.0)
        for (_, vehicle), speed in zip(members, usage.first_speeds, strict=True)
        if vehicle.may_rest and abs(speed) > 0.02 * vehicle.cruise
    )
    return pace if (pace := min(paces, default=1.0)) > 0.02 else 0.0


def _first_pass(
    members: Sequence[_Member], progress: Array, usage: _LimitUsage, near: Array, rests: bool
) -> TimeScaling:
    step = float(progress[1])
    excess = np.maximum(usage.speed / _SPEED_FRACTION, np.sqrt(usage.change / _BENDING_FRACTION))
    caps = _gradual(1 / np.maximum(np.maximum(near * excess, usage.path_speed), 1), step)
    lags = (channel.lag for _, vehicle in members for channel in vehicle.channels.values())
    blur, first = max(_BLUR, 0.75 * max(lags)), _first_pace(members, usage)
    opening = progress <= 3 * blur * min(first, caps[0])
    caps[opening] = np.minimum(caps[opening], first)
    caps[-1] *= not rests
    paces = _reachable(caps, usage.inertia, step, _BRAKING_FRACTION)
    times = 3 * blur * (not first) + running_sum(2 * step / (paces[1:] + paces[:-1]))
    grid = _grid(times[-1] + 3 * blur * rests)
    found = CubicHermiteSpline(times, progress, paces)(grid.clip(times[0], times[-1]))
    return TimeScaling(grid, blurred(found, max(blur / grid[1], 3)))


def _corrected(scaling: TimeScaling, usage: _LimitUsage, near: Array) -> TimeScaling:
    step = float(scaling.times[1])
    changes = np.sqrt(usage.command_change / _AIMED_FRACTION)
    excess = np.maximum(usage.commands / _AIMED_FRACTION, changes)
    caps = _reachable(1 / np.maximum(near * excess, 1), usage.inertia, step, _LATE_BRAKING_FRACTION)
    width = max(2 * _BLUR / step, 3)
    slowness = blurred(1 / minimum_filter1d(caps, 2 * int(2 * width) + 1), width)
    times = running_sum(step * (slowness[1:] + slowness[:-1]) / 2)
    grid = _grid(times[-1])
    return TimeScaling(grid, make_interp_spline(times, scaling.progress, k=5)(grid))


def scale_locally(
    members: Sequence[_Member], end: float, is_made_up: bool, rests: bool
) -> TimeScaling:
    """Scale time to respect the limits. The user's times are kept if the limits allow.

    If the times are made up or must change, the plan starts at the robots' speed. With `rests` it
    ends at rest.
    """
    overspeed = max(motion.overspeed for motion, _ in members)
    progress = _grid(end, USUAL_STEP / overspeed)
    usage = _LimitUsage(members, progress, progress[1])
    worst = usage.worst
    if not (is_made_up or worst):
        return TimeScaling(progress, progress)
    fraction = _SPEED_FRACTION if is_made_up else _MAX_FRACTION
    near = usage.near_excess(fraction, progress[1] * overspeed)
    scaling = _first_pass(members, progress, usage, near, rests)
    for _ in range(_MAX_PASSES):
        progress, step = np.maximum.accumulate(scaling.progress).clip(0, end), scaling.times[1]
        usage = _LimitUsage(members, progress, step)
        if not (near := usage.near_excess(_MAX_FRACTION, step)).any():
            return TimeScaling(scaling.times, progress, worst)
        scaling = _corrected(scaling._replace(progress=progress), usage, near)
    usage = _LimitUsage(members, progress := scaling.progress.clip(0, end), scaling.times[1])
    excess = max(usage.commands.max(), usage.command_change.max(), _MAX_FRACTION) / _MAX_FRACTION
    return TimeScaling(scaling.times * excess, progress, worst)
