"""Driving from rest to a goal pose: by a turn, a straight line and a turn, or by arcs for a car."""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import region_of
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.motion import Trajectories, at_rest, joined, limit_fraction, stretched
from ccm_planning._online.onboard.approach import ApproachPlanner
from ccm_planning._online.plan_table import piece

_NEAR_METRES = 0.05  # a robot this near its goal has arrived
_NEAR_RADIANS = 0.02  # likewise, in heading
_NEAR_FOR_ARCS = 0.15  # rad, the same for a robot that cannot turn on the spot
_AIMS = 4  # iterations that correct a car's aim
_METRES_FOR_A_RADIAN = 0.5  # the weight of heading in the error of an aim
_MAX_FRACTION = 0.97  # of a limit; a car that comes nearer drives at half the speed


def _without_pauses(rows: Array) -> Array:
    moves = np.flatnonzero(np.abs(np.diff(rows, axis=0)).max(axis=1) > 1e-4)
    return rows[moves[0] : moves[-1] + 2] if len(moves) else rows[:1]


class GoalPlanner:
    """Plans one robot's motion from rest to a goal pose."""

    def __init__(self, plan: FleetTrajectory, name: str) -> None:
        self.name, self.wheels, kind = name, plan.wheels[name], plan.network.agents[name].kind
        self._approaches = ApproachPlanner([region_of(kind)], self.wheels, kind.radius)
        self.turning_radius = self._approaches.turning_radius

    def row_at(self, row: Array, place: complex, heading: float) -> Array:
        """The row at rest at this pose. A heading of NaN means the direction of travel."""
        wheels, goal = self.wheels, at_rest(self.wheels, row)[0]
        offset = place - complex(row[wheels.x], row[wheels.y])
        if math.isnan(heading):
            heading = float(np.angle(offset)) if abs(offset) > _NEAR_METRES else row[wheels.yaw]
        goal[[wheels.x, wheels.y, wheels.yaw]] = place.real, place.imag, heading
        return np.asarray(goal)

    def _by_arcs(self, state: Array, goal: Array) -> Array:
        """Smoothed steering misses the goal slightly, so correct the aim and keep the best try."""
        pose, aim, tried = [self.wheels.x, self.wheels.y, self.wheels.yaw], goal.copy(), []
        for _ in range(_AIMS):
            ends = state.tolist(), aim.tolist()
            rows = self._approaches.rows(*ends, self._approaches.quickest(*ends))
            miss = goal[pose] - rows[-1, pose]
            miss[2] = math.remainder(miss[2], math.tau)
            tried.append((math.hypot(*miss[:2], _METRES_FOR_A_RADIAN * miss[2]), rows))
            aim[pose] += miss
        return min(tried, key=lambda pair: pair[0])[1]

    def stages(self, state: Array, goal: Array) -> list[Array]:
        """Three trajectories from rest to rest: the first turn, the drive and the last turn."""
        approaches, ends = self._approaches, (state.tolist(), goal.tolist())
        distance, angle = self.wheels.apart(*ends)
        if not approaches.is_within_reach(*ends):
            raise InputError(f"it is {distance:.3g} m from {self.name}, over 5 minutes' drive")
        slack = _NEAR_FOR_ARCS if self.turning_radius else _NEAR_RADIANS
        route = [] if distance <= _NEAR_METRES and angle <= slack else approaches.quickest(*ends)
        if self.turning_radius:
            rows = self._by_arcs(state, goal) if route else approaches.rows(*ends, [])
            rows = _without_pauses(rows)
            if limit_fraction(self.wheels, rows) > _MAX_FRACTION:  # steering to near full lock
                rows = stretched(self.wheels, rows, 2 * len(rows))
            return [rows[:1], rows, rows[-1:]]
        line = next((k for k, segment in enumerate(route) if segment.distance), 0)
        cut = line + any(segment.distance for segment in route)
        stages = [state[None]]
        for segments in (route[:line], route[line:cut], route[cut:]):
            rows = approaches.rows(stages[-1][-1].tolist(), ends[1], segments)
            stages.append(_without_pauses(rows))
        return stages[1:]


def drive_to(
    planners: Mapping[str, GoalPlanner], trajectories: Trajectories, goals: Mapping[str, Array]
) -> Trajectories:
    """Extend trajectories that end at rest to these goals. The robots drive each stage together."""
    length = max(map(len, trajectories.values()))
    stages = {n: planner.stages(trajectories[n][-1], goals[n]) for n, planner in planners.items()}
    counts = [max(map(len, stage)) for stage in zip(*stages.values(), strict=True)]
    found = {}
    for name, (before, drive, after) in stages.items():
        wheels = planners[name].wheels
        parts = [piece(before, 0, counts[0]), stretched(wheels, drive, counts[1])]
        parts.append(piece(after, 0, counts[2]))
        found[name] = joined(wheels, [piece(trajectories[name], 0, length), *parts])
    return found
