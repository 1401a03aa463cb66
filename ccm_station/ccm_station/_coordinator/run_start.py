"""Where a run begins: at the start of the plan, or where the robots are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ccm_core.internal import ROW_SECONDS, Array, ProgressReport
from ccm_model.internal import position_matrix
from ccm_planning.internal import OPEN_HORIZON, FleetTrajectory

_LAST_SECONDS = 1.0  # this near its end, a plan is started anew and not taken up


class RunStart(NamedTuple):
    progress: float = 0.0
    is_moving: bool = False
    needs_resume: bool = False


def _remoteness(
    trajectory: FleetTrajectory, reports: Mapping[str, ProgressReport], progress: float
) -> float:
    """How far the worst-placed wheeled robot is off the plan; 1 trips a protective stop."""
    row, worst = trajectory.row(round(progress / ROW_SECONDS)), 0.0
    for name, report in reports.items():
        if (wheels := trajectory.wheels.get(name)) and len(report.state) == wheels.size:
            distance, angle = wheels.apart(report.state, row[trajectory.columns[name]].tolist())
            worst = max(worst, distance / (report.hold_distance or math.inf), angle / (math.pi / 2))
    return worst


def progress_after_a_change(old: FleetTrajectory, new: FleetTrajectory, progress: float) -> float:
    """The same progress; or 0 for a new path whose start is nearer, or that would be over."""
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


def run_start(trajectory: FleetTrajectory, reports: Mapping[str, ProgressReport]) -> RunStart:
    """Robots that were in an unfinished run of this plan say how far it got.

    Otherwise their places may show it. That is a guess, so the plan waits for a resume.
    """
    remembered = [report.progress for report in reports.values() if report.run_id]
    if remembered and min(remembered) < trajectory.end - ROW_SECONDS:
        return RunStart(max(min(remembered), 0.0))
    if _remoteness(trajectory, reports, 0.0) <= 1:
        return RunStart(is_moving=not any(report.cause for report in reports.values()))
    times = np.arange(0, trajectory.end if trajectory.end < math.inf else OPEN_HORIZON, ROW_SECONDS)
    misfits = np.array([_remoteness(trajectory, reports, time) for time in times])
    # Of the laps of a closed path, the first.
    best = int(np.argmax(misfits <= misfits.min() + 0.05))
    if misfits[best] <= 0.5 and times[best] < trajectory.end - _LAST_SECONDS:
        return RunStart(float(times[best]), needs_resume=True)
    return RunStart()
