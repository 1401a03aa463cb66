"""Identifies one base: fits each of its velocities, and combines their lags and delays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ccm_core import RunError
from ccm_core.internal import Array, Quirks
from ccm_station._identification.comparison import body_velocities
from ccm_station._identification.fitting import Fit, Signal, fit_response
from ccm_station._identification.gentle_drive import STANDSTILL_ADVICE
from ccm_station._identification.quirks import MAX_STEERING, as_standard, find_quirks
from ccm_station._identification.recordings import FIELDS, MIN_SAMPLES, BaseRecording

_MIN_SECONDS = 1.0  # of measurements needed for a fit
_MIN_CHANGE = 0.01  # m/s or rad/s; a command that varies less is not fitted
_STILL = 0.05  # m or rad; a pose that varies less shows no motion
_NOISE_FRACTION = 0.15  # of the fastest command: the noise that is wanted in a velocity
_LONGEST_SPAN = 0.2  # s between the poses that give a velocity
_TIME_OUT = 0.5  # s after the last command, when a base may have stopped by itself
GUESSED_WHEELBASE = 0.3  # m, for a car whose wheelbase is not given
_MAX_STANDARD_ERROR = 0.03  # s, of the lag and the delay; a worse result is refused
_MIN_EXPLAINED = 0.5  # fraction of a velocity's variance that its fit must explain
_CAR_EVIDENCE = 0.6  # a base is a car if steering cuts the misfit in turn rate to this fraction


@dataclass(frozen=True)
class Identified:
    """What a recording shows of one base."""

    name: str
    fits: dict[str, Fit]
    """The fits that the recording determines, by field. A car has `steering`."""
    gaps: Array
    """The seconds between measurements."""
    wheelbase: float | None
    quirks: Quirks
    """With any dead band that the recorded design states; the fits have those that they show."""
    rivals: tuple[Quirks, ...]
    """Other signs, which only the robot's true motion could tell from these."""
    unanswered: tuple[str, ...]
    """The fields that were commanded, but do not follow."""

    def mean(self, name: str) -> float:
        """The inverse-variance weighted mean of the fits' `delay` or `lag`."""
        values = [getattr(fit.response, name) for fit in self.fits.values()]
        weights = [fit.standard_error**-2 for fit in self.fits.values()]
        return float(np.average(values, weights=weights))

    @property
    def standard_error(self) -> float:
        return float(sum(fit.standard_error**-2 for fit in self.fits.values()) ** -0.5)


def _in_order(times: Array, rows: Array) -> NDArray[np.bool_]:
    """Which rows are finite, the last with their time, and after any reset of the clock."""
    earliest_later = np.append(np.minimum.accumulate(times[::-1])[::-1][1:], np.inf)
    return np.asarray((times < earliest_later) & np.isfinite(rows).all(axis=1))


def _cleaned(log: BaseRecording) -> BaseRecording:
    sent = _in_order(log.command_times, log.commands)
    received = _in_order(log.times, log.poses)
    start = log.command_times[sent].min(initial=np.inf)
    received &= log.times >= start
    log = log.rows(received)
    given, commands = log.command_times[sent] - start, log.commands[sent]
    return replace(log, command_times=given, commands=commands, times=log.times - start)


def _is_enough(log: BaseRecording) -> bool:
    has_samples = len(log.times) >= MIN_SAMPLES and len(log.command_times) >= 2
    return bool(has_samples and np.ptp(log.times) >= _MIN_SECONDS)


def _measured(log: BaseRecording) -> Iterator[tuple[Array, Array]]:
    """Twists, and the spans they are means over: first from the poses, then as reported."""
    spans, (velocity, turn) = np.diff(log.times), body_velocities(log.times, log.poses)
    yield np.column_stack([velocity.real, velocity.imag, turn]), spans
    yield log.twists[1:], 0 * spans


def _stride(log: BaseRecording) -> int:
    """The number of measurements over which a velocity stands out from the poses' noise."""
    velocity = body_velocities(log.times, log.poses)[0]
    noise, gap = np.median(np.abs(np.diff(velocity))), np.median(np.diff(log.times))
    wanted = noise / (_NOISE_FRACTION * max(np.abs(log.commands[:, :2]).max(), _MIN_CHANGE))
    return max(int(min(wanted, _LONGEST_SPAN / gap, len(log.times) / MIN_SAMPLES / 2)), 1)


def _best_fit(log: BaseRecording, column: int, wheelbase: float = 0.0) -> Fit | None:
    given, commands, times = log.command_times, log.commands[:, column], log.times[1:]
    if np.ptp(commands) < _MIN_CHANGE:
        return None
    largest = np.abs(commands).max()
    if wheelbase:  # at rest the wheels stay as they were
        speeds = log.commands[:, 0]
        moving = np.maximum.accumulate(np.arange(len(given)) * (np.abs(speeds) > 1e-6))
        curvatures = np.divide(commands, speeds, out=0 * speeds, where=np.abs(speeds) > 1e-6)
        angles = np.arctan(wheelbase * curvatures[moving])
        commands = np.clip(angles, -MAX_STEERING, MAX_STEERING)
    # When a stream of commands breaks off, a base may stop of its own accord.
    ages = times - given[np.searchsorted(given, times, "right") - 1]
    is_commanded = (ages < _TIME_OUT) | (np.median(np.diff(given)) > _TIME_OUT / 2)
    fits = []
    for twists, spans in _measured(log):
        kept = is_commanded & (np.abs(twists[:, column]) < 3 * largest) & np.isfinite(twists[:, 0])
        if kept.sum() >= MIN_SAMPLES and twists[kept, column].any():
            steering = (twists[kept, 0], wheelbase) if wheelbase else None
            measured = times[kept], twists[kept, column], spans[kept]
            fits.append(fit_response(Signal(given, commands, *measured, steering)))
    return min(fits, key=lambda fit: fit.noise, default=None)


def _turning(log: BaseRecording, wheelbase: float | None) -> dict[str, Fit | None]:
    car = None if wheelbase == 0 else _best_fit(log, 2, wheelbase or GUESSED_WHEELBASE)
    plain = None if wheelbase else _best_fit(log, 2)
    is_car = plain is None or (car and _misfit(car) < _CAR_EVIDENCE * _misfit(plain))
    return {"steering": car} if is_car else {"angular_z": plain}


def _misfit(fit: Fit) -> float:
    errors = np.abs(fit.signal.predicted(fit.response) - fit.signal.values)
    return float(np.percentile(errors, 97)) + fit.noise / 2


def identify_base(log: BaseRecording, wheelbase: float | None = None) -> Identified:
    """Raises a `RunError` if the recording does not determine the lag and the delay."""
    log, wheelbase = _cleaned(log), wheelbase or log.wheelbase
    if not _is_enough(log):
        raise RunError(f"{log.name} has too few measurements while it is commanded")
    tracker = log.tracker and _cleaned(log.tracker)
    log = replace(log, tracker=tracker if tracker and _is_enough(tracker) else None)
    findings = find_quirks(log, wheelbase)
    log, wheelbase = as_standard(log, findings), findings.wheelbase
    # A design that knows of a dead band never commands within it.
    band, turn_band = log.stated.dead_band, log.stated.turn_dead_band
    quirks = replace(findings.quirks, dead_band=band, turn_dead_band=turn_band)
    if not log.has_odometry:
        if quirks.odom_negated:
            raise RunError(
                f"the poses of {log.name} are mirrored: they do not move the way they face"
            )
        quirks = replace(quirks, odom_up="z", odom_twist="body")
    if not log.twists.any():  # the velocity between poses that come quickly is mostly their noise
        log = replace(log, arrivals=log.times if log.arrivals is None else log.arrivals)
        log = log.rows(slice(None, None, _stride(log)))
    tried = {field: _best_fit(log, column) for column, field in enumerate(FIELDS[:2])}
    tried |= _turning(log, wheelbase)
    fits = {field: fit for field, fit in tried.items() if fit and fit.explained > _MIN_EXPLAINED}
    sizes = dict(zip(tried, np.ptp(log.commands, axis=0), strict=True))
    unanswered = tuple(
        field for field in tried if field not in fits and sizes[field] > 5 * _MIN_CHANGE
    )
    arrivals = log.times if log.arrivals is None else log.arrivals
    found = Identified(
        log.name, fits, np.diff(arrivals), wheelbase, quirks, findings.rivals, unanswered
    )
    if unanswered and not fits:
        advice = f". {STANDSTILL_ADVICE}" * bool(np.ptp(log.poses, axis=0).max() < _STILL)
        raise RunError(f"the odometry of {log.name} does not follow its commands{advice}")
    if not fits or found.standard_error > _MAX_STANDARD_ERROR:
        raise RunError(
            f"the commands of {log.name} change too little to show its lag and delay; "
            "record `ccm test-drive`"
        )
    if found.rivals and not fits.keys() & {"angular_z", "steering"}:
        raise RunError(
            f"{log.name} has a reversed sign, but turns too little to show which; "
            "record `ccm test-drive`"
        )
    return found
