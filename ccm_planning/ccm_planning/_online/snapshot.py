"""A snapshot of the running fleet, and its plan as one trajectory for each robot."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.motion import Trajectories, at_rest, to_rest
from ccm_planning._online.plan_table import PlanTable, piece
from ccm_planning._planner import references_of

_ON_ITS_REFERENCE = 0.03  # m and rad, within which a robot is taken to be at its reference


class FleetSnapshot(NamedTuple):
    """The state of the fleet from which replanning starts."""

    trajectory: FleetTrajectory
    progress: float
    switch_row: int  # the first row that may change
    at_rest: Mapping[str, tuple[float, Sequence[float]]]
    """Each robot's own progress and its state if the fleet is at rest, and else empty."""


def resting(plan: FleetTrajectory, name: str, row: Array, state: Sequence[float]) -> Array:
    """One row at rest: at the robot's reference if that is near, since it has no noise."""
    wheels, row = plan.wheels[name], row.copy()
    if len(state) == wheels.size and max(wheels.apart(state, row.tolist())) > _ON_ITS_REFERENCE:
        pose = [wheels.x, wheels.y, wheels.yaw]
        row[pose] = np.array(wheels.unwound(state, row.tolist()))[pose]
    return at_rest(wheels, row)


def resting_trajectory(
    plan: FleetTrajectory, states: Mapping[str, Sequence[float]]
) -> FleetTrajectory:
    """A live plan in which the robots stay where they are."""
    trajectories = {
        name: resting(plan, name, plan.start[columns], states.get(name, ()))
        for name, columns in plan.columns.items()
    }
    return plan.live(PlanTable(0, trajectories, plan.columns, plan.size, {}))


def running_trajectories(snapshot: FleetSnapshot, first: int) -> Trajectories:
    """The plan from row `first`. A model's plan brakes at its end, or else in ten minutes."""
    plan, start = snapshot.trajectory, snapshot.switch_row - first
    references, end = plan.references, plan.references.end
    if isinstance(references, PlanTable):
        skipped, old = first - references.first, references.trajectories
        return {n: piece(rows, skipped, max(len(rows), skipped + 1)) for n, rows in old.items()}
    if end == math.inf:  # these are integrated on demand, and another thread is using them
        references, end = references_of(plan.network, 0), snapshot.progress + OPEN_HORIZON
    indices = np.arange(first, 1 + int(end / ROW_SECONDS + 1e-6), dtype=float)
    rows, found = references.sample(indices * ROW_SECONDS), {}
    for name, columns in plan.columns.items():
        own = rows[:, columns]
        own = own[: 2 + np.flatnonzero(np.diff(own, axis=0).any(axis=1)).max(initial=-1)]
        tail = to_rest(plan.wheels, {name: piece(own, start, max(len(own), start + 1))})[name]
        found[name] = np.vstack([piece(own, 0, start), tail])
    return found
