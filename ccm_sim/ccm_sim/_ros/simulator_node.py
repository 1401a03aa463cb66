"""The simulator node: the plant and /clock, and the station's references and stop."""

import math
import time
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import Any

from rosgraph_msgs.msg import Clock

from ccm_core import CcmError, InputError, RunError
from ccm_core.internal import (
    PLAN_ROLE,
    PLANT_ROLE,
    Mode,
    Share,
    check_writable,
    endpoints,
    read_share,
)
from ccm_core.internal.ros import (
    NANO,
    CcmNode,
    FleetStop,
    StationPorts,
    nanoseconds,
    run_node,
    stamp_of,
)
from ccm_planning.internal import FleetTrajectory, network_from
from ccm_sim._gazebo.display import GazeboDisplay
from ccm_sim._gazebo.topics import Poses
from ccm_sim._plants.gazebo import GazeboPlant
from ccm_sim._ros.gazebo_ports import GazeboPorts
from ccm_sim._ros.robot_ports import RobotPorts
from ccm_sim._run_recorder import RunRecorder
from ccm_sim._scenario import Scenario
from ccm_sim._settings import SimulatorSettings
from ccm_sim._timing import choose_period
from ccm_sim._world import World
from ccm_station.internal import trajectory_of
from ccm_station.internal_ros import Markers, PlanPorts

_REPEAT_SECONDS = 0.05  # after which an unanswered tick is sent again
_PATIENCE_SECONDS = 2.0  # for shares and first commands at the start, and for the last at the end
_LOCKSTEP_SECONDS = 30.0  # for one tick's commands, before the run fails
_SHORTEST_REAL_TIME_PERIOD = 0.002  # s; with a shorter one, time follows the controllers


class _Phase(Enum):
    CONNECTING = auto()
    STARTING = auto()
    """Repeating t = 0 until every robot answers."""
    RUNNING = auto()
    ENDING = auto()
    """Waiting for the answers to the last measurements."""


class SimulatorNode(CcmNode[SimulatorSettings]):
    def __init__(self) -> None:
        super().__init__("simulator", SimulatorSettings, "/ccm")
        settings = self.settings
        self._station = StationPorts(self, PLANT_ROLE, *[PLAN_ROLE] * settings.publish_references)
        self._network = network = network_from(settings.model, settings.design)
        self._station.describe(network.name, network.agents if settings.publish_references else ())
        if settings.csv:
            check_writable(settings.csv)
        self._world = World(network, settings)
        self._trajectory = trajectory_of(
            network, settings.duration, checks_clearance=settings.publish_references
        )
        self._scenario = Scenario(self._world, self._trajectory, self._log_plan)
        self._scenario.resumes_at_start = settings.resume_at_start
        self._fleet_stop, self._scenario.on_halt = FleetStop(self), self._stop_or_resume
        self._clock_publisher = self.publisher(endpoints.CLOCK)
        self._plans: PlanPorts | None = None
        if settings.publish_references:
            coordinator = self._scenario.coordinator
            self._plans = PlanPorts(
                self, self._station, coordinator, self._seconds, self._check_change
            )
        self._shares: dict[str, Share] = {}
        self._tubes: dict[str, list[float]] = {}
        self._ports = {
            name: RobotPorts(self, agent, self._world, self._on_command)
            for name, agent in network.agents.items()
        }
        for name in network.agents:
            self.subscribe(endpoints.METRIC, name, partial(self._on_share, name))
        if settings.mirror or settings.gazebo_world:
            self._bodies = GazeboPorts(self, network, self._on_poses)
            self._display = GazeboDisplay(network)
        self._gazebo = self._bodies if settings.gazebo_world else None
        """Set if Gazebo keeps the time."""
        self._stops = {name: dict[str, float]() for name in network.agents}
        self._markers = Markers(self, network, lambda: self._is_paused)
        for service, action in (
            (endpoints.PAUSE, self._pause),
            (endpoints.PLAY, self._play),
            (endpoints.STEP, self._single_step),
            (endpoints.RESET, self._reset),
        ):
            self.trigger(service, action)
        self._recorder: RunRecorder | None = None
        self._ticker: Any = None
        self._awaits_answers = self._has_named_silent = False
        self._follows_gazebo = False
        """True from Gazebo's first report after the start."""
        self._last_tick = self._commanded_at = self._short_since = math.inf
        self._due = 0.0 if self._gazebo else math.inf
        """The stamp that time may reach: as far as Gazebo has come, or a pause allows."""
        # A process's first line of log takes rclpy a tenth of a second, so it comes now.
        self.get_logger().info("waiting for the robots" + " and Gazebo" * bool(self._gazebo))
        self._enter(_Phase.CONNECTING)
        self.every(_REPEAT_SECONDS, self._supervise)

    def _seconds(self) -> float:
        return self._world.stamp / NANO

    def _log_plan(self, line: str) -> None:
        if self._phase is not _Phase.STARTING or time.monotonic() - self._since > _PATIENCE_SECONDS:
            self.get_logger().info(line)

    def _stop_or_resume(self, is_stop: bool) -> None:
        """With no events this is the resume at the start, which must not end a user's stop."""
        if self._world.events:
            self._fleet_stop.set_stop(is_stop)
        else:
            self._fleet_stop.end_protective_stops()

    def _check_change(self, trajectory: FleetTrajectory) -> None:
        own = self._trajectory.indexing
        if (trajectory.indexing.states, trajectory.indexing.inputs) != (own.states, own.inputs):
            raise InputError(
                "the simulator cannot change its robots; `ccm bases` can rehearse that"
            )

    def _enter(self, phase: _Phase) -> None:
        self._phase, self._since = phase, time.monotonic()

    def _on_share(self, name: str, message: Any) -> None:
        if self._phase is _Phase.RUNNING and not self._station.obeys(message.station):
            return
        with suppress(CcmError):
            share, states = read_share(message), self._network.agents[name].kind.type.states
            if share.agent == name and share.law.metric.states == states:
                is_last = self._shares.keys() == self._ports.keys() - {name}
                self._shares[name], self._tubes[name] = share, list(message.tube)
                if is_last and self._phase is _Phase.STARTING:  # its gains decide the period
                    self._restart()

    def _all_answered(self) -> bool:
        return all(port.has_answered for port in self._ports.values())

    @property
    def _is_due(self) -> bool:
        """Whether the next tick may be taken."""
        world = self._world
        return self._phase is _Phase.RUNNING and world.stamp + world.period / 2 < self._due

    @property
    def _is_paused(self) -> bool:
        return self._gazebo.is_paused if self._gazebo else self._due < math.inf

    @property
    def _has_plan(self) -> bool:
        return self._plans is None or bool(self._scenario.coordinator.plan.run_id)

    def _supervise(self) -> None:
        waited = time.monotonic() - self._since
        if self._phase is _Phase.CONNECTING:
            listeners = min(port.sensor.get_subscription_count() for port in self._ports.values())
            has_bodies = not self._gazebo or self._gazebo.is_connected()
            is_short, now = listeners < self.settings.listeners, time.monotonic()
            self._short_since = min(self._short_since, now) if listeners and is_short else math.inf
            patience = self.settings.listener_timeout or math.inf
            if not has_bodies or (is_short and now - self._short_since < patience):
                self._enter(_Phase.CONNECTING)
            elif self._station.is_admitted and (
                len(self._shares) == len(self._ports) or waited > _PATIENCE_SECONDS
            ):
                self._restart()
        elif self._phase is _Phase.STARTING:
            # A controller of the user's own may say nothing until it has a reference.
            self._scenario.coordinator.awaits_robots = waited < _PATIENCE_SECONDS / 2
            if self._may_start(waited):
                self.get_logger().info(f"the robots are moving, {self._world.description()}")
                self._enter(_Phase.RUNNING)
                self._ticker.reset()
            else:
                self._publish(is_new=False)
        elif self._phase is _Phase.ENDING:
            if self._all_answered() or waited > _PATIENCE_SECONDS:
                self.exit_status = 0
            elif self.settings.lockstep:
                self._publish(is_new=False)
        elif self._awaits_answers and self._is_due:
            self._await_answers(waited)

    def _may_start(self, waited: float) -> bool:
        """A subscriber may only be watching, so each robot must also have given a command."""
        ports, settings = self._ports, self.settings
        silent = [name for name, port in ports.items() if not port.has_controller]
        if silent and settings.listeners:
            if waited > _PATIENCE_SECONDS and not self._has_named_silent:
                self._has_named_silent = True
                self.get_logger().info(f"waiting for the controllers of {', '.join(silent)}")
            return False
        if self._all_answered() and all(port.mode < Mode.FALLBACK for port in ports.values()):
            return True
        self._commanded_at = min(self._commanded_at, waited)
        is_answered = self._all_answered() or not settings.lockstep
        return waited - self._commanded_at > _PATIENCE_SECONDS and is_answered and self._has_plan

    def _await_answers(self, waited: float) -> None:
        if self._all_answered() or (waited > _REPEAT_SECONDS and not self.settings.lockstep):
            self._advance()
        elif waited > _LOCKSTEP_SECONDS:
            silent = [name for name, port in self._ports.items() if not port.has_answered]
            raise RunError(f"{', '.join(silent)} gave no command for t = {self._seconds():g} s")
        elif waited > _REPEAT_SECONDS:
            self._publish(is_new=False)

    def _restart(self) -> None:
        settings = self.settings
        max_period = min((s.law.max_period for s in self._shares.values()), default=math.inf)
        period = choose_period(settings.period or None, max_period, self._network)
        self._world.restart(round(period * NANO))
        self._due, self._commanded_at = math.inf if self._due == math.inf else 0.0, math.inf
        if self._phase is not _Phase.CONNECTING:
            self._scenario.reset()
        duration = math.inf if self._world.events else self._trajectory.end
        self._last_tick = self._world.last_tick(duration) if duration < math.inf else math.inf
        period = self._world.period / NANO
        self._awaits_answers = settings.lockstep or period < _SHORTEST_REAL_TIME_PERIOD
        if self._awaits_answers and not settings.lockstep:
            self.get_logger().warning(
                f"a period of {period:g} s is too short for real time; time follows the controllers"
            )
        if self._ticker is not None:
            self.destroy_timer(self._ticker)
        self._ticker = self.every(1.0 if self._awaits_answers else period, self._on_tick)
        if settings.csv:
            self._recorder = RunRecorder(self._network, self._world.row_period)
        for port in self._ports.values():
            port.forget()
        self._enter(_Phase.STARTING)
        self._publish(is_new=True)

    def _on_tick(self) -> None:
        if self._is_due and not (self._gazebo or self._awaits_answers):
            self._advance()

    def _on_poses(self, poses: Poses, passed: int, is_reset: bool) -> None:
        if not self._station.is_admitted:  # these may be another simulator's bodies
            return
        world, plant, bodies = self._world, self._world.plant, self._bodies
        if self._follows_gazebo:
            self._due += passed
        if isinstance(plant, GazeboPlant):
            plant.observe(poses, passed / NANO, self._due / NANO)
        elif self._gazebo:  # our own plant can wait, so it never hurries to catch up
            ahead = passed if self._awaits_answers else world.period
            self._due = min(self._due, world.stamp + ahead)
        if self._gazebo and is_reset and self._phase is not _Phase.CONNECTING:
            self._restart()
        while self._gazebo and self._is_due and (not self._awaits_answers or self._all_answered()):
            self._advance()
        is_running = self._phase is _Phase.RUNNING
        self._follows_gazebo = is_running and bool(self._gazebo)
        if isinstance(plant, GazeboPlant):
            bodies.drive(plant.twists if is_running else self._stops)
        else:
            motion = plant.states, is_running * plant.rates(), self._seconds()
            bodies.drive(self._display.twists(*motion, poses, bodies.period))

    def _on_command(self, name: str, message: Any) -> None:
        if self._recorder and message is not None:
            stamp = nanoseconds(message.stamp) + self._scenario.rewound
            self._recorder.add_command(name, stamp, message.input, message.mode)
        if self._awaits_answers and self._is_due and self._all_answered():
            self._advance()

    def _advance(self) -> None:
        world = self._world
        coordinator = self._scenario.coordinator
        goes_on = not self.settings.duration and coordinator.expects_requests(0.0)
        coordinator.brakes_at_end |= goes_on
        is_at_end = world.tick >= self._last_tick and not goes_on
        if is_at_end or (world.events and self._scenario.is_over):
            self._enter(_Phase.ENDING)
            return
        world.step()
        self._scenario.step()
        self._enter(_Phase.RUNNING)
        self._publish(is_new=True)

    def _publish(self, is_new: bool) -> None:
        world, scenario = self._world, self._scenario
        stamp = world.stamp - scenario.rewound
        self._clock_publisher.publish(Clock(clock=stamp_of(stamp)))
        if world.is_at_row and self._plans and scenario.has_station:
            self._plans.coordinator = scenario.coordinator
            self._plans.tick(stamp)
            self._markers.follow(self._plans)
        if world.is_at_row and is_new and self._recorder:
            row = scenario.row if self._plans else self._trajectory.at(self._seconds())
            references, plan = row[: self._trajectory.size], scenario.coordinator.plan
            self._recorder.add_state(world.plant.states, references, plan)
        for port in self._ports.values():
            port.publish(is_new, scenario.rewound)

    def _pause(self) -> str:
        if self._gazebo:
            self._gazebo.pause()
        else:
            self._due = 0.0
        return self._where_paused()

    def _where_paused(self) -> str:
        return f"paused at t = {self._seconds():g} s"

    def _play(self) -> str:
        self._since = time.monotonic()
        if self._gazebo:
            self._gazebo.play()
        else:
            self._due = math.inf
        return "running"

    def _single_step(self) -> str:
        if not self._is_paused or self._phase is not _Phase.RUNNING:
            raise RunError("only a simulation that has started and is paused can be stepped")
        if self._gazebo:
            self._gazebo.step(self._world.row_period / NANO)
        else:
            self._advance()
            while not self._world.is_at_row:
                self._advance()
        return self._where_paused()

    def _reset(self) -> str:
        if self._gazebo:
            self._gazebo.reset()
        elif self._phase is not _Phase.CONNECTING:
            self._restart()
        return "back at t = 0"

    def finish(self) -> None:
        if self._gazebo and self._station.is_admitted:
            self._gazebo.drive(self._stops)
        if self._recorder and self._phase is not _Phase.STARTING:
            shares = [self._shares[name] for name in self._network.agents if name in self._shares]
            run = self._recorder.evaluated_run(shares, self.settings, self._tubes)
            run.save_csv(self.settings.csv)


def main() -> None:
    run_node(SimulatorNode)
