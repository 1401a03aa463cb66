"""Each robot's allowance: the error that its start, its neighbours, pushes and noise explain.

An error's size is that of `ErrorNorm`. A robot whose error ends above its allowance has failed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ccm_core.internal import Array, Law, Mode, WheelKinematics, usual_channels, wheels_of
from ccm_station._evaluation.error_norm import ErrorNorm, error_norms
from ccm_station._record import Allowance, Record, Track, errors_of, evaluated_errors, is_idle

LONG_RUN = 3.0  # time constants; a shorter run cannot show convergence
_MARGIN = 2.0  # factor on the error that the proof allows
_SHORT_RUN_MARGIN = 10.0  # the same in a short run
_MOTION_FRACTION = 0.1  # of a time constant: a robot may trail its reference by so long
_FLOOR_FRACTION = 0.1  # of that trailing error: growth below it is ignored
_START_FRACTION = 0.01  # of the initial error, which is always allowed
_REGION_FRACTION = 0.005  # of the region's narrowest range, allowed on any plant but the model
_ROUNDING = 1e-9  # of the size of the reference, allowed for rounding
_DEVIATIONS = 4.0  # standard deviations of noise that are allowed
_QUIET_PARTS = 8  # parts of the run, in the quietest of which the noise is estimated
_AR_ORDER = 4  # of the autoregressive model whose residual is that noise
_BASE_METRES = 0.1  # a wheeled robot may fall this far behind before the plan waits for it
_JUMP_RATIO = 5.0  # a step of the error that is so many times those around it is a jump
_MAX_JUMPS = 200  # only so many of the largest jumps count
_TURNING_FIELDS = ("roll", "yaw")
_Angles = tuple[int, ...]  # the states in which whole turns do not count
_Run = TypeVar("_Run", bound=Record)


@dataclass(frozen=True)
class ErrorSources:
    """The sources of error that a simulator knows of. The defaults suit a recording."""

    groups: Mapping[str, int] = field(default_factory=dict)
    """Robots with different numbers cannot move each other."""
    is_disturbed: bool = True
    noise: Mapping[str, Array] | None = None
    """The standard deviation in each state; if None, it is estimated."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    """The metres by which a robot's odometry was made wrong."""
    sampling: Mapping[str, float] | None = None
    """If the plant is the model: by robot, the sqrt(energy) that the zero-order hold can cause."""
    amplification: Mapping[str, float] = field(default_factory=dict)
    """By robot, where it is not 1: see `Share.amplification`."""


class _Terms(NamedTuple):
    """The terms of one robot's allowance, before those of the robots coupled to it are added."""

    floor: float
    near: float
    """The size that is allowed at any time, mostly for trailing a moving reference."""
    transient: Array
    """The size of its initial error and its jumps, each decaying at half the rate."""
    root_energy: Array
    """Their sqrt(energy), decaying at the proved rate. It bounds their effect on coupled robots."""
    time_constants: float


def with_allowances(
    run: _Run, laws: Mapping[str, Law], sources: ErrorSources | None = None
) -> _Run:
    """The run with each robot's allowance. `laws` is empty if the design is unknown."""
    sources, norms = sources or ErrorSources(), error_norms(run.agents, laws)
    turning = {name: _angles_of(track, laws.get(name)) for name, track in run.agents.items()}
    groups, agents = dict[int, list[str]](), dict(run.agents)
    for name in run.agents:
        groups.setdefault(sources.groups.get(name, -1), []).append(name)
    for names in groups.values():
        with np.errstate(all="ignore"):
            own = [_terms_of(run, n, laws.get(n), norms[n], turning[n], sources) for n in names]
            coupled = np.sqrt(sum(robot.root_energy**2 for robot in own))
        sampling = math.hypot(*((sources.sampling or {}).get(name, 0.0) for name in names))
        floor = max(sampling, *(robot.floor for robot in own))
        near = max(floor, *(robot.near for robot in own))
        early_margin = _SHORT_RUN_MARGIN
        is_covered = all((run.agents[name].modes == Mode.TRACKING).all() for name in names)
        if sources.sampling is not None and is_covered:
            # The proof holds for the group alone, and from any time on.
            bend = max(norms[name].bend for name in names)
            early_margin = min(_MARGIN * bend, early_margin)
            with np.errstate(all="ignore"):
                coupled = np.fmin(coupled, bend * _from_halfway(run, names, norms, turning))
        for name, robot in zip(names, own, strict=True):
            felt = math.sqrt(min(sources.amplification.get(name, 1.0), 1e100)) * coupled
            if robot.time_constants >= LONG_RUN:
                decaying = np.maximum(robot.transient, _MARGIN * felt)
            else:
                decaying = early_margin * np.maximum(robot.transient, felt)
            # Within a fraction of its initial error it has converged, whatever keeps it there.
            decaying = np.maximum(decaying, _START_FRACTION * robot.transient[0])
            allowance = Allowance(
                norms[name].scales, turning[name], floor, near + decaying, robot.time_constants
            )
            agents[name] = replace(agents[name], allowance=allowance)
    return replace(run, agents=agents)


def _from_halfway(
    run: Record, names: list[str], norms: Mapping[str, ErrorNorm], turning: Mapping[str, _Angles]
) -> Array:
    """A group's sqrt(energy) at half time, decaying at the proved rate; infinite before then."""
    half = len(run.times) // 2
    sizes = (norms[n].root_energy(errors_of(run.agents[n], turning[n])[half]) for n in names)
    left = np.full(len(run.times), np.inf)
    left[half:] = math.hypot(*sizes) * np.exp(run.rate * (run.times[half] - run.times[half:]))
    return left


def _angles_of(track: Track, law: Law | None) -> _Angles:
    fields = (law.drive.odometry if law.drive else ()) if law else track.state_names
    names = _TURNING_FIELDS if law else (*_TURNING_FIELDS, "theta")
    return tuple(k for k, name in enumerate(fields) if name in names)


def _terms_of(
    run: Record,
    name: str,
    law: Law | None,
    norm: ErrorNorm,
    turning: _Angles,
    sources: ErrorSources,
) -> _Terms:
    track, rate = run.agents[name], rate_of(run)
    errors = _finite(evaluated_errors(track, turning))
    motion = _motion(run.times, _finite(track.references), rate, norm)
    floor = max(
        _FLOOR_FRACTION * motion,
        _ROUNDING * float(norm.size(_finite(track.references)).max()),
        _persistent_error(run, name, law, norm, sources, errors),
    )
    near, rows, jumps = motion, np.zeros(1, dtype=int), errors[:1]
    if sources.sampling is None:
        widths = np.diff(law.metric.region)[:, 0] / norm.scales if law else np.array([np.inf])
        near = max(near, _REGION_FRACTION * float(_finite(widths.min())))
        steps = np.diff(errors, axis=0)
        sudden = sudden_steps(norm.size(steps))
        rows, jumps = np.r_[rows, sudden + 1], np.vstack([jumps, steps[sudden]])
    sizes, energies = norm.size(jumps), norm.root_energy(jumps)
    energies[0] = norm.root_energy(jumps[0], slice(1))
    clock, time_constants = _time_constants(run.times, track, law, rate)
    transient, root_energy = np.zeros((2, len(clock)))
    for row, size, energy in zip(rows, sizes, energies, strict=True):
        decay = np.exp((clock[row] - clock[row:]) / 2)
        transient[row:] += size * decay
        root_energy[row:] += energy * decay**2
    return _Terms(floor, near, transient, root_energy, time_constants)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def rate_of(run: Record) -> float:
    """The proved rate, or for a CSV file that at which its bound falls; 0 if it is unknown."""
    if run.rate > 0:
        return run.rate
    falls = -np.diff(run.energy_bound[:3])
    if len(falls) < 2 or not falls[0] * falls[1] > 0:
        return 0.0
    return max(0.0, math.log(falls[0] / falls[1]) / float(run.times[2] - run.times[0]))


def _motion(times: Array, references: Array, rate: float, norm: ErrorNorm) -> float:
    """How far the reference moves in a fraction of a time constant, capped by that of its span."""
    span = _MOTION_FRACTION * float(norm.size(np.ptp(references, axis=0)))
    if not (span and rate):
        return span
    seconds = _MOTION_FRACTION / rate
    lag = int(np.clip(np.searchsorted(times, times[0] + seconds), 1, len(times) - 1))
    farthest = float(norm.size(references[lag:] - references[:-lag]).max())
    return min(span, farthest * seconds / float(times[lag] - times[0] or seconds))


def _persistent_error(
    run: Record, name: str, law: Law | None, norm: ErrorNorm, sources: ErrorSources, errors: Array
) -> float:
    """The size of the persistent error from disturbances, noise and a real base's flaws."""
    total = 0.0
    if sources.is_disturbed and name in run.tubes:
        total += float(norm.size(np.array(list(run.tubes[name].values()))))
    elif law is None and _bound_levels_off(run):
        total += float(norm.size(errors)[run.energy <= run.energy_bound].max(initial=0.0))
    noise = _least_noise(errors) if sources.noise is None else sources.noise.get(name)
    if noise is not None:
        total += _DEVIATIONS * float(np.linalg.norm(norm.root_energy(np.diag(noise))))
    if sources.sampling is None and law and law.drive and law.drive.base_kind:
        scale = min(norm.scales[law.drive.odometry.index(axis)] for axis in "xy")
        total += (_BASE_METRES + sources.offsets.get(name, 0.0)) / scale
    return total


def _bound_levels_off(run: Record) -> bool:
    """Whether the energy bound stops decaying, as it does under disturbances."""
    bound, decay = run.energy_bound, math.exp(-2 * rate_of(run) * np.ptp(run.times))
    return bool(bound[-1] > 1.01 * decay * bound[0])


def _least_noise(errors: Array) -> Array | None:
    """Each state's noise: the residual of an autoregressive fit, in the run's quietest part.

    So an oscillation is not taken for noise, however fast it is.
    """
    if len(errors) < 5 * _AR_ORDER * _QUIET_PARTS:
        return None
    levels = []
    for part in np.array_split(errors, _QUIET_PARTS):
        if (sizes := np.ptp(part, axis=0)).any():
            steps = np.diff(part, axis=0) / (sizes + (sizes == 0))
            rows = sliding_window_view(steps, _AR_ORDER + 1, 0)
            past, now = np.split(_finite(rows.swapaxes(0, 1)), [_AR_ORDER], axis=2)
            missed = now - past @ (np.linalg.pinv(past) @ now)
            levels.append(missed.std(axis=(1, 2)) * sizes)
    return np.asarray(np.min(levels, axis=0)) if levels else None


def sudden_steps(steps: Array) -> NDArray[np.intp]:
    """The steps that are far larger than those a little before and after them."""
    padded = np.pad(steps, 3)
    around = np.max([padded[k : k + len(steps)] for k in (0, 1, 5, 6)], axis=0, initial=0.0)
    found = np.flatnonzero(steps > _JUMP_RATIO * around)
    return np.sort(found[np.argsort(steps[found])[-_MAX_JUMPS:]])


def _time_constants(
    times: Array, track: Track, law: Law | None, rate: float
) -> tuple[Array, float]:
    """The time constants that the robot has had to converge: by each row, and in the whole run.

    A stop does not count, nor does the time in which a wheeled robot's reference is too slow to
    steer by, unless the robot is too far off for that to be the reason.
    """
    counts = np.where(is_idle(track), 0.0, 1.0)
    lasts = counts
    if law and (wheels := _wheels(law)):
        errors = errors_of(track, ())
        is_far = np.hypot(errors[:, wheels.x], errors[:, wheels.y]) > wheels.hold_distance
        counts = counts * np.where(is_far, 1.0, _rate_fraction(track, law, rate))
        counts[np.logical_and.accumulate(is_far)] = 1.0
        lasts = np.where(is_far, 1.0, counts)
    steps = rate * np.diff(times, prepend=times[0])
    return np.cumsum(steps * counts), round(float(steps @ lasts), 6)


def _wheels(law: Law) -> WheelKinematics | None:
    if law.motion or not law.drive:
        return wheels_of(law.drive, law.motion.channels if law.motion else {})
    return wheels_of(law.drive, usual_channels(law.drive, law.metric.region, law.input_limits, 0.0))


def _rate_fraction(track: Track, law: Law, rate: float) -> Array | float:
    """The fraction of the rate that is proved at the speed of the reference."""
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
