"""A simulated run's station, operator and clock, and the scheduled events that act on them."""

import math
from collections.abc import Callable
from copy import copy

from ccm_core.internal import Array, Hindrance
from ccm_planning.internal import FleetTrajectory
from ccm_sim._events import EventSchedule
from ccm_sim._world import World
from ccm_station.internal import Coordinator, Starter

_LINGER_SECONDS = 0.5  # for which a run goes on after its plan has finished
_PATIENCE_SECONDS = 8.0  # for which it goes on with the plan halted and no event to come
_START_SECONDS = 1.0  # within which a protective stop counts as one at the start


class Scenario:
    """Events that act on one robot, such as a blockage, are applied by the `World`."""

    def __init__(
        self,
        world: World,
        trajectory: FleetTrajectory,
        report: Callable[[str], None],
        start: Starter | None = None,
    ) -> None:
        """`start` runs the station's planning of paths, in place of a thread."""
        self._world, self._trajectory, self._report, self._start = world, trajectory, report, start
        self.on_halt: Callable[[bool], None] = lambda _: None
        """True is a stop of the fleet, and false a resume."""
        self.on_rewind: Callable[[], None] = lambda: None
        self.resumes_at_start = False
        self.coordinator = self._station(trajectory, "")
        self._begin()

    def _station(self, trajectory: FleetTrajectory, design_id: str) -> Coordinator:
        coordinator = Coordinator(trajectory, self._report, design_id)
        coordinator.brakes_at_end = bool(self._world.events)
        coordinator.request_queue.start = self._start or coordinator.request_queue.start
        return coordinator

    def _begin(self) -> None:
        self._schedule = EventSchedule(self._world.events)
        self._row = self._trajectory.at(0.0)
        self.rewound = 0
        """The nanoseconds by which stamps are behind the world's time."""
        self._moved, self._finished, self._has_resumed = 0.0, math.inf, False

    def reset(self) -> None:
        self.coordinator.trajectory = self._trajectory
        self.coordinator.restart()
        self._begin()

    @property
    def has_station(self) -> bool:
        return not self._schedule.is_on("restart")

    @property
    def row(self) -> Array:
        """The references, or the last that were sent."""
        if self.coordinator.plan.run_id:
            self._row = self.coordinator.row
        return self._row

    def _resume(self) -> None:
        self.on_halt(False)
        self.coordinator.release()

    def step(self) -> None:
        """Call it at each of the world's ticks."""
        time, schedule = self._world.stamp / 1e9, self._schedule
        for event, begins in schedule.due(time):
            self._report(f"staging: {event}" if begins else f"over: {event}")
            self._moved = time
            if event.kind == "stop" and begins:
                self.on_halt(True)
            elif event.kind in ("stop", "resume") and not schedule.is_on("stop"):
                self._resume()
            elif event.kind == "rewind":
                self.rewound += round(event.size * 1e9)
                self.on_rewind()
            elif event.kind in ("restart", "other-model"):
                self._restart_station()
        plan = self.coordinator.plan
        is_early = self.resumes_at_start and time < _START_SECONDS and not self._has_resumed
        needs_resume = Hindrance.AWAITING_RESUME.describes(plan.cause)
        if is_early and needs_resume and not schedule.is_on("stop"):
            self._report("a robot starts far from its reference; resuming, as an operator would")
            self._has_resumed = True
            self._resume()
        is_approaching = Hindrance.APPROACHING.describes(plan.cause)
        self._moved = time if plan.pace or is_approaching else self._moved
        if plan.is_finished or self.coordinator.trajectory.is_live:
            self._finished = min(self._finished, time) if plan.is_finished else math.inf

    def _restart_station(self) -> None:
        trajectory, self._finished = self._trajectory, math.inf
        if self._schedule.is_on("other-model"):
            trajectory = copy(trajectory)
            trajectory.model, trajectory.model_id = trajectory, "another"
        self.coordinator = self._station(trajectory, self.coordinator.design_id)

    @property
    def is_over(self) -> bool:
        """Whether the plan is finished, or has long stood still with no event to come."""
        time = self._world.stamp / 1e9
        is_stuck = self._schedule.is_over and time - self._moved > _PATIENCE_SECONDS
        is_cut_off = self.coordinator.plan.is_finished and not self._trajectory.can_slow
        is_done = is_stuck or is_cut_off or time - self._finished > _LINGER_SECONDS
        return is_done and not self.coordinator.expects_requests(time)
