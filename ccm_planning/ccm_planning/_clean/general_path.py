"""The path of a robot that is not wheeled: unwrapping angles, dropping spikes, repeating laps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent, region_of
from ccm_planning._clean.laps import MAX_LAP_ROWS
from ccm_planning._clean.noise_per_column import ENOUGH_ROWS, NoiseEstimate, estimate_noise, spikes
from ccm_planning._common.structure import angles_of, outputs_among

_TOLERANCE = 0.05  # by default, in the unit of the positions
_TOLERANCE_FRACTION = 0.02  # of the path's size, if that is less
_DEVIATIONS = 7.0  # standard deviations of noise that the default tolerance covers
_RECORDING_STEP = 0.25  # s, the longest median step of a recording
_MAX_NOISE_FRACTION = 0.01  # of the size; more in sparse rows is their shape, not noise
_MIN_DEVIATIONS = 5.0  # standard deviations of noise that any tolerance must cover
_JUMP = 4.0  # a step is a jump at this many times the 95th percentile of the speed
_WRAP = 5.5  # rad; a larger step of an angle is a wrap-around


class PathChange(NamedTuple):
    """A note of a change to a path. For each topic and file, the user is told the largest."""

    topic: str
    size: float
    words: str


@dataclass(frozen=True, eq=False)
class GeneralPath:
    """One agent's columns over time."""

    agent: Agent
    times: Array  # s, increasing from 0
    columns: Mapping[str, Array]
    lines: NDArray[np.int_]
    is_timed: bool  # whether the times are the file's
    speed: float = 0.0  # at which it was timed, if it had neither times nor speeds
    changes: tuple[PathChange, ...] = ()

    @property
    def origin(self) -> str:
        return self.agent.reference.file or ""

    @property
    def outputs(self) -> tuple[str, ...]:
        return outputs_among(self.agent.kind.type, tuple(self.columns))

    @property
    def positions(self) -> tuple[str, ...]:
        """The outputs that the tolerance applies to: no angles, unless all outputs are angles."""
        angles = angles_of(self.agent.kind.type)
        return tuple(name for name in self.outputs if name not in angles) or self.outputs

    def points(self, names: Iterable[str]) -> Array:
        return np.column_stack([self.columns[name] for name in names])

    def noise_in(self, names: Iterable[str]) -> NoiseEstimate:
        """The noise in these columns. In sparse rows, large noise is taken as a real zigzag."""
        found = estimate_noise(self.times, points := self.points(names))
        is_dense = self.is_timed and np.median(np.diff(self.times)) <= _RECORDING_STEP
        is_slight = found.noise <= _MAX_NOISE_FRACTION * np.ptp(points, axis=0).max()
        return found if is_dense or is_slight else found._replace(noise=0.0)

    @cached_property
    def noise(self) -> float:
        return self.noise_in(self.positions).noise

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.points(self.positions), axis=0).max())

    @property
    def tolerance(self) -> float:
        return self.agent.reference.tolerance or usual_tolerance(self.size, self.noise)

    def rows(self, kept: NDArray[np.bool_] | NDArray[np.int_]) -> "GeneralPath":
        columns = {name: values[kept] for name, values in self.columns.items()}
        return replace(self, times=self.times[kept], columns=columns, lines=self.lines[kept])

    def with_note(self, topic: str, size: float, words: str) -> "GeneralPath":
        return replace(self, changes=(*self.changes, PathChange(topic, size, words)))


def usual_tolerance(size: float, noise: float) -> float:
    return max(min(_TOLERANCE, _TOLERANCE_FRACTION * size), _DEVIATIONS * noise)


def unwrapped(path: GeneralPath) -> GeneralPath:
    """Unwrap the angles, except a joint's that stays in its region and may swing far in a step."""
    own, columns = path.agent.kind.type, dict(path.columns)
    ranges = zip(own.states, region_of(path.agent.kind), path.agent.initial, strict=True)
    for name, (low, high), start in ranges:
        if name not in angles_of(own) or (values := columns.get(name)) is None:
            continue
        is_inside = -np.inf < low <= values.min() and values.max() <= high
        if is_inside and np.abs(np.diff(values)).max() < _WRAP:
            continue
        columns[name] = np.unwrap(values) - 2 * np.pi * round((values[0] - start) / (2 * np.pi))
    return replace(path, columns=columns)


def with_laps(path: GeneralPath, laps: int) -> GeneralPath:
    """Repeat a closed path. Closely spaced rows may leave out the last step of a lap."""
    points, times, reference = path.points(path.positions), path.times, path.agent.reference
    angles = angles_of(path.agent.kind.type)
    turns = {
        name: 2 * np.pi * round((values[-1] - values[0]) / (2 * np.pi)) * (name in angles)
        for name, values in path.columns.items()
    }
    gap = float(np.linalg.norm(points[-1] - points[0] - [turns[name] for name in path.positions]))
    step = float(np.linalg.norm(points[-1] - points[-2]))
    lacks_a_step = len(times) >= ENOUGH_ROWS and step / 2 < gap < 2 * step
    if gap > path.tolerance and not lacks_a_step:
        raise InputError(
            f"{reference.place}: `laps` needs a closed path, but {path.origin} ends {gap:.3g} "
            f"from its start, and the tolerance is {path.tolerance:.3g}"
        )
    if laps * len(times) > MAX_LAP_ROWS:
        raise InputError(f"{reference.place}: the laps are over the limit of {MAX_LAP_ROWS:,} rows")
    count = len(times) - (not lacks_a_step)
    period = times[-1] + (gap / step * (times[-1] - times[-2]) if lacks_a_step else 0.0)
    lap, row = np.divmod(np.arange(laps * count + 1), count)
    columns = {name: values[row] + lap * turns[name] for name, values in path.columns.items()}
    return replace(path, times=times[row] + lap * period, columns=columns, lines=path.lines[row])


def without_spikes(path: GeneralPath) -> GeneralPath:
    distance = max(path.tolerance / 2, _DEVIATIONS * path.noise)
    if not (is_off := spikes(path.points(path.positions), distance)).any():
        return path
    count, line = int(is_off.sum()), path.lines[is_off.argmax()]
    words = f"left out {count} row{'s' * (count > 1)} far from the others, the first on line {line}"
    return path.rows(~is_off).with_note("spikes", count, words)


def check_recording(path: GeneralPath) -> None:
    """Refuse a recording that no smooth curve follows within the tolerance."""
    if path.tolerance < _MIN_DEVIATIONS * path.noise:
        raise InputError(
            f"{path.agent.reference.place}: {path.origin} has noise of about {path.noise:.2g}, "
            f"which no smooth plan follows within {path.tolerance:g}; raise `tolerance` to "
            f"{_DEVIATIONS * path.noise:.2g}, or leave it out"
        )
    durations = np.diff(path.times)
    steps = np.linalg.norm(np.diff(path.points(path.positions), axis=0), axis=1)
    usual = median_filter(steps / durations, 9, mode="mirror") * durations
    is_jump = (steps - usual > 2 * path.tolerance) & (steps > 4 * usual)
    is_jump &= steps > _JUMP * np.quantile(steps / durations, 0.95) * durations
    if is_jump.any():
        k = int(np.where(is_jump, steps, 0).argmax())
        raise InputError(
            f"{path.origin}:{path.lines[k + 1]}: the path jumps by {steps[k]:.2g} in "
            f"{durations[k]:.2g} s. Cut the file there, or give the reference a `tolerance` of "
            f"{0.7 * steps[k]:.2g} to smooth it over"
        )
