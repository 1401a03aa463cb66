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
from ccm_model.internal import Agent, Samples, region_of
from ccm_planning._references.routes.noise import ENOUGH_ROWS, Grain, grain_of, spikes
from ccm_planning._references.routes.roles import angles_of, outputs_among, velocities_of

_TOLERANCE, _SHARE_OF_THE_SIZE, _DEVIATIONS = 0.05, 0.02, 7.0
_RECORDING_STEP, _MOST_NOISE, _LEAST_DEVIATIONS = 0.25, 0.01, 5.0
_JUMP = 4.0
_WRAP, _CREEP, _MOST_ROWS, _LONGEST_SECONDS = 5.5, 0.05, 5_000_000, 1e6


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


def _unwound(route: Route) -> Route:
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


def _usual_speed(agent: Agent) -> float:
    """The middle of the region's forward speeds, or else one unit a second."""
    drive = agent.kind.type.drive
    for field, bounds in zip(drive.odometry if drive else (), agent.kind.region, strict=False):
        if field == "linear_x" and bounds:
            return float(abs(bounds[0] + bounds[1]) or bounds[1]) / 2
    return 1.0


def _timed(route: Route, speeds: Array | None) -> Route:
    """Waypoints. A repeated one is passed once, and a turn on the spot counts as a distance."""
    own = route.agent.kind.type
    if speeds is None and (parts := velocities_of(own, route.places)):
        is_given = all(name in route.columns and name not in route.outputs for name in parts)
        speeds = np.linalg.norm(route.points(parts), axis=1) if is_given else None
    along, whole = (
        np.linalg.norm(np.diff(route.points(names), axis=0), axis=1)
        for names in (route.places, route.outputs)
    )
    is_new = np.r_[True, whole > 1e-9 * whole.max()]
    if is_new.sum() < 2:
        raise InputError(f"{route.origin}: every waypoint is in one place, and there are no times")
    steps = (np.where(along > 1e-9 * whole, along, whole) if own.drive else whole)[is_new[1:]]
    if speeds is None:
        speed = _usual_speed(route.agent)
        return replace(route.rows(is_new), times=np.r_[0, np.cumsum(steps)] / speed, speed=speed)
    if not (speeds := np.abs(speeds)).any():
        raise InputError(f"{route.origin}: every speed is zero, and there are no times")
    means = ((speeds[:-1] + speeds[1:]) / 2)[is_new[1:]]
    means = np.where(means > 0, means, max(speeds.mean() / 2, _CREEP * speeds.max()))
    steps = np.where(along > 1e-9 * whole, along, whole)[is_new[1:]]
    return replace(route.rows(is_new), times=np.r_[0, np.cumsum(steps / means)])


def _repeated(route: Route, laps: int) -> Route:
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


def _without_spikes(route: Route) -> Route:
    distance = max(route.tolerance / 2, _DEVIATIONS * route.noise)
    if not (is_off := spikes(route.points(route.places), distance)).any():
        return route
    count, line = int(is_off.sum()), route.lines[is_off.argmax()]
    words = f"left out {count} row{'s' * (count > 1)} far from the others, the first on line {line}"
    return route.rows(~is_off).saying("spikes", count, words)


def _check_recording(route: Route) -> None:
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


def route_of(agent: Agent, samples: Samples) -> Route:
    reference, times = agent.reference, samples.times
    if any(reference.offset):
        raise InputError(
            f"{reference.place}: `offset` is for wheeled robots; give {agent.name} a file of its "
            f"own, or columns such as {agent.name}.{agent.kind.type.states[0]}"
        )
    lines = np.asarray(samples.lines)
    if times is None:
        route = Route(agent, np.zeros(len(lines)), samples.columns, lines, False)
        route = _timed(_unwound(route), samples.speeds)
    else:
        if (is_stuck := np.diff(times) <= 0).any():
            line = lines[is_stuck.argmax() + 1]
            raise InputError(f"{reference.file}:{line}: the time does not increase")
        elapsed = times - times[0] if samples.elapsed is None else samples.elapsed
        route = _unwound(Route(agent, elapsed, samples.columns, lines, True))
        if samples.speeds is not None:
            route = route.saying("speeds", 0, "the times set the pace, so the speeds are not used")
    if route.noise:
        _check_recording(route := _without_spikes(route))
    route = _repeated(route, reference.laps) if reference.laps > 1 else route
    if not route.times[-1] < _LONGEST_SECONDS:
        raise InputError(
            f"{route.origin}: the path takes {route.times[-1]:.3g} s, over the limit of "
            f"{_LONGEST_SECONDS:,.0f} s; are its times in seconds?"
        )
    return route
