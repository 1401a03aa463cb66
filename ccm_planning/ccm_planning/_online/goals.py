"""From rest to a pose: by a turn, a straight line and a turn, or by arcs for a car."""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import region_of
from ccm_planning._online.fleet_trajectory import FleetTrajectory
from ccm_planning._online.onboard.approach import Approaches
from ccm_planning._online.table import piece
from ccm_planning._online.tracks import Tracks, at_rest, joined, limit_share, stretched

_NEAR_METRES, _NEAR_RADIANS, _NEAR_FOR_ARCS = 0.05, 0.02, 0.15
_AIMS, _METRES_FOR_A_RADIAN, _MOST_SHARE = 4, 0.5, 0.97


def _without_pauses(rows: Array) -> Array:
    moves = np.flatnonzero(np.abs(np.diff(rows, axis=0)).max(axis=1) > 1e-4)
    return rows[moves[0] : moves[-1] + 2] if len(moves) else rows[:1]


class Mover:
    def __init__(self, trajectory: FleetTrajectory, name: str) -> None:
        self.name, self.wheels, kind = (
            name,
            trajectory.wheels[name],
            trajectory.network.agents[name].kind,
        )
        self._approaches = Approaches([region_of(kind)], self.wheels, kind.radius)
        self.turning_radius = self._approaches.turning_radius

    def posed(self, row: Array, place: complex, heading: float) -> Array:
        """At rest there. A heading of NaN is that in which the robot gets there."""
        wheels, goal = self.wheels, at_rest(self.wheels, row)[0]
        way = place - complex(row[wheels.x], row[wheels.y])
        if math.isnan(heading):
            heading = float(np.angle(way)) if abs(way) > _NEAR_METRES else row[wheels.yaw]
        goal[[wheels.x, wheels.y, wheels.yaw]] = place.real, place.imag, heading
        return np.asarray(goal)

    def _by_arcs(self, state: Array, goal: Array) -> Array:
        """Its steering is smoothed, so it ends a little off, and aims again to make up for that."""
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
        """Three tracks from rest to rest: before it drives, as it drives, and after."""
        approaches, ends = self._approaches, (state.tolist(), goal.tolist())
        distance, angle = self.wheels.apart(*ends)
        if not approaches.is_within_reach(*ends):
            raise InputError(f"it is {distance:.3g} m from {self.name}, over 5 minutes' drive")
        slack = _NEAR_FOR_ARCS if self.turning_radius else _NEAR_RADIANS
        route = [] if distance <= _NEAR_METRES and angle <= slack else approaches.quickest(*ends)
        if self.turning_radius:
            rows = self._by_arcs(state, goal) if route else approaches.rows(*ends, [])
            rows = _without_pauses(rows)
            if limit_share(self.wheels, rows) > _MOST_SHARE:  # steering to near full lock
                rows = stretched(self.wheels, rows, 2 * len(rows))
            return [rows[:1], rows, rows[-1:]]
        line = next((k for k, leg in enumerate(route) if leg.distance), 0)
        cut = line + any(leg.distance for leg in route)
        stages = [state[None]]
        for legs in (route[:line], route[line:cut], route[cut:]):
            stages.append(_without_pauses(approaches.rows(stages[-1][-1].tolist(), ends[1], legs)))
        return stages[1:]


def moved(movers: Mapping[str, Mover], tracks: Tracks, goals: Mapping[str, Array]) -> Tracks:
    """The tracks, which end at rest, carried on to these poses. The robots drive together."""
    length = max(map(len, tracks.values()))
    stages = {name: mover.stages(tracks[name][-1], goals[name]) for name, mover in movers.items()}
    counts = [max(map(len, stage)) for stage in zip(*stages.values(), strict=True)]
    found = {}
    for name, (before, drive, after) in stages.items():
        wheels = movers[name].wheels
        parts = [piece(before, 0, counts[0]), stretched(wheels, drive, counts[1])]
        parts.append(piece(after, 0, counts[2]))
        found[name] = joined(wheels, [piece(tracks[name], 0, length), *parts])
    return found
