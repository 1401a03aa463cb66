"""Where a run begins: at the start of the plan, or where the robots are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, ProgressReport
from ccm_model.internal import position_matrix
from ccm_planning.internal import OPEN_HORIZON, FleetTrajectory

_LAST_SECONDS = 1.0


class Beginning(NamedTuple):
    progress: float = 0.0
    is_moving: bool = False
    needs_resume: bool = False


def _remoteness(
    trajectory: FleetTrajectory, standings: Mapping[str, ProgressReport], progress: float
) -> float:
    """Of the wheeled robot that is worst placed: 1 is as far as it may be and not hold."""
    row, worst = trajectory.row(round(progress / ROW_SECONDS)), 0.0
    for name, standing in standings.items():
        if (wheels := trajectory.wheels.get(name)) and len(standing.state) == wheels.size:
            distance, angle = wheels.apart(standing.state, row[trajectory.columns[name]].tolist())
            worst = max(
                worst, distance / (standing.hold_distance or math.inf), angle / (math.pi / 2)
            )
    return worst


def progress_after_a_change(old: FleetTrajectory, new: FleetTrajectory, progress: float) -> float:
    """The same time; but another path starts anew, if its start is nearer or it would be over."""
    if not new.network.files or {*new.network.files.values()} == {*old.network.files.values()}:
        return progress
    if progress > new.end - _LAST_SECONDS:
        return 0.0

    def places(trajectory: FleetTrajectory, time: float) -> Array:
        row, agents = trajectory.at(time), trajectory.network.agents
        types = {n: agents[n].kind.type for n in old.network.agents if n in new.network.agents}
        parts = trajectory.indexing.states
        return np.array(
            [position_matrix(t.states, t.drive) @ row[parts[n]] for n, t in types.items()]
        )

    here = places(old, progress)
    return min((progress, 0.0), key=lambda time: np.abs(places(new, time) - here).max(initial=0))


def beginning(trajectory: FleetTrajectory, standings: Mapping[str, ProgressReport]) -> Beginning:
    """Robots that were in an unfinished run of this plan say how far it got.

    Otherwise their places may show it. That is a guess, so the plan waits for a resume.
    """
    remembered = [standing.progress for standing in standings.values() if standing.run_id]
    if remembered and min(remembered) < trajectory.end - ROW_SECONDS:
        return Beginning(max(min(remembered), 0.0))
    if _remoteness(trajectory, standings, 0.0) <= 1:
        return Beginning(is_moving=not any(standing.cause for standing in standings.values()))
    times = np.arange(0, trajectory.end if trajectory.end < math.inf else OPEN_HORIZON, ROW_SECONDS)
    misfits = np.array([_remoteness(trajectory, standings, time) for time in times])
    # Of the laps of a closed path, the first.
    best = int(np.argmax(misfits <= misfits.min() + 0.05))
    if misfits[best] <= 0.5 and times[best] < trajectory.end - _LAST_SECONDS:
        return Beginning(float(times[best]), needs_resume=True)
    return Beginning()
