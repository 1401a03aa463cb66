"""How much of each robot's error is explained: by its start, its neighbours, pushes and noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ccm_core.internal import Array, Law, Mode, Wheels, usual_channels, wheels_of
from ccm_station._evaluation.error_norm import ErrorNorm, norms
from ccm_station._record import Allowance, Record, Track, errors_of, is_idle, judged_errors

LONG_RUN = 3.0
"""In time constants."""
_SLACK, _SLACK_IN_A_SHORT_RUN = 2.0, 10.0
_SHARE_OF_MOTION, _FLOOR_SHARE = 0.1, 0.1
_SHARE_OF_START, _SHARE_OF_REGION, _ROUNDING = 0.01, 0.005, 1e-9
_DEVIATIONS, _QUIET_PARTS, _MEMORY = 4.0, 8, 4
_BASE_METRES = 0.1
"""A wheeled robot may fall this far behind before the plan waits for it."""
_JUMP_RATIO, _MOST_JUMPS = 5.0, 200
_TURNING_FIELDS = ("roll", "yaw")
_Run = TypeVar("_Run", bound=Record)


@dataclass(frozen=True)
class Causes:
    """What a simulator knows of a run. For a recording, the defaults assume the worst."""

    groups: Mapping[str, int] = field(default_factory=dict)
    """Robots with different numbers cannot move each other."""
    is_disturbed: bool = True
    noise: Mapping[str, Array] | None = None
    """The standard deviation in each state; if None, it is estimated."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    """The metres by which a robot's odometry was made wrong."""
    sampling: Mapping[str, float] | None = None
    """For a run of the model itself: the root of the energy that holding the inputs can cause."""


class _Own(NamedTuple):
    """A robot's figures, before those of its group are added."""

    floor: float
    near: float
    fading: Array
    """What is left of its start and its jumps, at half the rate."""
    root_energy: Array
    """The same at the proved rate, which bounds what they can do to its group."""
    time_constants: float


def with_allowances(run: _Run, laws: Mapping[str, Law], causes: Causes | None = None) -> _Run:
    """`laws` is empty for a run whose design is unknown."""
    causes, sticks = causes or Causes(), norms(run.agents, laws)
    turning = {name: _turning(track, laws.get(name)) for name, track in run.agents.items()}
    groups, agents = dict[int, list[str]](), dict(run.agents)
    for name in run.agents:
        groups.setdefault(causes.groups.get(name, -1), []).append(name)
    for names in groups.values():
        with np.errstate(all="ignore"):
            own = [_own(run, n, laws.get(n), sticks[n], turning[n], causes) for n in names]
            shared = np.sqrt(sum(robot.root_energy**2 for robot in own))
        sampling = math.hypot(*((causes.sampling or {}).get(name, 0.0) for name in names))
        floor = max(sampling, *(robot.floor for robot in own))
        near = max(floor, *(robot.near for robot in own))
        early_slack = _SLACK_IN_A_SHORT_RUN
        if causes.sampling is not None and _is_covered(run, names):
            # The proof holds for the group alone, and from any time on.
            bend = max(sticks[name].bend for name in names)
            early_slack = min(_SLACK * bend, early_slack)
            with np.errstate(all="ignore"):
                shared = np.fmin(shared, bend * _from_halfway(run, names, sticks, turning))
        for name, robot in zip(names, own, strict=True):
            if robot.time_constants >= LONG_RUN:
                passing = np.maximum(robot.fading, _SLACK * shared)
            else:
                passing = early_slack * np.maximum(robot.fading, shared)
            # Within a share of its start it has converged, whatever keeps it from coming nearer.
            passing = np.maximum(passing, _SHARE_OF_START * robot.fading[0])
            allowance = Allowance(
                sticks[name].scales, turning[name], floor, near + passing, robot.time_constants
            )
            agents[name] = replace(agents[name], allowance=allowance)
    return replace(run, agents=agents)


def _is_covered(run: Record, names: list[str]) -> bool:
    return all((run.agents[name].modes == Mode.TRACKING).all() for name in names)


def _from_halfway(
    run: Record,
    names: list[str],
    sticks: Mapping[str, ErrorNorm],
    turning: Mapping[str, tuple[int, ...]],
) -> Array:
    """What is left of the root of the energy that a group had halfway; infinite before."""
    half = len(run.times) // 2
    sizes = (sticks[n].root_energy(errors_of(run.agents[n], turning[n])[half]) for n in names)
    left = np.full(len(run.times), np.inf)
    left[half:] = math.hypot(*sizes) * np.exp(run.rate * (run.times[half] - run.times[half:]))
    return left


def _turning(track: Track, law: Law | None) -> tuple[int, ...]:
    fields = (law.drive.odometry if law.drive else ()) if law else track.state_names
    names = _TURNING_FIELDS if law else (*_TURNING_FIELDS, "theta")
    return tuple(k for k, name in enumerate(fields) if name in names)


def _own(
    run: Record,
    name: str,
    law: Law | None,
    stick: ErrorNorm,
    turning: tuple[int, ...],
    causes: Causes,
) -> _Own:
    track, rate = run.agents[name], _rate_of(run)
    errors = _finite(judged_errors(track, turning))
    motion = _motion(run.times, _finite(track.references), rate, stick)
    floor = max(
        _FLOOR_SHARE * motion,
        _ROUNDING * float(stick.size(_finite(track.references)).max()),
        _lasting(run, name, law, stick, causes, errors),
    )
    near, rows, jumps = motion, np.zeros(1, dtype=int), errors[:1]
    if causes.sampling is None:
        widths = np.diff(law.metric.region)[:, 0] / stick.scales if law else np.array([np.inf])
        near = max(near, _SHARE_OF_REGION * float(_finite(widths.min())))
        steps = np.diff(errors, axis=0)
        sudden = _sudden(stick.size(steps))
        rows, jumps = np.r_[rows, sudden + 1], np.vstack([jumps, steps[sudden]])
    sizes, energies = stick.size(jumps), stick.root_energy(jumps)
    energies[0] = stick.root_energy(jumps[0], slice(1))
    clock, time_constants = _clock(run.times, track, law, rate)
    fading, root_energy = np.zeros((2, len(clock)))
    for row, size, energy in zip(rows, sizes, energies, strict=True):
        decay = np.exp((clock[row] - clock[row:]) / 2)
        fading[row:] += size * decay
        root_energy[row:] += energy * decay**2
    return _Own(floor, near, fading, root_energy, time_constants)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _rate_of(run: Record) -> float:
    """A CSV file shows it by the fall of its bound. It is 0 if it is unknown."""
    if run.rate > 0:
        return run.rate
    falls = -np.diff(run.energy_bound[:3])
    if len(falls) < 2 or not falls[0] * falls[1] > 0:
        return 0.0
    return max(0.0, math.log(falls[0] / falls[1]) / float(run.times[2] - run.times[0]))


def _motion(times: Array, references: Array, rate: float, stick: ErrorNorm) -> float:
    """How far the reference goes in a share of a time constant; at most that share of its span."""
    span = _SHARE_OF_MOTION * float(stick.size(np.ptp(references, axis=0)))
    if not (span and rate):
        return span
    seconds = _SHARE_OF_MOTION / rate
    lag = int(np.clip(np.searchsorted(times, times[0] + seconds), 1, len(times) - 1))
    farthest = float(stick.size(references[lag:] - references[:-lag]).max())
    return min(span, farthest * seconds / float(times[lag] - times[0] or seconds))


def _lasting(
    run: Record, name: str, law: Law | None, stick: ErrorNorm, causes: Causes, errors: Array
) -> float:
    """What disturbances, noise and the ways of a real base keep up."""
    total = 0.0
    if causes.is_disturbed and name in run.tubes:
        total += float(stick.size(np.array(list(run.tubes[name].values()))))
    elif law is None and _bound_levels_off(run):
        total += float(stick.size(errors)[run.energy <= run.energy_bound].max(initial=0.0))
    noise = _least_noise(errors) if causes.noise is None else causes.noise.get(name)
    if noise is not None:
        total += _DEVIATIONS * float(np.linalg.norm(stick.root_energy(np.diag(noise))))
    if causes.sampling is None and law and law.drive and law.drive.base_kind:
        scale = min(stick.scales[law.drive.odometry.index(axis)] for axis in "xy")
        total += (_BASE_METRES + causes.offsets.get(name, 0.0)) / scale
    return total


def _bound_levels_off(run: Record) -> bool:
    """As it does under disturbances."""
    bound, decay = run.energy_bound, math.exp(-2 * _rate_of(run) * np.ptp(run.times))
    return bool(bound[-1] > 1.01 * decay * bound[0])


def _least_noise(errors: Array) -> Array | None:
    """What the last few rows do not predict, in the quietest part of the run.

    So an oscillation is not taken for noise, however fast it is.
    """
    if len(errors) < 5 * _MEMORY * _QUIET_PARTS:
        return None
    levels = []
    for part in np.array_split(errors, _QUIET_PARTS):
        if (sizes := np.ptp(part, axis=0)).any():
            rows = sliding_window_view(
                np.diff(part, axis=0) / (sizes + (sizes == 0)), _MEMORY + 1, 0
            )
            past, now = np.split(_finite(rows.swapaxes(0, 1)), [_MEMORY], axis=2)
            missed = now - past @ (np.linalg.pinv(past) @ now)
            levels.append(missed.std(axis=(1, 2)) * sizes)
    return np.asarray(np.min(levels, axis=0)) if levels else None


def _sudden(steps: Array) -> NDArray[np.intp]:
    """The steps that are far larger than those a little before and after them."""
    padded = np.pad(steps, 3)
    around = np.max([padded[k : k + len(steps)] for k in (0, 1, 5, 6)], axis=0, initial=0.0)
    found = np.flatnonzero(steps > _JUMP_RATIO * around)
    return np.sort(found[np.argsort(steps[found])[-_MOST_JUMPS:]])


def _clock(times: Array, track: Track, law: Law | None, rate: float) -> tuple[Array, float]:
    """The time constants that the robot has had to close in by each row, and those of the run.

    A stop does not count, nor does the time in which a wheeled robot's reference is too slow to
    steer by, unless the robot is too far off for that to be the reason.
    """
    counts = np.where(is_idle(track), 0.0, 1.0)
    lasts = counts
    if law and (wheels := _wheels(law)):
        errors = errors_of(track, ())
        is_far = np.hypot(errors[:, wheels.x], errors[:, wheels.y]) > wheels.hold_distance
        counts = counts * np.where(is_far, 1.0, _speed_share(track, law, rate))
        counts[np.logical_and.accumulate(is_far)] = 1.0
        lasts = np.where(is_far, 1.0, counts)
    steps = rate * np.diff(times, prepend=times[0])
    return np.cumsum(steps * counts), round(float(steps @ lasts), 6)


def _wheels(law: Law) -> Wheels | None:
    if law.motion or not law.drive:
        return wheels_of(law.drive, law.motion.channels if law.motion else {})
    return wheels_of(law.drive, usual_channels(law.drive, law.metric.region, law.input_limits, 0.0))


def _speed_share(track: Track, law: Law, rate: float) -> Array | float:
    """The share of the rate that is proved at the speed of the reference."""
    assert law.drive
    if (own := law.speed_rate) and rate:
        speeds = np.abs(_finite(track.references[:, own.state]))
        return np.clip((abs(own.slope) * speeds - own.growth) / rate, 0.0, 1.0)
    if "linear_x" in law.drive.odometry:
        state = law.drive.odometry.index("linear_x")
        low, high = law.metric.region[state]
        if (slowest := max(low, -high)) > 0:
            return np.minimum(np.abs(_finite(track.references[:, state])) / slowest, 1.0)
    return 1.0
