"""Between a robot's references and its feedback: the fleet's pace, the holds, and other robots."""

import math
from collections.abc import Sequence

from ccm_core.internal import (
    Body,
    Mode,
    Motion,
    Plan,
    ProgressReport,
    Share,
    Wheels,
    pace_within,
    wheels_of,
)
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.navigator import Navigator, Step
from ccm_node_controller._tracking.collision_monitor import CollisionMonitor
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Neighbours
from ccm_node_controller._tracking.plan_progress import (
    NO_BOUND,
    PlanProgress,
    ProgressBound,
    belongs,
)

Values = Sequence[float]
STOPPED, _LAGS = "is stopped", "lags"
_LEAST_MARGIN = 0.5
_YIELD_AFTER_SECONDS, _YIELDED_SECONDS = 2.0, 3.0
"""A robot that stands behind another lets the plan go on a little, which may clear its way."""
_NOTICEABLE_PACE = 0.8


class ReferenceGovernor:
    """Only a wheeled robot has a `navigator`. Any other follows its references as they come."""

    def __init__(self, agent: str, neighbours: Neighbours, settings: ControllerSettings) -> None:
        self._agent, self._neighbours, self.settings = agent, neighbours, settings
        self._share: Share | None = None
        self.wheels: Wheels | None = None
        self.start_afresh()

    def start_afresh(self) -> None:
        self.plan_progress, self._is_sound, self._granted = PlanProgress(), True, -math.inf
        self._hindrance = ""
        """Why the robot does not move, as in "is stopped"."""
        self.navigator: Navigator | None = None
        self.collisions: CollisionMonitor | None = None
        if self._share and self.wheels:
            self.navigator = Navigator(self._share, self.wheels, self.plan_progress)
            self.collisions = CollisionMonitor(self.wheels, self._share.radius)

    def adopt(self, share: Share, motion: Motion) -> None:
        is_alike = self._share is not None and self._share.law.drive == share.law.drive
        self._share, self.wheels = share, wheels_of(share.law.drive, motion.channels)
        if not is_alike:
            self.start_afresh()
        elif self.navigator and self.wheels:
            self.navigator.adopt(share, self.wheels)
            self.collisions = CollisionMonitor(self.wheels, share.radius)

    @property
    def _margin(self) -> float:
        return max(_LEAST_MARGIN, 2 * self.settings.neighbour_timeout)

    @property
    def hold(self) -> str:
        return self.navigator.hold if self.navigator else ""

    @property
    def is_mismatched(self) -> bool:
        plan = self.plan_progress.plan
        return bool(plan and self._share and not belongs(plan, self._share))

    def hear(self, plan: Plan | None, time: float) -> None:
        """With each reference. A planner of the user's own sends no plan."""
        if self._share is None:
            return
        is_own = plan is None or belongs(plan, self._share)
        wheels = self.wheels if is_own else None
        self._is_sound = plan is None or plan.is_sound(wheels.width if wheels else 1)
        if self._is_sound:
            self.plan_progress.hear(plan, wheels)
            if is_own:
                self.plan_progress.join(wheels, time, self._margin)

    def objection(self) -> tuple[Mode, str] | None:
        """Why the plan allows no feedback, if it does not."""
        plan = self.plan_progress.plan
        if not self._is_sound:
            return Mode.SAFE, "the reference's plan is malformed"
        if plan and plan.run_id != self.plan_progress.run_id:
            if self.is_mismatched:
                return Mode.WAITING, "the plan is for another model than its design"
            return Mode.WAITING, "its part of the plan has not come yet"
        if plan and plan.holds:
            return Mode.WAITING, "the plan has halted, and asks for the safe command"
        return None

    def rest(self, hindrance: str, time: float, state: Values, target: Setpoint | None) -> None:
        """While there is no feedback. The state is empty if it is not known."""
        self._hindrance = hindrance
        if self.navigator:
            self.navigator.set_reach(self.settings.hold_distance)
            self.navigator.rest(time, state, target)

    def steer(
        self, time: float, state: Values, target: Setpoint, lead: float, delay: float, now: float
    ) -> Setpoint | None:
        """What to follow; None if the robot must come to rest."""
        self._hindrance, plan = "", self.plan_progress.plan
        navigator, collisions, wheels = self.navigator, self.collisions, self.wheels
        if not (navigator and collisions and wheels):
            return target
        bodies: list[Body] = [*self._neighbours.bodies(now), *(plan.nearby if plan else ())]
        collisions.look((state[wheels.x], state[wheels.y], state[wheels.yaw]), bodies, delay)
        limit = -math.inf if self.is_mismatched else self._neighbours_bound(now).progress
        navigator.set_reach(self.settings.hold_distance)
        aim = navigator.steer(
            Step(time, state, target, lead, limit, bodies, bool(collisions.short_of))
        )
        if navigator.hold:
            navigator.rest(time, state, target)
        return aim

    def doubts(self) -> list[str]:
        """Of the last step, once its command is sent."""
        follower = self.navigator.follower if self.navigator else None
        short_of = self.collisions.short_of if self.collisions else ""
        causes = (
            (self.is_mismatched, "the plan is for another model than its design"),
            (follower and follower.has_slipped, "it does not keep up, so its reference waits"),
            (short_of, f"it brakes short of {short_of}"),
        )
        return [text for applies, text in causes if applies]

    def _neighbours_bound(self, now: float) -> ProgressBound:
        plan_progress = self.plan_progress
        if plan_progress.follower is None:
            return NO_BOUND
        timeout = math.inf if self.settings.lockstep else self.settings.neighbour_timeout
        run = plan_progress.run_id, plan_progress.first_bound
        return self._neighbours.limit(self._agent, run, self._margin, now, timeout)

    def _own_bound(self, is_out_of_touch: bool) -> ProgressBound:
        plan_progress, navigator, cause = self.plan_progress, self.navigator, self._hindrance
        if navigator and navigator.hold:
            cause = f"holds, as {navigator.hold}"
        elif navigator and navigator.is_rejoining and not cause:
            cause = navigator.activity
        elif self.is_mismatched:
            cause = cause or "runs a design for another model"
        elif is_out_of_touch:
            cause = cause or "does not hear the station"
        if cause:
            # A plan that halts with a jolt is not halted for a fault that soon passes.
            is_firm = navigator or cause == STOPPED
            return ProgressBound(
                plan_progress.progress if is_firm else self._granted, self._agent, cause
            )
        follower = plan_progress.follower
        is_in_lockstep = self.settings.lockstep and follower is None
        self._granted = math.inf if is_in_lockstep else plan_progress.own_bound(self._margin)
        if follower and follower.keeping_up < 1 and self.collisions and self.collisions.short_of:
            yielded = min(max(follower.stuck_for - _YIELD_AFTER_SECONDS, 0.0), _YIELDED_SECONDS)
            cause = f"has {self.collisions.short_of} in its way"
            return ProgressBound(self._granted + yielded, self._agent, cause)
        cause = "is blocked" if follower and follower.stuck_for else _LAGS
        return ProgressBound(self._granted, self._agent, cause)

    def standing(
        self, state: Values, velocity: Values, is_out_of_touch: bool, now: float
    ) -> ProgressReport:
        assert self._share is not None
        share, plan_progress = self._share, self.plan_progress
        limit, is_member = self._own_bound(is_out_of_touch), plan_progress.remembers(share)
        if is_member:
            limit = min(limit, self._neighbours_bound(now))
        return ProgressReport(
            plan_progress.run_id if is_member else "",
            share.model_id,
            share.design_id,
            plan_progress.progress,
            plan_progress.behind,
            limit.progress,
            limit.waits_for,
            limit.cause if is_member or limit.cause != _LAGS else "",
            state,
            velocity,
            self.navigator.reach if self.navigator else 0.0,
        )

    def awaited(self, is_out_of_touch: bool, now: float) -> tuple[str, str]:
        """The robot for which the plan has slowed, if any, and why."""
        plan_progress, plan = self.plan_progress, self.plan_progress.plan
        if plan is None or plan.is_finished:
            return "", ""
        if (plan.waits_for or plan.cause) and not is_out_of_touch:
            return plan.waits_for, plan.cause
        limit = self._neighbours_bound(now)
        allowed = pace_within(limit.progress - plan_progress.progress, plan.pace, plan.braking)
        is_slowed = allowed < _NOTICEABLE_PACE * plan.pace
        return (limit.waits_for, limit.cause) if is_slowed else ("", "")
