"""What a wheeled robot follows: its reference or a trail, or an approach that leads back to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ccm_core.internal import FOLLOW, Body, Hindrance, Share, Values, WheelKinematics
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._tracking.approach import Approach
from ccm_node_controller._tracking.follower import PathFollower, Setpoint
from ccm_node_controller._tracking.plan_progress import PlanProgress
from ccm_node_controller._tracking.trail_progress import TrailProgress
from ccm_planning.internal import ApproachPlanner, ReferenceHistory

_RESUME_SECONDS = 5.0  # for which a resume waits for a measurement and a reference
_NEAR_ANGLE = 0.8  # rad of heading error within which no approach is needed
_TRAIL_SECONDS = 20.0  # of a planner's past references that are kept, for catching up along
_CAUGHT_UP_SECONDS = 0.15  # behind the planner's reference, at which catching up ends
_SPEED_FRACTION = 0.8  # of the base's limits that catching up may use
_MAX_PACE = 2.0  # at which the trail is replayed


class Observation(NamedTuple):
    """What is known at a measurement."""

    time: float
    state: Values
    target: Setpoint
    """As the planner or the station sent it."""
    lead: float
    """The seconds by which the measurement is newer than the target."""
    progress_bound: float
    bodies: Sequence[Body]
    is_hindered: bool
    """Whether the last command braked short of a robot."""


class Navigator:
    def __init__(self, share: Share, wheels: WheelKinematics, plan_progress: PlanProgress) -> None:
        self.trail = TrailProgress(share, wheels) if share.role == FOLLOW else None
        self._plan_progress, self._history = self.trail or plan_progress, ReferenceHistory(wheels)
        self.adopt(share, wheels)
        self._approach: Approach | None = None
        self._catching_up: PathFollower | None = None
        self._resumed = -math.inf
        self.reach = wheels.hold_distance
        """The distance from its reference, in m, past which the robot makes a protective stop."""

    def adopt(self, share: Share, wheels: WheelKinematics) -> None:
        regions = [gear.metric.region for gear in (share.law, share.law.reverse) if gear]
        self.wheels, self._approaches = wheels, ApproachPlanner(regions, wheels, share.radius)

    def set_reach(self, hold_distance: float) -> None:
        self.reach = hold_distance or self.wheels.hold_distance

    def resume(self, time: float) -> None:
        self._resumed = time

    def abandon(self) -> None:
        """At a protective stop: drop any approach, and any resume that has not yet acted."""
        self._resumed = -math.inf
        self._approach = self._catching_up = None

    @property
    def is_approaching(self) -> bool:
        return self._approach is not None

    @property
    def activity(self) -> str:
        """What it does in place of following its reference, if anything."""
        if self._approach and self._approach.in_the_way:
            return f"has no clear way back to its reference past {self._approach.in_the_way}"
        if self._approach:
            return Hindrance.APPROACHING.value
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
        if target and not (own or self.trail):
            self._history.add(time, *target[:2])

    def steer(self, seen: Observation, is_stopped: bool) -> Setpoint | Reason | None:
        """The setpoint; or a reason for a protective stop; or None if the robot must stand."""
        plan_progress, wheels = self._plan_progress, self.wheels
        is_resumed = seen.time - self._resumed < _RESUME_SECONDS
        if self.trail and (lost := self.trail.begin(seen.time, seen.state, self.reach, is_resumed)):
            return Cause.NO_TRAIL(lost)
        if not plan_progress.follower:
            self._history.add(seen.time, *seen.target[:2])
        if self._catching_up and self._catching_up.trajectory is not self._history.trajectory:
            self._approach = self._catching_up = None
        own = plan_progress.follower
        if self._approach and own and not self._is_near(self._approach.goal, own.row):
            self._approach = None  # the plan has changed
        if is_resumed:
            self._resumed = -math.inf
            if trip := self._find_way_back(seen):
                return trip
        if is_stopped:
            return None
        if self._approach and self._approach.has_arrived:
            self._approach = None
        if self._approach:
            plan_progress.rest(seen.time, ())
            if self._catching_up:
                self._catching_up.rest(seen.time)
            setpoint = self._approach.steer(
                seen.time, seen.state, self.reach, seen.bodies, seen.is_hindered
            )
        elif plan_progress.follower:
            plan_progress.advance(seen.time, seen.state, seen.lead, self.reach)
            setpoint = plan_progress.setpoint(seen.progress_bound)
        else:
            setpoint = self._caught_up(seen) or seen.target
        if setpoint and wheels.is_far(seen.state, setpoint[0], self.reach):
            distance, angle = wheels.apart(seen.state, setpoint[0])
            if distance > self.reach:
                return Cause.FAR_AWAY(distance, self.reach)
            return Cause.FACING_AWAY(math.degrees(angle))
        return setpoint

    def _is_near(self, state: Values, goal: Values) -> bool:
        distance, angle = self.wheels.apart(state, goal)
        return distance <= self.reach / 2 and angle <= _NEAR_ANGLE

    def _find_way_back(self, seen: Observation) -> Reason | None:
        """The station's plan waits for the robot. Any other reference runs on, leaving a trail."""
        self._approach = self._catching_up = None
        follower = self._plan_progress.follower
        if follower is None:
            if self._is_near(seen.state, seen.target[0]):
                return None
            progress = self._history.nearest(seen.state)
            follower = PathFollower(self.wheels, self._history.trajectory, seen.time, progress)
            self._catching_up = follower
        if not self._approaches.is_within_reach(seen.state, follower.row):
            return Cause.BEYOND_APPROACH(self.wheels.apart(seen.state, follower.row)[0])
        if not self._is_near(seen.state, follower.row):
            self._approach = Approach(self.wheels, self._approaches, follower.row)
        return None

    def _caught_up(self, seen: Observation) -> Setpoint | None:
        """The reference on the trail, until that reaches the planner's own."""
        if (follower := self._catching_up) is None:
            self._history.keep(_TRAIL_SECONDS)
            return None
        follower.advance(seen.time, seen.state, self.reach)
        trajectory, progress = follower.trajectory, follower.clock.progress
        if (behind := trajectory.end - progress) < _CAUGHT_UP_SECONDS:
            self._catching_up = None
            return None
        braking = self.wheels.braking
        rows = follower.row, trajectory.at(progress + 1 / braking)
        fastest = max(_SPEED_FRACTION * min(map(self.wheels.fastest_pace, rows)), 1.05)
        return follower.setpoint(min(1 + braking * behind / 2, fastest, _MAX_PACE), braking)
