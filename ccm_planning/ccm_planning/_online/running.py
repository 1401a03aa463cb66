"""The plan that runs, as each robot's track; and robots that stand."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.table import PlanTable, piece
from ccm_planning._online.tracks import Tracks, at_rest, to_rest
from ccm_planning._planner import references_of

_ON_ITS_REFERENCE = 0.03


class Situation(NamedTuple):
    trajectory: FleetTrajectory
    progress: float
    splice: int
    """The first row that may change."""
    standing: Mapping[str, tuple[float, Sequence[float]]]
    """Each robot's own progress and its state if the fleet is at rest, and else empty."""


def resting(trajectory: FleetTrajectory, name: str, row: Array, state: Sequence[float]) -> Array:
    """The track of a robot that stands: at its reference, which has no noise, if that is near."""
    wheels, row = trajectory.wheels[name], row.copy()
    if len(state) == wheels.size and max(wheels.apart(state, row.tolist())) > _ON_ITS_REFERENCE:
        pose = [wheels.x, wheels.y, wheels.yaw]
        row[pose] = np.array(wheels.unwound(state, row.tolist()))[pose]
    return at_rest(wheels, row)


def resting_trajectory(
    trajectory: FleetTrajectory, states: Mapping[str, Sequence[float]]
) -> FleetTrajectory:
    """A live plan in which the robots stay where they are."""
    tracks = {
        name: resting(trajectory, name, trajectory.start[columns], states.get(name, ()))
        for name, columns in trajectory.columns.items()
    }
    return trajectory.live(PlanTable(0, tracks, trajectory.columns, trajectory.size, {}))


def running_tracks(situation: Situation, first: int) -> Tracks:
    """From that row. A model's plan goes on to its end, or for ten minutes, and brakes there."""
    trajectory, start = situation.trajectory, situation.splice - first
    references, end = trajectory.references, trajectory.references.end
    if isinstance(references, PlanTable):
        skipped, tracks = first - references.first, references.tracks
        return {n: piece(rows, skipped, max(len(rows), skipped + 1)) for n, rows in tracks.items()}
    if end == math.inf:  # integrated, and in use on another thread
        references, end = references_of(trajectory.network, 0), situation.progress + OPEN_HORIZON
    indices = np.arange(first, 1 + int(end / ROW_SECONDS + 1e-6), dtype=float)
    rows, found = references.sample(indices * ROW_SECONDS), {}
    for name, columns in trajectory.columns.items():
        own = rows[:, columns]
        own = own[: 2 + np.flatnonzero(np.diff(own, axis=0).any(axis=1)).max(initial=-1)]
        tail = to_rest(trajectory.wheels, {name: piece(own, start, max(len(own), start + 1))})[name]
        found[name] = np.vstack([piece(own, 0, start), tail])
    return found
