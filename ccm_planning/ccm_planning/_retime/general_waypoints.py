"""Times for the waypoints of a robot that is not wheeled."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent
from ccm_planning._clean.general_path import Route
from ccm_planning._common.structure import velocities_of

_CREEP = 0.05


def _usual_speed(agent: Agent) -> float:
    """The middle of the region's forward speeds, or else one unit a second."""
    drive = agent.kind.type.drive
    for field, bounds in zip(drive.odometry if drive else (), agent.kind.region, strict=False):
        if field == "linear_x" and bounds:
            return float(abs(bounds[0] + bounds[1]) or bounds[1]) / 2
    return 1.0


def timed(route: Route, speeds: Array | None) -> Route:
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


def on_one_clock(routes: Mapping[str, Route]) -> Iterator[tuple[str, Route]]:
    """Robots that share a file of waypoints reach each row together."""
    groups: dict[tuple[str, int], list[Route]] = {}
    for route in routes.values():
        if not route.is_timed:
            groups.setdefault((route.origin, len(route.times)), []).append(route)
    for group in groups.values():
        times = np.r_[0, np.cumsum(np.max([np.diff(route.times) for route in group], axis=0))]
        for route in group:
            if not np.allclose(times, route.times):
                yield route.agent.name, replace(route, times=times)
