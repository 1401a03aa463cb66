"""A robot's own progress through the station's plan."""

import math
from typing import NamedTuple

from ccm_core.internal import (
    LIVE_MARK,
    Plan,
    Share,
    Values,
    WheelKinematics,
    halting_room,
    pace_within,
)
from ccm_node_controller._tracking.follower import PathFollower, Setpoint
from ccm_planning.internal import SampledTrajectory

_CLOSING_RATE = 1.5  # 1/s, at which a gap to the station's progress is closed
_CATCHING_UP = 1.01  # the highest pace while it is closed
_MAX_BEHIND = 6.0  # s by which the robot's progress may trail the station's
_MAX_AHEAD = 1.0  # s by which it may lead, while the robot rests
_LAST_ROWS_SECONDS = 0.15  # short of the last row received, where the robot halts
_SAME_PLACE_METRES = 0.02  # within this distance ...
_SAME_PLACE_RADIANS = 0.05  # ... and this angle, a new run's reference is the old one


class ProgressBound(NamedTuple):
    """The progress past which a robot must not go, and who sets it."""

    progress: float
    waits_for: str = ""
    cause: str = ""


NO_BOUND = ProgressBound(math.inf)


def belongs(plan: Plan, share: Share) -> bool:
    if share.model_id:
        return plan.model_id == share.model_id
    return plan.design_id == share.design_id


def _is_same_plan(before: Plan, after: Plan) -> bool:
    """Whether a progress in the one means the same in the other. No two live runs are alike."""
    if before.model_id != after.model_id:
        return False
    is_live = before.run_id.endswith(LIVE_MARK) or after.run_id.endswith(LIVE_MARK)
    return not is_live or after.run_id in (before.run_id, before.run_id + LIVE_MARK)


class PlanProgress:
    """Where the plan can be slowed, a wheeled robot has a progress of its own.

    That follows the station's progress, but never passes the bound that its neighbours relay.
    """

    def __init__(self) -> None:
        self.plan: Plan | None = None
        self.run_id = ""
        """The run that the robot has joined; empty if none."""
        self.follower: PathFollower | None = None
        self.first_bound = -math.inf
        """The bound that is assumed of a neighbour that has not been heard in this run."""
        self.behind = 0.0
        self._trajectory = SampledTrajectory()
        self._joined = Plan()

    def hear(self, plan: Plan | None, wheels: WheelKinematics | None) -> None:
        before, self.plan = self.plan, plan
        if plan is None or before is None or not _is_same_plan(before, plan):
            self._trajectory = SampledTrajectory()
        if plan and wheels:
            self._trajectory.merge(plan.first_row, plan.rows, wheels.width)

    def forget(self) -> None:
        self.run_id, self.follower = "", None

    def _keeps_its_place(self, own: PathFollower, plan: Plan, wheels: WheelKinematics) -> bool:
        """Whether its own progress is still valid in a new run, in place of the station's."""
        progress, trajectory = own.clock.progress, self._trajectory
        if self.run_id.endswith(LIVE_MARK) or plan.run_id.endswith(LIVE_MARK) or plan.pace:
            return False
        if abs(progress - plan.progress) >= _MAX_BEHIND or not trajectory.covers(progress):
            return False
        distance, angle = wheels.apart(own.row, trajectory.at(progress))
        return distance <= _SAME_PLACE_METRES and angle <= _SAME_PLACE_RADIANS

    def join(self, wheels: WheelKinematics | None, time: float, margin: float) -> None:
        """Join the run of the plan that came last, unless the robot is already in it.

        The station sends the rows at the progress that it last heard of. If those are the wrong
        ones, the robot leaves its run, and so is sent the ones at the station's progress.
        """
        plan, own, trajectory = self.plan, self.follower, self._trajectory
        if plan is None:
            self.forget()
            return
        if plan.run_id == self.run_id and (own is None or own.trajectory is trajectory):
            return
        goes_on = own and own.trajectory is trajectory and plan.run_id == self.run_id + LIVE_MARK
        progress, pace = plan.progress, plan.pace
        if own and (goes_on or (wheels and self._keeps_its_place(own, plan, wheels))):
            progress, pace = own.clock.progress, own.clock.pace
        elif trajectory.rows and not trajectory.covers(progress):
            self.forget()
            return
        self.run_id, self._joined = plan.run_id, plan
        self.first_bound = progress + pace * (halting_room(pace, plan.braking) + margin)
        if goes_on:
            return
        self.follower, self.behind = None, 0.0
        if wheels and trajectory.rows:
            self.follower = PathFollower(wheels, trajectory, time, progress, pace)

    def remembers(self, share: Share) -> bool:
        """Whether its progress is that of an unfinished run of this share's model."""
        is_finished = self.plan is not None and self.plan.is_finished
        return bool(self.run_id) and belongs(self._joined, share) and not is_finished

    @property
    def progress(self) -> float:
        if self.follower:
            return self.follower.clock.progress
        return self.plan.progress if self.plan else 0.0

    def advance(self, time: float, state: Values, lead: float, reach: float) -> None:
        assert self.plan and self.follower
        plan = self.plan
        self.follower.advance(time, state, reach, plan.progress - _MAX_BEHIND)
        self.behind = plan.progress + plan.pace * lead - self.progress
        self._trajectory.forget_before(min(self.progress, plan.progress) - _MAX_BEHIND)

    def rest(self, time: float, state: Values) -> None:
        if self.plan and self.follower:
            middle = self.plan.progress
            self.follower.rest(time, state, middle - _MAX_BEHIND, middle + _MAX_AHEAD)
            self.behind = middle - self.progress

    def setpoint(self, bound: float) -> Setpoint:
        assert self.plan and self.follower
        plan, clock = self.plan, self.follower.clock
        closing = min(_CLOSING_RATE * self.behind, math.sqrt(plan.braking * abs(self.behind)))
        in_step = min(plan.pace + closing, _CATCHING_UP)
        room = min(bound, self.follower.trajectory.end - _LAST_ROWS_SECONDS) - clock.progress
        allowed = pace_within(room, clock.pace, plan.braking)
        trend = plan.pace_change if 0 < in_step < min(allowed, 1.0) else 0.0
        return self.follower.setpoint(min(in_step, allowed), plan.braking, trend)

    def own_bound(self, margin: float) -> float:
        """Its progress, plus room to halt in and a margin; less for a robot that lags."""
        if self.plan is None or self.follower is None:
            return self.progress + 2 * margin
        room = halting_room(self.follower.clock.pace, self.plan.braking) + margin
        return self.progress + self.follower.keeping_up * room
