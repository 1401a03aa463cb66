"""A fleet in virtual time, in which each robot runs the same `RobotLoop` as its node."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from ccm_core.internal import (
    DesignData,
    ProgressReport,
    Share,
    StopEntry,
    StopKind,
    StopLedger,
    with_body_twist,
)
from ccm_model.internal import Network
from ccm_node_controller.internal import (
    WATCH_SECONDS,
    Announcement,
    ControllerSettings,
    Decision,
    RobotLoop,
    RobotMemory,
    RobotStops,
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
    """By default, messages arrive at once. On realistic bases, each robot keeps its own time."""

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
        self.stops: dict[str, RobotStops] = {}
        self._ledger, self._counts = StopLedger(lambda: self._now), count(1)
        """The station's."""
        self._in_flight: list[tuple[float, int, Callable[[], object]]] = []
        self.is_lost: Callable[[str, str], bool] = lambda *_: False
        """Asked of each message between a sender and a receiver, but for stops and resumes, which
        are sent until they arrive. The station is `STATION`."""
        self.delay: Callable[[str, str], float] = lambda *_: 0.0
        """The seconds that each message takes. Messages overtake one another."""
        self._listeners: dict[str, list[str]] = {name: [] for name in network.agents}
        for share in self._shares:
            own = controller_parameters(network, share.agent, settings.physics)
            if not self.world.is_realistic:
                own |= {"lockstep": not self.world.events, "period": period}
            self.start_robot(share, ControllerSettings(**own))  # type: ignore[arg-type]
            for name in sorted(share.subscribed):
                self._listeners[name].append(share.agent)
        self.on_command: Callable[[float, str, Decision], None] = lambda *_: None
        """Told the time, the robot and each decision."""
        self.report: Callable[[str], None] = lambda _: None
        self.resumes_at_start = True
        self.planning_seconds = 0.2
        """The time that the station is taken to need for a path or a goal."""
        self._job: tuple[float, Future[Any], Callable[[], Any]] | None = None

    def start_robot(
        self, share: Share, settings: ControllerSettings, memory: RobotMemory | None = None
    ) -> None:
        """Start or restart a robot's controller. It is sent the stops that the station keeps."""
        name, clock = share.agent, lambda: self._now
        ports = partial(self._send, name), partial(self._announce, name)
        self.robots[name] = loop = RobotLoop(Supervisor(name, settings), clock, clock, *ports)
        self.stops[name] = RobotStops(loop, clock, memory or RobotMemory())
        loop.supervisor.adopt(share)
        self._tell(STATION, self._ledger.entries(), [name])

    def restart_robot(self, name: str, remembers: bool = True) -> None:
        """Restart its controller, with what that had saved or with nothing."""
        old, memory = self.robots[name].supervisor, self.stops[name].memory()
        assert old.share is not None
        self.start_robot(old.share, old.settings, memory if remembers else None)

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
        """As /ccm/stop and /ccm/resume."""
        self.stop(STATION) if is_stop else self.resume(STATION)

    def stop(self, owner: str) -> None:
        """As `ccm stop`."""
        self._tell(owner, [StopEntry(f"{owner} {next(self._counts)}", StopKind.FLEET, owner, 1)])

    def resume(self, sender: str, robots: Sequence[str] = (), at_start: bool = False) -> None:
        """As `ccm resume`. It ends the stops that stand now, but for those of publishers."""
        kinds = (StopKind.FLEET, StopKind.PROTECTIVE, *[StopKind.ROBOT] * bool(robots))
        stops = self._ledger.standing(*kinds)
        for name in robots or self.robots:
            self.stops[name].watch()
            stops += self.stops[name].ledger.standing(*kinds)
        self._tell(sender, [s._replace(ended=s.made, at_start=at_start) for s in stops], robots)

    def publish_halt(self, publisher: str, is_stop: bool) -> None:
        """As a message on /ccm/halt."""
        counts = (next(self._counts), 0) if is_stop else (0, next(self._counts))
        self._tell(publisher, [StopEntry(publisher, StopKind.PUBLISHER, publisher, *counts)])

    def _tell(self, sender: str, entries: list[StopEntry], robots: Sequence[str] = ()) -> None:
        for name in (robots or self.robots) if entries else ():
            self._post(sender, name, lambda to: self.stops[to].hear(entries))
        if not robots:
            self._post(sender, STATION, lambda _: self._ledger.merge(entries))

    def _post(self, sender: str, receiver: str, deliver: Callable[[str], object]) -> None:
        if seconds := self.delay(sender, receiver):
            heapq.heappush(
                self._in_flight,
                (self._now + seconds, next(self._counts), lambda: deliver(receiver)),
            )
        else:
            deliver(receiver)

    def _rewind(self) -> None:
        for supervisor in self.supervisors.values():
            supervisor.expect_new_clock(self._now)

    def _exchange(self, is_first: bool) -> None:
        world, now = self.world, self._now
        while self._in_flight and self._in_flight[0][0] <= now:
            heapq.heappop(self._in_flight)[2]()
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
        self._recorder.add_state(world.plant.states, self._wanted, scenario.coordinator.plan)
        # A station's stamps never quite match those of a base.
        stamp = world.stamp - scenario.rewound + _EPOCH + world.is_realistic
        for name in self.robots if is_running else ():
            if not self.is_lost(STATION, name):
                state, inputs, plan = scenario.coordinator.reference_for(name)
                message = stamp, state.tolist(), inputs.tolist(), plan
                self._post(STATION, name, partial(self._hear_reference, message))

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
                self._post(name, listener, lambda to: self.robots[to].on_neighbour(name, said))

    def _hear_reference(self, message: tuple[Any, ...], name: str) -> None:
        self.robots[name].on_reference(*message)

    def _hear_report(self, name: str, report: ProgressReport | None, _: str) -> None:
        self.scenario.coordinator.registry.hear(name, report, True, self._now)

    def _send(
        self, name: str, decision: Decision, report: ProgressReport | None, now: float
    ) -> None:
        world = self.world
        if decision.command:
            world.command(name, with_body_twist(decision.command))
        elif not self._network.agents[name].kind.type.drive:
            world.plant.set_input(name, decision.input)
        if not self.is_lost(name, STATION):
            self._post(name, STATION, partial(self._hear_report, name, report))
        self._recorder.add_command(name, world.stamp, decision.input, decision.mode)
        self.on_command(world.stamp / 1e9, name, decision)
