"""Slowing robots alike, wherever one of them would pass a limit.

At a pace p, a velocity c becomes p c, and its rate of change p^2 c' + p' c. The first round bounds
each of those terms, and then smooths the result. Later rounds mend what smoothing has spoilt.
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
from ccm_planning._fit.wheeled.motion import Motion

_LEAST_STEPS, _MOST_STEPS = 50, 600_000
_SPEED_SHARE, _BENDING_SHARE, _BRAKING_SHARE = 0.9, 0.45, 0.45
_MENDED_SHARE, _MENDING_BRAKING_SHARE, _ENOUGH_SHARE = 0.88, 0.2, 0.95
_ROUNDS, _BLUR, _NEAR_SECONDS, _SLACK = 12, 0.15, 1.0, 1.002
_GROWTH = 1.2
Member = tuple[Motion, Vehicle]


class Schedule(NamedTuple):
    times: Array
    """Evenly spaced from 0."""
    progress: Array
    """The paths' own time at each."""
    worst: str = ""
    """The limit that the paths would have passed by most, in words; empty if none."""


class _Load:
    """The share of their limits that the robots use at each time."""

    def __init__(self, members: Sequence[Member], progress: Array, step: float) -> None:
        self.speed, self.change, self.inertia, self.eagerness = np.zeros((4, len(progress)))
        self.commands, self.command_change = np.zeros((2, len(progress)))
        self.first_speeds: list[float] = []
        self._excesses: Counter[str] = Counter()
        for motion, vehicle in members:
            own = vehicle.velocities(motion.poses(progress), step)
            self.first_speeds.append(float(own["linear_x"][0]))
            if motion.wanted:
                speeds = np.hypot(own["linear_x"], own.get("linear_y", 0))
                wanted = np.maximum(motion.wanted(progress), 0.05 * vehicle.cruise)
                np.maximum(self.eagerness, speeds / wanted / 1.02, out=self.eagerness)
            for field, values in own.items():
                self._add(field, values, step, vehicle)

    def _add(self, field: str, values: Array, step: float, vehicle: Vehicle) -> None:
        channel, slope = vehicle.channels[field], derivative(values, step)
        command = values + channel.lag * slope
        command_change = np.abs(derivative(command, step)) / channel.acceleration

        def share(own: Array) -> Array:
            return np.maximum(own / channel.high, own / min(channel.low, -0.1 * channel.high))

        if field == "curvature":
            room = np.maximum(channel.top - values * np.sign(slope), 0.02 * channel.top)
            speed = np.abs(slope) * np.maximum(1.5 / channel.acceleration, channel.lag / room)
            commands = np.maximum(command_change, channel.lag * np.abs(slope) / room)
            parts = [(self.speed, speed), (self.commands, commands)]
            self._note("steering rate", commands)
        else:
            parts = [
                (self.speed, share(values)),
                (self.commands, np.maximum(share(values), share(command))),
                (self.change, np.abs(slope) / channel.acceleration),
                (self.command_change, command_change),
                (self.inertia, np.abs(values) / channel.acceleration),
            ]
            self._note("turn rate" if field == "angular_z" else "speed", parts[1][1])
            self._note("acceleration", np.sqrt(command_change))
        for total, part in parts:
            np.maximum(total, part, out=total)

    def _note(self, limit: str, shares: Array) -> None:
        self._excesses[limit] += int(np.ceil(1e3 * (shares - _SLACK).clip(min=0).sum()))

    @property
    def worst(self) -> str:
        """The limit that is passed by most and for longest; empty if none is."""
        return next((limit for limit, size in self._excesses.most_common(1) if size), "")

    def near_excess(self, share: float, step: float) -> Array:
        is_over = np.maximum(self.commands, self.command_change) > share
        return np.asarray(maximum_filter1d(is_over, 2 * int(_NEAR_SECONDS / step) + 1), float)


def _under(caps: Array, sums: Array) -> Array:
    """The greatest series under the caps that changes no faster than `sums` rises."""
    forward = sums + np.minimum.accumulate(caps - sums)
    backward = np.minimum.accumulate((caps + sums)[::-1])[::-1] - sums
    return np.asarray(np.clip(np.minimum(forward, backward), 0, caps))


def _reachable(caps: Array, inertia: Array, step: float, share: float) -> Array:
    """The greatest paces under the caps that change no faster than the robots can."""
    rises = 2 * step * share / np.maximum(np.maximum(inertia[1:], inertia[:-1]), step * share)
    return np.sqrt(_under(caps**2, running_sum(rises)))


def _gradual(caps: Array, step: float) -> Array:
    """The greatest paces under the caps that take a while to double or to halve."""
    return _under(caps, np.linspace(0, _GROWTH * step * (len(caps) - 1), len(caps)))


def _grid(end: float, step: float = USUAL_STEP) -> Array:
    return np.linspace(0, end, int(np.clip(math.ceil(end / step), _LEAST_STEPS, _MOST_STEPS)) + 1)


def _first_pace(members: Sequence[Member], load: _Load) -> float:
    """That at which the robots, as they start, keep up."""
    paces = (
        max(vehicle.speed / speed, 0.0)
        for (_, vehicle), speed in zip(members, load.first_speeds, strict=True)
        if vehicle.may_rest and abs(speed) > 0.02 * vehicle.cruise
    )
    return pace if (pace := min(paces, default=1.0)) > 0.02 else 0.0


def _rough(
    members: Sequence[Member], progress: Array, load: _Load, near: Array, comes_to_rest: bool
) -> Schedule:
    step = float(progress[1])
    excess = np.maximum(load.speed / _SPEED_SHARE, np.sqrt(load.change / _BENDING_SHARE))
    caps = _gradual(1 / np.maximum(np.maximum(near * excess, load.eagerness), 1), step)
    lags = (channel.lag for _, vehicle in members for channel in vehicle.channels.values())
    blur, first = max(_BLUR, 0.75 * max(lags)), _first_pace(members, load)
    opening = progress <= 3 * blur * min(first, caps[0])
    caps[opening] = np.minimum(caps[opening], first)
    caps[-1] *= not comes_to_rest
    paces = _reachable(caps, load.inertia, step, _BRAKING_SHARE)
    times = 3 * blur * (not first) + running_sum(2 * step / (paces[1:] + paces[:-1]))
    grid = _grid(times[-1] + 3 * blur * comes_to_rest)
    found = CubicHermiteSpline(times, progress, paces)(grid.clip(times[0], times[-1]))
    return Schedule(grid, blurred(found, max(blur / grid[1], 3)))


def _mended(schedule: Schedule, load: _Load, near: Array) -> Schedule:
    step = float(schedule.times[1])
    excess = np.maximum(load.commands / _MENDED_SHARE, np.sqrt(load.command_change / _MENDED_SHARE))
    caps = _reachable(1 / np.maximum(near * excess, 1), load.inertia, step, _MENDING_BRAKING_SHARE)
    width = max(2 * _BLUR / step, 3)
    slowness = blurred(1 / minimum_filter1d(caps, 2 * int(2 * width) + 1), width)
    times = running_sum(step * (slowness[1:] + slowness[:-1]) / 2)
    grid = _grid(times[-1])
    return Schedule(grid, make_interp_spline(times, schedule.progress, k=5)(grid))


def schedule_of(members: Sequence[Member], end: float, is_own: bool, rests: bool) -> Schedule:
    """Times that the user gave are kept if the limits allow. Where they are ccm's own, or must
    change, the plan starts at the robots' speed. With `rests` it ends at rest."""
    haste = max(motion.haste for motion, _ in members)
    progress = _grid(end, USUAL_STEP / haste)
    load = _Load(members, progress, progress[1])
    worst = load.worst
    if not (is_own or worst):
        return Schedule(progress, progress)
    near = load.near_excess(_SPEED_SHARE if is_own else _ENOUGH_SHARE, progress[1] * haste)
    schedule = _rough(members, progress, load, near, rests)
    for _ in range(_ROUNDS):
        progress, step = np.maximum.accumulate(schedule.progress).clip(0, end), schedule.times[1]
        load = _Load(members, progress, step)
        if not (near := load.near_excess(_ENOUGH_SHARE, step)).any():
            return Schedule(schedule.times, progress, worst)
        schedule = _mended(schedule._replace(progress=progress), load, near)
    load = _Load(members, progress := schedule.progress.clip(0, end), schedule.times[1])
    excess = max(load.commands.max(), load.command_change.max(), _ENOUGH_SHARE) / _ENOUGH_SHARE
    return Schedule(schedule.times * excess, progress, worst)
