"""Time scaling of the fleet's plan, within the robots' progress bounds. It has no ROS or clock."""

import math
import secrets
from collections.abc import Callable, Iterator

from ccm_core.internal import (
    LIVE_MARK,
    Array,
    Hindrance,
    Plan,
    ScaledClock,
    ThrottledLogger,
    halting_room,
    pace_within,
    waiting_words,
)
from ccm_planning.internal import FleetTrajectory, resting_trajectory
from ccm_station._coordinator.proximity import Proximity
from ccm_station._coordinator.request_queue import RequestQueue, rolling_robot
from ccm_station._coordinator.robot_registry import RobotRegistry
from ccm_station._coordinator.run_start import RunStart, progress_after_a_change, run_start

Bound = tuple[float, str, str]
"""A progress not to pass, the robot that sets it, and why."""
_JOINING_SECONDS = 1.0  # of progress that are allowed before a robot reports on a new run
_RISE_FRACTION = 0.5  # of the braking rate, at which the pace may rise
_USUAL_LAG_SECONDS = 0.15  # by which a robot's progress may trail without slowing the plan
_NOTICEABLE_PACE = 0.8  # below which the plan says whom it waits for
_HALTED_PACE = 0.05  # a plan at rest that is allowed a lower pace counts as halted
_END_SECONDS = 0.005  # of progress, within which a plan at rest is at its end
_RESTART_ROOM = 0.2  # s of progress that must be allowed before a halted plan runs again
_BRAKING_SECONDS = 0.3  # of progress that robots cover as they brake, if the plan cannot be slowed
_TIE_SECONDS = 0.3  # bounds within this of each other are not worth naming another robot for


class Coordinator:
    """Nothing is sent until every robot measures, and runs one design of the plan's model.

    A plan that can be slowed keeps within each robot's bound. Any other runs or halts.
    """

    def __init__(
        self, trajectory: FleetTrajectory, report: Callable[[str], None], design_id: str = ""
    ) -> None:
        self.trajectory, self._report, self.design_id = trajectory, report, design_id
        self.registry, self._proximity, self._throttled_log = (
            RobotRegistry(),
            Proximity(trajectory),
            ThrottledLogger(),
        )
        self.request_queue = RequestQueue(report)
        """Takes paths and goals, which replace the plan."""
        self.awaits_design = False
        """Whether to wait until `design_id` is known."""
        self.awaits_robots = True
        """If not, a robot that has never reported delays nobody."""
        self.brakes_at_end = True
        """If not, the run is cut off at full pace, and a plan that can be slowed never finishes."""
        self.has_planner = False
        """Whether something may yet send a path or a goal."""
        self._next: tuple[FleetTrajectory, str] | None = None
        self.restart(is_reset=False)

    def restart(self, is_reset: bool = True) -> None:
        """After a reset of a simulated world, the plan begins again."""
        self._is_reset, self.trajectory, self._is_halted = is_reset, self.trajectory.model, False
        self.request_queue.clear()
        self.plan, self._clock, self._time = Plan(), ScaledClock(), -math.inf
        self._first_bound, self._needs_resume, self._replaced = 0.0, False, -math.inf
        self._rest: Array | None = None
        self.row = self.trajectory.at(0.0)
        """What the references are now."""
        self.registry.clear()
        self._set_off: set[str] = set()
        """The robots that have left their starts, which one that restarts may not know."""

    def release(self) -> None:
        self._needs_resume = False

    def keep(self, design_id: str) -> None:
        """Go on with this plan, since the design that is now served is for its model."""
        self.design_id, self._next = design_id, None

    def change(self, trajectory: FleetTrajectory, design_id: str) -> None:
        """Go on with another model's plan, once the robots that stay have its design."""
        self._next = trajectory, design_id

    def _unready(self, now: float) -> tuple[str, str]:
        """The first robot that cannot begin, and why."""
        if self.awaits_design and not self.design_id:
            return "", "waits for a proved design"
        designs: dict[str, str] = {}
        for name in self.trajectory.network.agents:
            if name not in self.registry and not self.awaits_robots:
                continue
            if cause := self.registry.unreadiness(
                name, self.trajectory.model_id, self.design_id, now
            ):
                return name, cause
            if report := self.registry[name].report:
                designs.setdefault(report.design_id, name)
            if len(designs) > 1:
                return name, f"runs another design than {next(iter(designs.values()))}"
        return "", ""

    def _begin(self, start: RunStart, now: float) -> None:
        trajectory, pace = self.trajectory, float(start.is_moving)
        self._clock, self._time, self._rest = ScaledClock(start.progress, pace), now, None
        self._needs_resume = start.needs_resume
        self._first_bound = start.progress + pace * (
            halting_room(1, trajectory.braking) + _JOINING_SECONDS
        )
        run_id = secrets.token_hex(6) + LIVE_MARK * trajectory.is_live
        self.plan = Plan(
            run_id, trajectory.model_id, braking=trajectory.braking, is_reset=self._is_reset
        )

    def _stand(self) -> None:
        """In place of the model's plan, the robots stay where they are."""
        states = {name: entry.state for name, entry in self.registry.items()}
        self.trajectory = resting_trajectory(self.trajectory, {} if self._is_reset else states)

    def _try_to_begin(self, now: float) -> None:
        if any(unready := self._unready(now)):
            self.plan = Plan(waits_for=unready[0], cause=unready[1])
            return
        reports = {n: s for n, s in self.registry.reports() if n in self.trajectory.network.agents}
        was_live = any(report.run_id.endswith(LIVE_MARK) for report in reports.values())
        if was_live and not self._is_reset and (name := rolling_robot(self.registry)):
            self.plan = Plan(waits_for=name, cause="is still moving")
            return
        if self.trajectory.awaits_paths or (was_live and not self._is_reset):
            if not self.trajectory.awaits_paths:
                self._report(
                    "the robots were on a live plan, which is lost; they stay where they are"
                )
            self._stand()
            self._begin(RunStart(), now)
            return
        # After a reset, what the robots say may still be of the world before.
        start = RunStart(is_moving=True) if self._is_reset else run_start(self.trajectory, reports)
        self._begin(start, now)
        if start.progress:
            self._set_off |= self.trajectory.network.agents.keys()
            self._report(f"taking up the run where the robots are, at t = {start.progress:.1f} s")

    def _try_to_change(self, now: float) -> None:
        assert self._next is not None
        (trajectory, design_id), before = self._next, self.trajectory.network.agents.keys()
        staying = (
            name for name in trajectory.network.agents if name in before and name in self.registry
        )
        if any(
            self.registry.unreadiness(n, trajectory.model_id, design_id, now) for n in staying
        ) or (self._clock.pace and self.trajectory.can_slow):
            return
        # A live plan's progress means nothing in another plan.
        old, progress = self.trajectory, self._clock.progress
        progress = 0.0 if old.is_live else progress_after_a_change(old, trajectory, progress)
        self.trajectory, self.design_id, self._next = trajectory, design_id, None
        if trajectory.awaits_paths:
            self._is_reset = False
            self._stand()
        self._proximity, self._is_reset = Proximity(trajectory, self._proximity), False
        needs_resume, is_moving = (
            self._needs_resume,
            self._clock.pace == 1 and not trajectory.can_slow,
        )
        self._begin(RunStart(min(progress, self.trajectory.end), is_moving, needs_resume), now)
        news = [f"{name} joins" for name in trajectory.network.agents if name not in before]
        news += [f"{name} leaves" for name in before if name not in trajectory.network.agents]
        self._report("; ".join([f"the plan is now that of {trajectory.network.name}", *news]))

    def _take_requests(self, now: float) -> None:
        """Take up a new live plan. The run's id is marked, so that a restarted station knows."""
        plan, clock = self.plan, self._clock
        if self._next:
            self.request_queue.wait("the fleet was changing its model", now)
            return
        is_halted = plan.is_finished or self._is_halted
        if (
            trajectory := self.request_queue.tick(
                self.trajectory, clock.progress, is_halted, self.registry, now
            )
        ) is None:
            return
        if plan.is_finished or not self.trajectory.is_live:
            room = halting_room(clock.pace, trajectory.braking) + _JOINING_SECONDS
            self._first_bound = clock.progress + clock.pace * room
        run_id = plan.run_id.removesuffix(LIVE_MARK) + LIVE_MARK
        self.trajectory, self.plan = trajectory, plan._replace(run_id=run_id, is_finished=False)
        self._is_halted, self._replaced = False, now

    def _bounds(self, now: float) -> Iterator[Bound]:
        plan, registry, progress = self.plan, self.registry, self._clock.progress
        yield math.inf, "", ""
        if self._needs_resume:
            yield -math.inf, "", "holds until `ccm resume`, as no robot knows the run's progress"
        if (pair := self._proximity.crowded)[0]:
            yield progress, pair[0], f"is too close to {pair[1]}"
        for name in self.trajectory.network.agents:
            report = registry[name].report if name in registry else None
            if report is None:
                if name not in registry and self.awaits_robots:
                    yield -math.inf, name, "has not been heard"
            elif report.run_id != plan.run_id:
                cause = registry.unreadiness(name, plan.model_id, "", now) or report.cause
                yield self._first_bound - 1e-9, name, cause or "has not taken up the plan"
            elif registry.is_silent(name, now):
                yield report.limit, name, "is silent"
            else:
                yield report.limit, report.waits_for, report.cause

    def _least_bound(self, now: float) -> Bound:
        """Of robots that delay the plan about equally, the one that was named stays named."""
        least, named = (
            min(bounds := list(self._bounds(now))),
            (self.plan.waits_for, self.plan.cause),
        )
        is_tied = any(own[1:] == named and own[0] < least[0] + _TIE_SECONDS for own in bounds)
        return (
            (least[0], *named) if is_tied and not Hindrance.LAGGING.describes(named[1]) else least
        )

    def _most_behind(self, now: float) -> tuple[float, str]:
        members = (
            (report.behind, name)
            for name, report in self.registry.reports()
            if report.run_id == self.plan.run_id and not self.registry.is_silent(name, now)
        )
        return max(members, default=(0.0, ""))

    @property
    def _is_cut_off(self) -> bool:
        is_last = not self.trajectory.is_live or 0 < self.trajectory.duration == self.trajectory.end
        return self.trajectory.can_slow and is_last and not self.brakes_at_end

    def _slow(self, bound: Bound, now: float) -> tuple[str, str]:
        """Set the pace. Returns the robot that the plan waits for, and why."""
        trajectory, clock, (behind, last) = self.trajectory, self._clock, self._most_behind(now)
        allowed = pace_within(bound[0] - clock.progress, clock.pace, trajectory.braking)
        patient = 1 + _USUAL_LAG_SECONDS - behind
        room = math.inf if self._is_cut_off else trajectory.end - clock.progress
        goal = min(1.0, allowed, patient, pace_within(room, clock.pace, trajectory.braking))
        self._is_halted = not clock.pace and min(allowed, patient) < _HALTED_PACE
        goal = 0.0 if self.request_queue.keeps_halted else goal
        clock.head_for(goal, _RISE_FRACTION * trajectory.braking, 1.5 * trajectory.braking)
        self.row = trajectory.at(clock.progress, clock.pace, clock.change)
        if allowed < _NOTICEABLE_PACE:
            return bound[1:]
        return (last, Hindrance.LAGGING.value) if patient < _NOTICEABLE_PACE else ("", "")

    def _run_or_halt(self, bound: Bound) -> tuple[str, str]:
        clock = self._clock
        was_halted = self.plan.holds or self._rest is not None
        is_over = self.brakes_at_end and self.plan.is_finished
        if bound[0] - clock.progress > (0.0 if clock.pace else _RESTART_ROOM) and not is_over:
            clock.pace, self._rest, self.row = 1.0, None, self.trajectory.at(clock.progress)
            return "", ""
        if not was_halted:
            ahead = clock.progress + _BRAKING_SECONDS * clock.pace
            self._rest = self.trajectory.rest_at(min(ahead, self.trajectory.end))
        clock.halt()
        self.row = self.trajectory.at(clock.progress) if self._rest is None else self._rest
        return bound[1:]

    def tick(self, now: float) -> bool:
        """Move on to a time that never goes back. Returns whether there are references to send."""
        if self._next and not self.plan.run_id:
            (self.trajectory, self.design_id), self._next = self._next, None
            self._proximity = Proximity(self.trajectory)
        if not self.plan.run_id:
            self._try_to_begin(now)
        if self.plan.run_id:
            self._advance(now)
        else:
            self.request_queue.wait("the run had not begun", now)
        if now - self._replaced > _JOINING_SECONDS / 2:
            self._log(now)
        return bool(self.plan.run_id)

    def _advance(self, now: float) -> None:
        self._clock.advance(now - self._time)
        self._time, self._clock.pace = now, min(self._clock.pace, 1.0)
        self._clock.progress = min(round(self._clock.progress, 9), self.trajectory.end)
        if self._next:
            self._try_to_change(now)
        self._take_requests(now)
        trajectory, clock = self.trajectory, self._clock
        self._proximity.look(self.registry, self.row, now)
        bound = self._least_bound(now)
        waits_for, cause = (
            self._slow(bound, now) if trajectory.can_slow else self._run_or_halt(bound)
        )
        self._take_own_references()
        is_at_end = trajectory.end - clock.progress <= (0.0 if clock.pace else _END_SECONDS)
        # Robots leave a finished plan, and their neighbours would brake for them.
        is_finished = self.plan.is_finished or (
            is_at_end and not self._is_cut_off and self._most_behind(now)[0] < _USUAL_LAG_SECONDS
        )
        self.plan = self.plan._replace(
            design_id=self.design_id,
            progress=clock.progress,
            pace=clock.pace,
            pace_change=clock.change,
            is_finished=is_finished,
            end=trajectory.whole_end,
            holds=self._needs_resume
            or (not (trajectory.can_slow or clock.pace) and self._rest is None),
            waits_for="" if is_finished else waits_for,
            cause="" if is_finished else cause,
        )

    def _take_own_references(self) -> None:
        """A robot that makes its own reference reports it, for recordings and displays."""
        for name, report in self.registry.reports():
            part = self.trajectory.indexing.states.get(name) if len(report.reference) else None
            if part and len(report.reference) == part.stop - part.start:
                self.row[part] = report.reference

    def _log(self, now: float) -> None:
        plan = self.plan
        if not plan.cause:
            text = "the plan is finished" if plan.is_finished else "the robots are moving"
            if self.trajectory.is_live and (plan.is_finished or not self.trajectory.end):
                text = "the robots stand, and wait for a path or a goal"
        else:
            text = f"the plan {waiting_words(plan.waits_for, plan.cause)}"
            if plan.run_id and not self.trajectory.can_slow:
                text += "; it cannot be slowed, so " + (
                    "with no state of rest near it, each robot stops as it can"
                    if plan.holds
                    else "the robots brake to the nearest state of rest"
                )
        condition = plan.waits_for, plan.cause.split(",")[0], plan.is_finished
        if line := self._throttled_log.line(condition, text, now):
            self._report(line)

    def expects_requests(self, seconds: float) -> bool:
        """Whether a run that has lasted so long goes on after its plan, for paths and goals."""
        duration = self.trajectory.duration or math.inf
        is_open = max(seconds, self.plan.progress + _END_SECONDS) < duration
        return is_open and (
            self.trajectory.is_live or self.request_queue.is_busy or self.has_planner
        )

    def reference_for(self, name: str) -> tuple[Array, Array, Plan]:
        """A robot's reference, its input and its plan."""
        trajectory, plan, entry = self.trajectory, self.plan, self.registry.get(name)
        if trajectory.can_slow:
            report, progress = entry.report if entry else None, plan.progress
            # After a reset, another run's progress is of the world before.
            if report and report.run_id:
                is_of_run = plan.run_id.startswith(report.run_id)
                progress = report.progress if is_of_run or not plan.is_reset else progress
            first, rows = trajectory.window(name, min(max(progress, 0.0), trajectory.end))
            plan = plan._replace(first_row=first, rows=rows)
        if entry and entry.report and entry.report.run_id == plan.run_id and entry.report.progress:
            self._set_off.add(name)
        if name in self._set_off:
            plan = plan._replace(has_set_off=True)
        if nearby := self._proximity.nearby.get(name):
            plan = plan._replace(nearby=nearby)
        states, inputs = trajectory.indexing.states[name], trajectory.indexing.inputs[name]
        return self.row[states], self.row[trajectory.size :][inputs], plan
