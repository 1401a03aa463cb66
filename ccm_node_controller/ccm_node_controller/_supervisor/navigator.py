"""What a wheeled robot follows: its reference, or a way back to it, but never from afar."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ccm_core.internal import Body, Share, Wheels
from ccm_node_controller._tracking.approach import Approach
from ccm_node_controller._tracking.follower import PathFollower, Setpoint
from ccm_node_controller._tracking.plan_progress import PlanProgress
from ccm_planning.internal import Approaches, Trail

Values = Sequence[float]
_RESUME_SECONDS = 5.0
"""For so long, a resume waits for a measurement and a reference."""
_NEAR_ANGLE = 0.8
_TRAIL_SECONDS, _CAUGHT_UP_SECONDS = 20.0, 0.15
_SPEED_SHARE, _FASTEST_PACE = 0.8, 2.0


class Step(NamedTuple):
    """What is known at a measurement."""

    time: float
    state: Values
    target: Setpoint
    """As the planner or the station sent it."""
    lead: float
    """The seconds by which the measurement is newer than that."""
    limit: float
    """Of the progress."""
    bodies: Sequence[Body]
    is_hindered: bool
    """Whether the last command braked short of a robot."""


class Navigator:
    def __init__(self, share: Share, wheels: Wheels, plan_progress: PlanProgress) -> None:
        self._plan_progress, self._trail = plan_progress, Trail(wheels)
        self.adopt(share, wheels)
        self._approach: Approach | None = None
        self._catching_up: PathFollower | None = None
        self._resumed = -math.inf
        self.hold = ""
        """Why the robot holds until a resume, as in "it is 2 m from its reference"."""
        self.reach = wheels.hold_distance

    def adopt(self, share: Share, wheels: Wheels) -> None:
        regions = [gear.metric.region for gear in (share.law, share.law.reverse) if gear]
        self.wheels, self._approaches = wheels, Approaches(regions, wheels, share.radius)

    def set_reach(self, hold_distance: float) -> None:
        self.reach = hold_distance or self.wheels.hold_distance

    def resume(self, time: float) -> None:
        self.hold, self._resumed = "", time

    def begin_hold(self, cause: str) -> None:
        self.hold, self._resumed = cause, -math.inf
        self._approach = self._catching_up = None

    @property
    def is_rejoining(self) -> bool:
        return self._approach is not None

    @property
    def activity(self) -> str:
        """What it does in place of following its reference, if anything."""
        if self._approach and self._approach.in_the_way:
            return f"has no clear way back to its reference past {self._approach.in_the_way}"
        if self._approach:
            return "is on its way back to its reference"
        return "is catching up along its reference's path" * bool(self._catching_up)

    @property
    def follower(self) -> PathFollower | None:
        if self._approach:
            return self._approach.follower
        return self._catching_up or self._plan_progress.follower

    def rest(self, time: float, state: Values, target: Setpoint | None) -> None:
        """While there is no feedback. The state is empty if it is not known."""
        own = self._plan_progress.follower
        is_near = own and len(state) and not self.wheels.is_far(state, own.row, self.reach)
        self._plan_progress.rest(time, state if is_near and not self._approach else ())
        if self._approach:
            self._approach.pause()
        if self._catching_up:
            self._catching_up.rest(time)
        if target and not own:
            self._trail.add(time, *target[:2])

    def steer(self, step: Step) -> Setpoint | None:
        """None if the robot must come to rest."""
        plan_progress, wheels = self._plan_progress, self.wheels
        if not plan_progress.follower:
            self._trail.add(step.time, *step.target[:2])
        if self._catching_up and self._catching_up.course is not self._trail.course:
            self._approach = self._catching_up = None
        own = plan_progress.follower
        if self._approach and own and not self._is_near(self._approach.goal, own.row):
            self._approach = None  # the plan has changed
        if step.time - self._resumed < _RESUME_SECONDS:
            self._resumed = -math.inf
            self._find_way_back(step)
        if self.hold:
            return None
        if self._approach and self._approach.has_arrived:
            self._approach = None
        if self._approach:
            plan_progress.rest(step.time, ())
            if self._catching_up:
                self._catching_up.rest(step.time)
            aim = self._approach.steer(step.time, step.state, self.reach, *step[-2:])
        elif plan_progress.follower:
            plan_progress.advance(step.time, step.state, step.lead, self.reach)
            aim = plan_progress.aim(step.limit)
        else:
            aim = self._caught_up(step) or step.target
        if aim and wheels.is_far(step.state, aim[0], self.reach):
            distance, angle = wheels.apart(step.state, aim[0])
            self.begin_hold(
                f"it is {distance:.2f} m from its reference, over the limit of {self.reach:g} m"
                if distance > self.reach
                else f"it faces {math.degrees(angle):.0f} degrees away from its reference"
            )
            return None
        return aim

    def _is_near(self, state: Values, goal: Values) -> bool:
        distance, angle = self.wheels.apart(state, goal)
        return distance <= self.reach / 2 and angle <= _NEAR_ANGLE

    def _find_way_back(self, step: Step) -> None:
        """The plan waits for the robot. Any other reference runs on, and leaves a trail."""
        self._approach = self._catching_up = None
        follower = self._plan_progress.follower
        if follower is None:
            if self._is_near(step.state, step.target[0]):
                return
            progress = self._trail.nearest(step.state)
            follower = PathFollower(self.wheels, self._trail.course, step.time, progress)
            self._catching_up = follower
        if not self._approaches.is_within_reach(step.state, follower.row):
            distance = self.wheels.apart(step.state, follower.row)[0]
            self.begin_hold(f"it is {distance:.3g} m from its reference, too far for an approach")
        elif not self._is_near(step.state, follower.row):
            self._approach = Approach(self.wheels, self._approaches, follower.row)

    def _caught_up(self, step: Step) -> Setpoint | None:
        """The reference on the trail, until that reaches the planner's own."""
        if (follower := self._catching_up) is None:
            self._trail.keep(_TRAIL_SECONDS)
            return None
        follower.advance(step.time, step.state, self.reach)
        course, progress = follower.course, follower.clock.progress
        if (behind := course.end - progress) < _CAUGHT_UP_SECONDS:
            self._catching_up = None
            return None
        braking = self.wheels.braking
        rows = follower.row, course.at(progress + 1 / braking)
        fastest = max(_SPEED_SHARE * min(map(self.wheels.fastest_pace, rows)), 1.05)
        return follower.aim(min(1 + braking * behind / 2, fastest, _FASTEST_PACE), braking)
