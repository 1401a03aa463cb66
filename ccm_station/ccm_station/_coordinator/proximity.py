"""The station's watch over robots that do not hear each other."""

import math
from collections.abc import Iterator

import numpy as np

from ccm_core.internal import Array, Body
from ccm_model.internal import position_matrix
from ccm_planning.internal import FleetTrajectory
from ccm_station._coordinator.robot_registry import RobotRegistry

_MIN_RANGE = 2.0  # m from edge to edge, within which a robot is told of another
_RANGE_SECONDS = 4.0  # or the distance covered in this time at top speed, if that is more
_MAX_NEARBY = 8  # the nearest robots that one is told of
_MOVING_SECONDS = 2.0  # a robot silent for longer has stopped


class Proximity:
    """A wheeled robot is told who is near, brakes short of them, and so halts the plan.

    For other robots the station halts it, once a pair has lost half the room that it should have.
    """

    def __init__(self, trajectory: FleetTrajectory, earlier: "Proximity | None" = None) -> None:
        """Robots that have left the fleet stay in view, for as long as they report."""
        self._trajectory, agents = trajectory, trajectory.network.agents
        self._shapes: dict[str, tuple[Array, float]] = {**earlier._shapes} if earlier else {}
        for name, agent in agents.items():
            if agent.kind.radius:
                project = position_matrix(agent.kind.type.states, agent.kind.type.drive)
                self._shapes[name] = project, agent.kind.radius
        tops = (wheels.channels["linear_x"].top for wheels in trajectory.wheels.values())
        top = max((top for top in tops if top < math.inf), default=0.0)
        widest = max((radius for _, radius in self._shapes.values()), default=0.0)
        self._range = 2 * widest + max(_MIN_RANGE, _RANGE_SECONDS * top)
        self.nearby: dict[str, list[Body]] = {}
        self.crowded = ("", "")
        """A pair for which the plan must halt, if there is one."""

    def _pairs(self, places: dict[str, Array]) -> Iterator[tuple[str, str, float]]:
        """Robots within range of each other, both ways round, each robot's nearest first."""
        from scipy.spatial import KDTree

        names, points = list(places), np.array(list(places.values()))
        count = min(len(names), _MAX_NEARBY + 1)
        found = KDTree(points).query(points, count, distance_upper_bound=self._range)
        for name, distances, others in zip(names, *(part.tolist() for part in found), strict=True):
            for distance, other in zip(distances, others, strict=True):
                if distance < math.inf and names[other] != name:
                    yield name, names[other], distance

    def look(self, registry: RobotRegistry, row: Array, now: float) -> None:
        """`row` has the plan's present states."""
        trajectory, agents, shapes = self._trajectory, self._trajectory.network.agents, self._shapes
        places = {
            name: shapes[name][0] @ entry.state
            for name, entry in registry.items()
            if name in shapes
            and len(entry.state) == shapes[name][0].shape[1]
            and (name in agents or registry.age(name, now) < _MOVING_SECONDS)
        }
        self.nearby, self.crowded, wheeled = {}, ("", ""), trajectory.wheels
        for name, other, distance in self._pairs(places) if len(places) > 1 else ():
            touching = shapes[name][1] + shapes[other][1]
            is_level = abs(places[name][2] - places[other][2]) <= touching
            is_heard = name in agents and other in agents[name].neighbours and other in wheeled
            if name in wheeled and not is_heard and (other in wheeled or is_level):
                report, is_fresh = (
                    registry[other].report,
                    registry.age(other, now) < _MOVING_SECONDS,
                )
                vx, vy = (report.velocity if report and is_fresh else ()) or (0.0, 0.0)
                x, y = places[other][:2].tolist()
                body = Body(other, x, y, vx, vy, shapes[other][1])
                self.nearby.setdefault(name, []).append(body)
            if not trajectory.can_slow and name in agents and other in agents:
                first, second = (
                    shapes[n][0] @ row[trajectory.indexing.states[n]] for n in (name, other)
                )
                if distance - touching < min(math.dist(first, second) - touching, touching) / 2:
                    self.crowded = name, other
