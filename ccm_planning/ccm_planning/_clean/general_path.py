"""One agent's rows made ready for a curve: unwound, timed and repeated."""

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
from ccm_planning._clean.noise_per_column import ENOUGH_ROWS, Grain, grain_of, spikes
from ccm_planning._common.structure import angles_of, outputs_among

_TOLERANCE, _SHARE_OF_THE_SIZE, _DEVIATIONS = 0.05, 0.02, 7.0
_RECORDING_STEP, _MOST_NOISE, _LEAST_DEVIATIONS = 0.25, 0.01, 5.0
_JUMP = 4.0
_WRAP, _MOST_ROWS = 5.5, 5_000_000


class Change(NamedTuple):
    """A note. Of those on one topic in one file, the user is told the largest."""

    topic: str
    size: float
    words: str


@dataclass(frozen=True, eq=False)
class Route:
    agent: Agent
    times: Array
    """From 0, and increasing."""
    columns: Mapping[str, Array]
    lines: NDArray[np.int_]
    is_timed: bool
    """Whether the times are the file's."""
    speed: float = 0.0
    """That at which ccm timed it, if it had neither times nor speeds."""
    changes: tuple[Change, ...] = ()

    @property
    def origin(self) -> str:
        return self.agent.reference.file or ""

    @property
    def outputs(self) -> tuple[str, ...]:
        return outputs_among(self.agent.kind.type, tuple(self.columns))

    @property
    def places(self) -> tuple[str, ...]:
        """The outputs that the tolerance is for: no angles, unless all are."""
        angles = angles_of(self.agent.kind.type)
        return tuple(name for name in self.outputs if name not in angles) or self.outputs

    def points(self, names: Iterable[str]) -> Array:
        return np.column_stack([self.columns[name] for name in names])

    def grain(self, names: Iterable[str]) -> Grain:
        """What looks like noise in a few rows that lie far apart is their zigzag."""
        found = grain_of(self.times, points := self.points(names))
        is_dense = self.is_timed and np.median(np.diff(self.times)) <= _RECORDING_STEP
        is_slight = found.noise <= _MOST_NOISE * np.ptp(points, axis=0).max()
        return found if is_dense or is_slight else found._replace(noise=0.0)

    @cached_property
    def noise(self) -> float:
        return self.grain(self.places).noise

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.points(self.places), axis=0).max())

    @property
    def tolerance(self) -> float:
        return self.agent.reference.tolerance or usual_tolerance(self.size, self.noise)

    def rows(self, kept: NDArray[np.bool_] | NDArray[np.int_]) -> "Route":
        columns = {name: values[kept] for name, values in self.columns.items()}
        return replace(self, times=self.times[kept], columns=columns, lines=self.lines[kept])

    def saying(self, topic: str, size: float, words: str) -> "Route":
        return replace(self, changes=(*self.changes, Change(topic, size, words)))


def usual_tolerance(size: float, noise: float) -> float:
    return max(min(_TOLERANCE, _SHARE_OF_THE_SIZE * size), _DEVIATIONS * noise)


def unwound(route: Route) -> Route:
    """A joint that stays inside its region may swing by more than half a turn between rows."""
    own, columns = route.agent.kind.type, dict(route.columns)
    ranges = zip(own.states, region_of(route.agent.kind), route.agent.initial, strict=True)
    for name, (low, high), start in ranges:
        if name not in angles_of(own) or (values := columns.get(name)) is None:
            continue
        is_inside = -np.inf < low <= values.min() and values.max() <= high
        if is_inside and np.abs(np.diff(values)).max() < _WRAP:
            continue
        columns[name] = np.unwrap(values) - 2 * np.pi * round((values[0] - start) / (2 * np.pi))
    return replace(route, columns=columns)


def with_laps(route: Route, laps: int) -> Route:
    """Close rows may leave out the last step of a lap."""
    points, times, reference = route.points(route.places), route.times, route.agent.reference
    angles = angles_of(route.agent.kind.type)
    turns = {
        name: 2 * np.pi * round((values[-1] - values[0]) / (2 * np.pi)) * (name in angles)
        for name, values in route.columns.items()
    }
    gap = float(np.linalg.norm(points[-1] - points[0] - [turns[name] for name in route.places]))
    step = float(np.linalg.norm(points[-1] - points[-2]))
    lacks_a_step = len(times) >= ENOUGH_ROWS and step / 2 < gap < 2 * step
    if gap > route.tolerance and not lacks_a_step:
        raise InputError(
            f"{reference.place}: `laps` needs a closed path, but {route.origin} ends {gap:.3g} "
            f"from its start, and the tolerance is {route.tolerance:.3g}"
        )
    if laps * len(times) > _MOST_ROWS:
        raise InputError(f"{reference.place}: the laps are over the limit of {_MOST_ROWS:,} rows")
    count = len(times) - (not lacks_a_step)
    period = times[-1] + (gap / step * (times[-1] - times[-2]) if lacks_a_step else 0.0)
    lap, row = np.divmod(np.arange(laps * count + 1), count)
    columns = {name: values[row] + lap * turns[name] for name, values in route.columns.items()}
    return replace(route, times=times[row] + lap * period, columns=columns, lines=route.lines[row])


def without_spikes(route: Route) -> Route:
    distance = max(route.tolerance / 2, _DEVIATIONS * route.noise)
    if not (is_off := spikes(route.points(route.places), distance)).any():
        return route
    count, line = int(is_off.sum()), route.lines[is_off.argmax()]
    words = f"left out {count} row{'s' * (count > 1)} far from the others, the first on line {line}"
    return route.rows(~is_off).saying("spikes", count, words)


def check_recording(route: Route) -> None:
    """Refuse one that no smooth curve follows within the tolerance."""
    if route.tolerance < _LEAST_DEVIATIONS * route.noise:
        raise InputError(
            f"{route.agent.reference.place}: {route.origin} has noise of about {route.noise:.2g}, "
            f"which no smooth plan follows within {route.tolerance:g}; raise `tolerance` to "
            f"{_DEVIATIONS * route.noise:.2g}, or leave it out"
        )
    durations = np.diff(route.times)
    steps = np.linalg.norm(np.diff(route.points(route.places), axis=0), axis=1)
    usual = median_filter(steps / durations, 9, mode="mirror") * durations
    is_jump = (steps - usual > 2 * route.tolerance) & (steps > 4 * usual)
    if (
        is_jump := is_jump & (steps > _JUMP * np.quantile(steps / durations, 0.95) * durations)
    ).any():
        k = int(np.where(is_jump, steps, 0).argmax())
        raise InputError(
            f"{route.origin}:{route.lines[k + 1]}: the path jumps by {steps[k]:.2g} in "
            f"{durations[k]:.2g} s. Cut the file there, or give the reference a `tolerance` of "
            f"{0.7 * steps[k]:.2g} to smooth it over"
        )
