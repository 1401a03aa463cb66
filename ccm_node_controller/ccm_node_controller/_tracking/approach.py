"""An approach: a way from where a robot stands back to its reference, round any other robots."""

import math
from collections.abc import Iterator, Sequence

from ccm_core.internal import Body, Values, WheelKinematics
from ccm_node_controller._tracking.follower import PathFollower, Setpoint
from ccm_planning.internal import ApproachPlanner, SampledTrajectory

_PATIENCE_SECONDS = 1.0  # stuck behind a robot, or with no route, before it searches again


class Approach:
    def __init__(self, wheels: WheelKinematics, approaches: ApproachPlanner, goal: Values) -> None:
        self._wheels, self._approaches, self.goal = wheels, approaches, goal
        self._search: Iterator[SampledTrajectory | str] = iter(())
        self._search_again = -math.inf
        self.follower: PathFollower | None = None
        self.in_the_way = ""

    @property
    def has_arrived(self) -> bool:
        return (
            self.follower is not None
            and self.follower.clock.progress >= self.follower.trajectory.end
        )

    def steer(
        self, time: float, state: Values, reach: float, bodies: Sequence[Body], is_hindered: bool
    ) -> Setpoint | None:
        """None while the robot must stand. `is_hindered` if it is braking short of a robot."""
        if self.follower and is_hindered and self.follower.stuck_for > _PATIENCE_SECONDS:
            self.follower = None
        if self.follower is None:
            found = next(self._search, None)
            if found is None and time >= self._search_again:
                self._search = self._approaches.search(state, self.goal, bodies)
                self._search_again = time + _PATIENCE_SECONDS
            if not isinstance(found, SampledTrajectory):
                self.in_the_way = found or self.in_the_way
                return None
            self.follower, self.in_the_way = PathFollower(self._wheels, found, time, pace=1.0), ""
        self.follower.advance(time, state, reach)
        return self.follower.setpoint(1.0, self._wheels.braking)

    def pause(self) -> None:
        """It plans anew from wherever the robot then stands."""
        self.follower, self._search = None, iter(())
