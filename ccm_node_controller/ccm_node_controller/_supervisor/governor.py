"""The reference governor: it slows or replaces a robot's reference, to keep the fleet together."""

import math
from functools import partial

from ccm_core.internal import (
    CONSENSUS,
    FOLLOW,
    MANUAL,
    Body,
    Bytecode,
    Hindrance,
    Motion,
    Plan,
    ProgressReport,
    Share,
    Values,
    WheelKinematics,
    pace_within,
    wheels_of,
)
from ccm_node_controller._kernel.prediction import rates_program
from ccm_node_controller._supervisor.causes import Cause, Reason
from ccm_node_controller._supervisor.feedback import Govern
from ccm_node_controller._supervisor.input_monitor import InputMonitor
from ccm_node_controller._supervisor.machine import State
from ccm_node_controller._supervisor.navigator import Navigator, Observation
from ccm_node_controller._tracking.collision_monitor import CollisionMonitor
from ccm_node_controller._tracking.follower import Setpoint
from ccm_node_controller._tracking.neighbours import Neighbours
from ccm_node_controller._tracking.plan_progress import (
    NO_BOUND,
    PlanProgress,
    ProgressBound,
    belongs,
)
from ccm_node_controller._tracking.rest import RestGovernor

_MIN_MARGIN = 0.5  # s of progress that a bound allows for lost messages
_YIELD_AFTER_SECONDS = 2.0  # stuck behind another robot, before it lets the plan go on a little
_YIELDED_SECONDS = 3.0  # the most progress that it then allows, which may clear its way
_NOTICEABLE_PACE = 0.8  # of the plan's pace, below which the status says whom it waits for
_MISSED_REFERENCES = 4  # in a row, which show that the station is lost and not merely slow
_STATION_CAUSES = (
    Cause.NO_REFERENCE,
    Cause.NOT_HEARD_YET,
    Cause.LEADER_HOLDS,
    Cause.BAD_PLAN,
    Cause.OTHER_MODEL,
    Cause.PLAN_PENDING,
    Cause.PLAN_HALTED,
)
"""These are no fault of the robot's, so it does not halt the plan for them."""


class ReferenceGovernor:
    """A wheeled robot has a `navigator`. Any other has `resting`, if its dynamics are known."""

    def __init__(self, agent: str, neighbours: Neighbours, monitor: InputMonitor) -> None:
        self._agent, self._neighbours, self._monitor = agent, neighbours, monitor
        self._share: Share | None = None
        self._program: Bytecode | None = None
        self.wheels: WheelKinematics | None = None
        self.start_afresh()

    def start_afresh(self) -> None:
        self.plan_progress, self._is_sound, self._granted = PlanProgress(), True, -math.inf
        self._heard, self._interval = -math.inf, math.inf
        """When the last reference was sent, and how long after the one before."""
        self._tripped_at = math.inf
        """Its least progress since its protective stop began."""
        self._idle: Reason | None = None
        """Why the robot itself cannot move, if it cannot."""
        self.navigator: Navigator | None = None
        self.collisions: CollisionMonitor | None = None
        self._rest_governor = self._new_rest_governor()
        if self._share and self.wheels:
            self.navigator = Navigator(self._share, self.wheels, self.plan_progress)
            self.collisions = CollisionMonitor(self.wheels, self._share.radius)

    def _new_rest_governor(self) -> RestGovernor | None:
        if self._share and self._program:
            return RestGovernor(self._share, self._program, self._neighbours)
        return None

    @property
    def resting(self) -> RestGovernor | None:
        """None also if the user has said what the safe command is."""
        return None if self._monitor.settings.safe_command else self._rest_governor

    def adopt(self, share: Share, motion: Motion) -> None:
        before, program, law = self._share, self._program, share.law
        self._share, self.wheels = share, wheels_of(law.drive, motion.channels)
        is_known = not self.wheels and law.inputs and (law.equations or motion.rates.terms)
        self._program = rates_program(law, motion.rates) if is_known else None
        if not (before and (before.design_id, program) == (share.design_id, self._program)):
            earlier, self._rest_governor = self._rest_governor, self._new_rest_governor()
            if earlier and self._rest_governor:
                self._rest_governor.succeed(earlier)
        if self.navigator and self.wheels:
            self.navigator.adopt(share, self.wheels)
            self.collisions = CollisionMonitor(self.wheels, share.radius)

    @property
    def _margin(self) -> float:
        return max(_MIN_MARGIN, 2 * self._monitor.settings.neighbour_timeout)

    @property
    def _is_mismatched(self) -> bool:
        plan = self.plan_progress.plan
        return bool(plan and self._share and not belongs(plan, self._share))

    def hear(self, plan: Plan | None, time: float) -> None:
        """Call it with each reference. A planner of the user's own sends no plan."""
        if self._share is None:
            return
        self._heard, self._interval = time, time - self._heard
        is_own = plan is None or belongs(plan, self._share)
        wheels = self.wheels if is_own and not self._share.guidance else None
        self._is_sound = plan is None or plan.is_sound(wheels.width if wheels else 1)
        if self._is_sound:
            self.plan_progress.hear(plan, wheels)
            if self._rest_governor and not self._share.guidance:
                self._rest_governor.hear(plan)
            if is_own:
                self.plan_progress.join(wheels, time, self._margin)

    def objection(self) -> Reason | None:
        """Why the plan allows no feedback, if it does not."""
        plan = self.plan_progress.plan
        if not self._is_sound:
            return Cause.BAD_PLAN()
        if plan and plan.run_id != self.plan_progress.run_id:
            return Cause.OTHER_MODEL() if self._is_mismatched else Cause.PLAN_PENDING()
        # Agents that agree have no reference for the station to bring to rest.
        is_halted = plan and self._share and self._share.role == CONSENSUS and not plan.pace
        return Cause.PLAN_HALTED() if plan and (plan.holds or is_halted) else None

    def hear_neighbour(self, name: str) -> None:
        trail, said = self.navigator and self.navigator.trail, self._neighbours[name].said
        if self.navigator and trail and name == trail.leader and len(said.reference):
            trail.hear(said.reference, self.navigator.reach)

    def _heeded(self, now: float) -> dict[str, Values]:
        """The states of the neighbours that are heard, and run this design."""
        assert self._share
        timeout = self._monitor.timeout(self._monitor.settings.neighbour_timeout)
        return {
            name: known.said.state
            for name, known in self._neighbours.items()
            if known.said.design_id == self._share.design_id and known.stream.age(now) <= timeout
        }

    def guidance_fault(self, now: float) -> Reason | None:
        """Why a robot that makes its own reference has nothing to make it from."""
        assert self._share and self._share.guidance
        guidance = self._share.guidance
        if guidance.role == MANUAL or not self._neighbours:
            return None
        needed = [guidance.leader] if guidance.role == FOLLOW else list(self._neighbours)
        if self._heeded(now).keys().isdisjoint(needed):
            was_heard = any(len(self._neighbours[name].said.state) for name in needed)
            return (Cause.NOT_HEARD if was_heard else Cause.NOT_HEARD_YET)(" or ".join(needed))
        is_held = guidance.role == FOLLOW and self._neighbours[guidance.leader].said.holding
        return Cause.LEADER_HOLDS(guidance.leader) if is_held else None

    def own_reference(self, now: float) -> Values:
        """That of a robot that makes its own; its state, for want of any other."""
        assert self._share
        state, follower = self._monitor.state, self.navigator and self.navigator.follower
        if self._share.role == CONSENSUS:
            return self._share.agreed(state, self._heeded(now))
        if follower and self.wheels:
            return self.wheels.slowed(follower.row, follower.clock.pace, 0.0)[0]
        return state

    def rest(self, reason: Reason, time: float, state: Values, target: Setpoint | None) -> None:
        """Call it while there is no feedback. The state is empty if it is not known."""
        self._idle = None if reason.cause in _STATION_CAUSES else reason
        if self.navigator:
            self.navigator.set_reach(self._monitor.settings.hold_distance)
            self.navigator.rest(time, state, target)

    def govern(self, inputs: Values, now: float) -> Govern | None:
        """What replaces the reference of a robot with no wheels. `inputs` were sent last.

        One that needs feedback to rest begins to brake as soon as it misses the station.
        """
        monitor = self._monitor
        if (resting := self.resting) is None:
            return None
        follow = partial(resting.follow, monitor.measured_at, inputs)
        if not (
            monitor.is_out_of_touch(now)
            and resting.needs_feedback
            and self.plan_progress.plan
            and not (self._share and self._share.guidance)
            and monitor.references.silence(now) > _MISSED_REFERENCES * self._interval
        ):
            return follow
        return lambda *ends: resting.hold(monitor.measured_at, inputs, *ends) or follow(*ends)

    def let_go(self) -> None:
        """Call it with each safe command."""
        if self._rest_governor:
            self._rest_governor.let_go()

    def steer(self, safety: State, delay: float, now: float) -> Setpoint | Reason | None:
        """The setpoint; or a reason for a protective stop; or None if the robot must stand."""
        self._idle, plan, monitor = None, self.plan_progress.plan, self._monitor
        time, state, target = monitor.measured_at, monitor.state, monitor.setpoint()
        navigator, collisions, wheels = self.navigator, self.collisions, self.wheels
        assert self._share
        if (role := self._share.role) in (CONSENSUS, MANUAL):
            return self.own_reference(now), [0.0] * len(self._share.law.inputs), ()
        if not (navigator and collisions and wheels):
            return target
        # A follower goes on without the station, whose news of other robots then grows old.
        nearby = plan.nearby if plan and not (role and monitor.is_out_of_touch(now)) else ()
        bodies: list[Body] = [*self._neighbours.bodies(now), *nearby]
        collisions.look((state[wheels.x], state[wheels.y], state[wheels.yaw]), bodies, delay)
        bound = -math.inf if self._is_mismatched else self._neighbours_bound(now).progress
        navigator.set_reach(monitor.settings.hold_distance)
        is_hindered = bool(collisions.short_of)
        seen = Observation(
            time, state, target, 0.0 if role else monitor.lead(), bound, bodies, is_hindered
        )
        found = navigator.steer(seen, is_stopped=bool(safety.protective_stop))
        if isinstance(found, Reason) or safety.protective_stop:
            navigator.abandon()
            navigator.rest(time, state, target)
        return found

    def doubts(self) -> list[str]:
        """Why the proof does not cover the last step. Call it once the command is sent."""
        follower = self.navigator.follower if self.navigator else None
        short_of = self.collisions.short_of if self.collisions else ""
        activity = self.resting.activity if self.resting else ""
        causes = (
            (self._is_mismatched, Cause.OTHER_MODEL.message),
            (follower and follower.has_slipped, "it does not keep up, so its reference waits"),
            (short_of, f"it brakes short of {short_of}"),
            (activity, f"it {activity}"),
        )
        return [text for applies, text in causes if applies]

    def _neighbours_bound(self, now: float) -> ProgressBound:
        own = self.plan_progress
        if own.follower is None:
            return NO_BOUND
        timeout = self._monitor.timeout(self._monitor.settings.neighbour_timeout)
        run = own.run_id, own.first_bound
        return self._neighbours.bound(self._agent, run, self._margin, now, timeout)

    def _why_halted(self, safety: State, now: float) -> str:
        """Why this robot allows the plan no further progress, if it does not."""
        if safety.protective_stop:
            return Cause.PROTECTIVE_STOP(safety.protective_stop.text).text
        if self._idle and self._idle.cause is Cause.OPERATOR_STOP:
            return Hindrance.STOPPED.value
        if self._idle:
            return f"has a fault: {self._idle.text}"
        if self.navigator and self.navigator.is_approaching:
            return self.navigator.activity
        if self._is_mismatched:
            return "runs a design for another model"
        return "does not hear the station" if self._monitor.is_out_of_touch(now) else ""

    def _own_bound(self, safety: State, now: float) -> ProgressBound:
        own, follower = self.plan_progress, self.plan_progress.follower
        # In a protective stop its pose may be wrong, so that must not let the others come on.
        self._tripped_at = (
            min(self._tripped_at, own.progress) if safety.protective_stop else math.inf
        )
        if why := self._why_halted(safety, now):
            # A plan that cannot be slowed halts with a jolt, so a passing fault does not halt it.
            is_stopped = self._idle and self._idle.cause is Cause.OPERATOR_STOP
            halts = self.navigator or is_stopped or safety.protective_stop
            progress = min(own.progress, self._tripped_at) if halts else self._granted
            return ProgressBound(progress, self._agent, why)
        is_in_lockstep = self._monitor.settings.lockstep and follower is None
        self._granted = math.inf if is_in_lockstep else own.own_bound(self._margin)
        if follower and follower.keeping_up < 1 and self.collisions and self.collisions.short_of:
            yielded = min(max(follower.stuck_for - _YIELD_AFTER_SECONDS, 0.0), _YIELDED_SECONDS)
            why = f"has {self.collisions.short_of} in its way"
            return ProgressBound(self._granted + yielded, self._agent, why)
        why = "is blocked" if follower and follower.stuck_for else Hindrance.LAGGING.value
        return ProgressBound(self._granted, self._agent, why)

    def progress_report(
        self, safety: State, state: Values, velocity: Values, now: float
    ) -> ProgressReport:
        assert self._share is not None
        share, own = self._share, self.plan_progress
        bound, is_in_run = self._own_bound(safety, now), own.remembers(share)
        if is_in_run:
            bound = min(bound, self._neighbours_bound(now))
        return ProgressReport(
            own.run_id if is_in_run else "",
            share.model_id,
            share.design_id,
            own.progress,
            own.behind,
            bound.progress,
            bound.waits_for,
            bound.cause if is_in_run or not Hindrance.LAGGING.describes(bound.cause) else "",
            state,
            velocity,
            self.navigator.reach if self.navigator else 0.0,
            self.own_reference(now) if share.guidance and len(state) else (),
        )

    def awaited(self, now: float) -> tuple[str, str]:
        """The robot for which the plan has slowed, if any, and why."""
        own, plan = self.plan_progress, self.plan_progress.plan
        if plan is None or plan.is_finished:
            return "", ""
        if (plan.waits_for or plan.cause) and not self._monitor.is_out_of_touch(now):
            return plan.waits_for, plan.cause
        bound = self._neighbours_bound(now)
        allowed = pace_within(bound.progress - own.progress, plan.pace, plan.braking)
        is_slowed = allowed < _NOTICEABLE_PACE * plan.pace
        return (bound.waits_for, bound.cause) if is_slowed else ("", "")
