"""Fitting every velocity of one base, and weighing what they say together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ccm_core import RunError
from ccm_core.internal import Array
from ccm_station._identification.fitting import Fit, Signal, fit_response
from ccm_station._identification.traces import FIELDS, BaseRecording

_FEWEST_SAMPLES, _LEAST_CHANGE = 20, 0.01
_TIME_OUT, _WIDEST_STEERING = 0.5, 1.2
GUESSED_WHEELBASE = 0.3
_LARGEST_DOUBT, _LEAST_EXPLAINED = 0.03, 0.5
_CAR_EVIDENCE = 0.6
"""A base is taken for a car if that leaves less than this share of its turn rate's misfit."""


@dataclass(frozen=True)
class Identified:
    name: str
    fits: dict[str, Fit]
    """By field, for those that the recording determines. A car has `steering`."""
    gaps: Array
    """The seconds between measurements."""
    wheelbase: float | None

    def mean(self, name: str) -> float:
        """Of the delay or the lag."""
        values = [getattr(fit.response, name) for fit in self.fits.values()]
        return float(np.average(values, weights=[fit.doubt**-2 for fit in self.fits.values()]))

    @property
    def doubt(self) -> float:
        return float(sum(fit.doubt**-2 for fit in self.fits.values()) ** -0.5)


def _in_order(times: Array, rows: Array) -> NDArray[np.bool_]:
    """Which rows are finite, and the last of their time, from after any reset of the clock."""
    earliest_later = np.append(np.minimum.accumulate(times[::-1])[::-1][1:], np.inf)
    return np.asarray((times < earliest_later) & np.isfinite(rows).all(axis=1))


def _cleaned(trace: BaseRecording) -> BaseRecording:
    sent, heard = (
        _in_order(trace.command_times, trace.commands),
        _in_order(trace.times, trace.poses),
    )
    start = trace.command_times[sent].min(initial=np.inf)
    heard &= trace.times >= start
    return replace(
        trace,
        command_times=trace.command_times[sent] - start,
        commands=trace.commands[sent],
        times=trace.times[heard] - start,
        poses=trace.poses[heard],
        twists=trace.twists[heard],
    )


def _measured(trace: BaseRecording) -> Iterator[tuple[Array, Array]]:
    """Twists and their spans: as the poses show them, and as reported."""
    spans, (dx, dy, turn) = np.diff(trace.times), np.diff(trace.poses, axis=0).T
    turn = (turn + np.pi) % (2 * np.pi) - np.pi
    step = (dx + 1j * dy) * np.exp(-1j * (trace.poses[:-1, 2] + turn / 2))
    yield np.column_stack([step.real, step.imag, turn]) / spans[:, None], spans
    yield trace.twists[1:], 0 * spans


def _best_fit(trace: BaseRecording, column: int, wheelbase: float = 0.0) -> Fit | None:
    given, commands, times = trace.command_times, trace.commands[:, column], trace.times[1:]
    if np.ptp(commands) < _LEAST_CHANGE:
        return None
    largest = np.abs(commands).max()
    if wheelbase:  # at rest the wheels stay as they were
        speeds = trace.commands[:, 0]
        moving = np.maximum.accumulate(np.arange(len(given)) * (np.abs(speeds) > 1e-6))
        curvatures = np.divide(commands, speeds, out=0 * speeds, where=np.abs(speeds) > 1e-6)
        commands = np.clip(
            np.arctan(wheelbase * curvatures[moving]), -_WIDEST_STEERING, _WIDEST_STEERING
        )
    # When a stream of commands breaks off, a base may stop of its own accord.
    ages = times - given[np.searchsorted(given, times, "right") - 1]
    is_commanded = (ages < _TIME_OUT) | (np.median(np.diff(given)) > _TIME_OUT / 2)
    fits = []
    for twists, spans in _measured(trace):
        kept = is_commanded & (np.abs(twists[:, column]) < 3 * largest) & np.isfinite(twists[:, 0])
        if kept.sum() >= _FEWEST_SAMPLES and twists[kept, column].any():
            steering = (twists[kept, 0], wheelbase) if wheelbase else None
            fits.append(
                fit_response(
                    Signal(
                        given, commands, times[kept], twists[kept, column], spans[kept], steering
                    )
                )
            )
    return min(fits, key=lambda fit: fit.noise, default=None)


def _turning(trace: BaseRecording, wheelbase: float | None) -> dict[str, Fit | None]:
    car = None if wheelbase == 0 else _best_fit(trace, 2, wheelbase or GUESSED_WHEELBASE)
    plain = None if wheelbase else _best_fit(trace, 2)
    is_car = plain is None or (car and _misfit(car) < _CAR_EVIDENCE * _misfit(plain))
    return {"steering": car} if is_car else {"angular_z": plain}


def _misfit(fit: Fit) -> float:
    errors = np.abs(fit.signal.predicted(fit.response) - fit.signal.values)
    return float(np.percentile(errors, 97)) + fit.noise / 2


def identify_base(trace: BaseRecording, wheelbase: float | None = None) -> Identified:
    """Raises a `RunError` if the recording does not determine the lag and the delay."""
    trace, wheelbase = _cleaned(trace), wheelbase or trace.wheelbase
    if len(trace.times) < _FEWEST_SAMPLES or len(trace.command_times) < 2:
        raise RunError(f"{trace.name} has too few measurements while it is commanded")
    tried = {field: _best_fit(trace, column) for column, field in enumerate(FIELDS[:2])}
    tried |= _turning(trace, wheelbase)
    fits = {field: fit for field, fit in tried.items() if fit and fit.explained > _LEAST_EXPLAINED}
    arrivals = trace.times if trace.arrivals is None else trace.arrivals
    found = Identified(trace.name, fits, np.diff(arrivals), wheelbase)
    if not fits and np.ptp(trace.commands, axis=0).max() > 5 * _LEAST_CHANGE:
        raise RunError(f"the odometry of {trace.name} does not follow its commands")
    if not fits or found.doubt > _LARGEST_DOUBT:
        raise RunError(
            f"the commands of {trace.name} change too little to show its lag and delay; "
            "record `ccm test-drive`"
        )
    return found
