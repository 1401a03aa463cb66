"""Times for the waypoints of a robot that is not wheeled."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent
from ccm_planning._clean.general_path import GeneralPath
from ccm_planning._common.structure import velocities_of

_MIN_SPEED_FRACTION = 0.05  # of the top speed, between two waypoints that both have speed 0


def _usual_speed(agent: Agent) -> float:
    """The middle of the region's forward speeds, or else one unit a second."""
    drive = agent.kind.type.drive
    for field, bounds in zip(drive.odometry if drive else (), agent.kind.region, strict=False):
        if field == "linear_x" and bounds:
            return float(abs(bounds[0] + bounds[1]) or bounds[1]) / 2
    return 1.0


def timed(path: GeneralPath, speeds: Array | None) -> GeneralPath:
    """Time the waypoints. A repeated one is passed once; a turn on the spot counts as distance."""
    own = path.agent.kind.type
    if speeds is None and (parts := velocities_of(own, path.positions)):
        is_given = all(name in path.columns and name not in path.outputs for name in parts)
        speeds = np.linalg.norm(path.points(parts), axis=1) if is_given else None
    along, whole = (
        np.linalg.norm(np.diff(path.points(names), axis=0), axis=1)
        for names in (path.positions, path.outputs)
    )
    is_new = np.r_[True, whole > 1e-9 * whole.max()]
    if is_new.sum() < 2:
        raise InputError(f"{path.origin}: every waypoint is in one place, and there are no times")
    steps = (np.where(along > 1e-9 * whole, along, whole) if own.drive else whole)[is_new[1:]]
    if speeds is None:
        speed = _usual_speed(path.agent)
        return replace(path.rows(is_new), times=np.r_[0, np.cumsum(steps)] / speed, speed=speed)
    if not (speeds := np.abs(speeds)).any():
        raise InputError(f"{path.origin}: every speed is zero, and there are no times")
    means = ((speeds[:-1] + speeds[1:]) / 2)[is_new[1:]]
    means = np.where(means > 0, means, max(speeds.mean() / 2, _MIN_SPEED_FRACTION * speeds.max()))
    steps = np.where(along > 1e-9 * whole, along, whole)[is_new[1:]]
    return replace(path.rows(is_new), times=np.r_[0, np.cumsum(steps / means)])


def synchronised(paths: Mapping[str, GeneralPath]) -> Iterator[tuple[str, GeneralPath]]:
    """Retime robots that share a file of waypoints, so that they reach each row together."""
    groups: dict[tuple[str, int], list[GeneralPath]] = {}
    for path in paths.values():
        if not path.is_timed:
            groups.setdefault((path.origin, len(path.times)), []).append(path)
    for group in groups.values():
        times = np.r_[0, np.cumsum(np.max([np.diff(path.times) for path in group], axis=0))]
        for path in group:
            if not np.allclose(times, path.times):
                yield path.agent.name, replace(path, times=times)
