"""A fleet in virtual time, in which each robot runs the same `RobotLoop` as its node."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from ccm_core.internal import DesignData, ProgressReport, Share, with_body_twist
from ccm_model.internal import Network
from ccm_node_controller.internal import (
    WATCH_SECONDS,
    Announcement,
    ControllerSettings,
    Decision,
    RobotLoop,
    StopScope,
    Supervisor,
)
from ccm_planning.internal import FleetTrajectory, PathRequest, References
from ccm_sim._controllers import controller_parameters
from ccm_sim._energy import Energies
from ccm_sim._plants.model import ModelPlant
from ccm_sim._run_recorder import RunRecorder
from ccm_sim._scenario import Scenario
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World
from ccm_station import Run

STATION = "ccm"
_WATCH = round(WATCH_SECONDS * 1e9)  # ns
_REPORT = 10**9  # ns between statuses, which is when a robot judges its measured period
_EPOCH = 10**9  # ns at which stamps start, since a stamp of zero means none


class VirtualFleet:
    """Messages arrive at once, or never. On realistic bases, each robot keeps its own time."""

    def __init__(
        self, content: DesignData, network: Network, settings: SimulatorSettings, period: float
    ) -> None:
        """`period` is for a plant whose robots all measure together."""
        self._network, self.world = network, World(network, settings)
        self._shares = [content.share(name) for name in network.agents]
        self._energies, self._wanted = Energies(self._shares), self.world.plant.states.copy()
        if isinstance(self.world.plant, ModelPlant):
            self.world.plant.energies = lambda states: self._energies.at(states, self._wanted)
        self.world.restart(round(period * 1e9))
        self._recorder = RunRecorder(network, self.world.row_period)
        self.robots: dict[str, RobotLoop] = {}
        self._listeners: dict[str, list[str]] = {name: [] for name in network.agents}
        for share in self._shares:
            own = controller_parameters(network, share.agent, settings.physics)
            if not self.world.is_realistic:
                own |= {"lockstep": True, "period": period}
            self.start_robot(share, ControllerSettings(**own))  # type: ignore[arg-type]
            for name in share.heard:
                self._listeners[name].append(share.agent)
        self.on_command: Callable[[float, str, Decision], None] = lambda *_: None
        """Told the time, the robot and each decision."""
        self.is_lost: Callable[[str, str], bool] = lambda *_: False
        """Asked of each message between a sender and a receiver. The station is `STATION`."""
        self.report: Callable[[str], None] = lambda _: None
        self.resumes_at_start = True
        self.planning_seconds = 0.2
        """The time that the station is taken to need for a path or a goal."""
        self._job: tuple[float, Future[Any], Callable[[], Any]] | None = None

    def start_robot(self, share: Share, settings: ControllerSettings) -> None:
        """Start or restart a robot's controller."""
        name, clock = share.agent, lambda: self._now
        ports = partial(self._send, name), partial(self._announce, name)
        self.robots[name] = RobotLoop(Supervisor(name, settings), clock, clock, *ports)
        self.robots[name].supervisor.adopt(share)

    @property
    def supervisors(self) -> dict[str, Supervisor]:
        return {name: robot.supervisor for name, robot in self.robots.items()}

    def ticks(self, references: References, duration: float) -> Iterator[float]:
        """Run, giving the time before each tick's messages. Events prolong the run.

        With a duration of 0, so do paths and goals.
        """
        world = self.world
        trajectory = FleetTrajectory(self._network, references, duration)
        trajectory.model_id = self._shares[0].model_id  # the caller has paired the two
        self.scenario = scenario = Scenario(world, trajectory, self.report, self._start_job)
        scenario.on_halt, scenario.on_rewind = self.halt, self._rewind
        scenario.resumes_at_start = self.resumes_at_start
        is_open = bool(world.events) or not duration
        scenario.coordinator.brakes_at_end = is_open
        for tick in count() if is_open else range(world.last_tick(duration) + 1):
            if is_open and scenario.is_over:
                return
            if tick:
                world.step()
            scenario.step()
            yield world.stamp / 1e9
            self._exchange(is_first=not tick)

    @property
    def _now(self) -> float:
        return (self.world.stamp + _EPOCH) / 1e9

    def send(self, request: PathRequest) -> None:
        """Deliver a path or a goal to the station."""
        if self.scenario.has_station:
            self.scenario.coordinator.request_queue.offer(request, self._now)

    def _start_job(self, work: Callable[[], Any]) -> "Future[Any]":
        self._job = self._now + self.planning_seconds, Future(), work
        return self._job[1]

    def halt(self, is_stop: bool) -> None:
        """As /ccm/stop and /ccm/resume, which are sent until they arrive."""
        for robot in self.robots.values():
            robot.set_stop(StopScope.FLEET, is_stop)
            if not is_stop:
                robot.resume()

    def _rewind(self) -> None:
        for supervisor in self.supervisors.values():
            supervisor.expect_new_clock(self._now)

    def _exchange(self, is_first: bool) -> None:
        world, now = self.world, self._now
        if world.is_at_row and not is_first:
            self._send_references(now)
        for name, robot in self.robots.items():
            if is_first:  # so that the run starts with feedback at t = 0
                robot.await_tick()
            self._measure(name)
        if is_first:  # the station begins once it has the robots' reports
            for name, robot in self.robots.items():
                report = robot.supervisor.progress_report(now)
                self.scenario.coordinator.registry.hear(name, report, True, now)
            self._send_references(now)
        for robot in self.robots.values():
            robot.finish_tick()  # whatever has not come by now is lost
            if world.stamp % _WATCH < world.period:
                robot.watch()
            if world.stamp % _REPORT < world.period:
                robot.supervisor.status(now)

    def run(self, references: References, duration: float) -> Run:
        for _ in self.ticks(references, duration):
            pass
        return self.record()

    def record(self) -> Run:
        return replace(self._recorder.run(self._shares), name=self._network.name)

    def _send_references(self, now: float) -> None:
        world, scenario = self.world, self.scenario
        if self._job and self._job[0] <= now:
            (_, result, work), self._job = self._job, None
            result.set_result(work())
        is_running = scenario.has_station and scenario.coordinator.tick(now)
        self._wanted = scenario.row[: len(self._wanted)]
        self._recorder.add_state(world.plant.states, self._wanted)
        # A station's stamps never quite match those of a base.
        stamp = world.stamp - scenario.rewound + _EPOCH + world.is_realistic
        for name, robot in self.robots.items() if is_running else ():
            if not self.is_lost(STATION, name):
                state, inputs, plan = scenario.coordinator.reference_for(name)
                robot.on_reference(stamp, state.tolist(), inputs.tolist(), plan)

    def _measure(self, name: str) -> None:
        world, robot = self.world, self.robots[name]
        (measured, states), age = world.reading, (world.stamp - world.reading[0]) / 1e9
        stamp = measured - self.scenario.rewound + _EPOCH
        if name in world.odometry:
            robot.on_odometry(stamp, world.odometry[name], world.frame(name), age)
        elif not self._network.agents[name].kind.type.drive:
            robot.on_measurement(stamp, states[world.indexing.states[name]].tolist())

    def _announce(self, name: str, said: Announcement) -> None:
        for listener in self._listeners[name]:
            if not self.is_lost(name, listener):
                self.robots[listener].on_neighbour(name, said)

    def _send(
        self, name: str, decision: Decision, report: ProgressReport | None, now: float
    ) -> None:
        world = self.world
        if decision.command:
            world.plant.set_twist(name, with_body_twist(decision.command))
        else:
            world.plant.set_input(name, decision.input)
        if not self.is_lost(name, STATION):
            self.scenario.coordinator.registry.hear(name, report, True, now)
        self._recorder.add_command(name, world.stamp, decision.input, decision.mode)
        self.on_command(world.stamp / 1e9, name, decision)
