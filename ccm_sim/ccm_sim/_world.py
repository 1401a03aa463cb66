"""The simulated world behind the simulator node: its bodies, sensors and injected faults."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np

from ccm_core import InputError
from ccm_core.internal import WORLD_FRAME, Array, turned, with_body_twist
from ccm_model.internal import Indexing, Network, position_matrix, starting_pose
from ccm_sim._bases.odometer import Odometer
from ccm_sim._bases.quirky_driver import obeyed, reported
from ccm_sim._bases.timing import base_timings
from ccm_sim._events import EventSchedule, read_events
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import (
    PLANTS,
    SimulatorSettings,
    check_base_settings,
    has_wheel_odometry,
    is_realistic,
    plant_name,
)
from ccm_sim._timing import tick_count

_MAX_DELAYED_ROWS = 50  # the longest delay of the measurements, in rows
_FINE_TICK = 4_000_000  # ns, the tick when bases report at times of their own
_TICKS_PER_ROW = 5  # of those fine ticks
_COMMAND_TIMEOUT = 250_000_000  # ns with no twist, after which a robot in Gazebo is stopped
_MISSED_COMMANDS = 3  # or so many ticks, if that is longer


class World:
    """A plant seen through sensors, in ticks of `period` nanoseconds, all from one seed.

    Realistic bases report at times of their own, unless in lockstep. The ticks are then fine, and
    only some are rows: times at which references are sent and the run is recorded.
    """

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        self._network, self._settings, self.indexing = network, settings, Indexing(network)
        make_plant = resolve_name(PLANTS[plant_name(network, settings.physics)])
        self.plant: Plant = make_plant(network, settings)
        check_base_settings(network, settings)
        self.is_realistic = is_realistic(network, settings.physics)
        if settings.period and not settings.base_period:
            settings = replace(settings, base_period=(settings.period,))
        self.timings = base_timings(network, settings) if self.is_realistic else {}
        sizes = [len(agent.kind.type.states) for agent in network.agents.values()]
        fits = len(settings.noise) <= 1 or set(sizes) == {len(settings.noise)}
        if not fits or min(settings.noise, default=0) < 0:
            raise InputError(
                "the noise must be one standard deviation, or one for each state of an agent"
            )
        self._noise = np.resize(settings.noise or 0.0, sum(sizes))
        self._has_wheel_odometry = has_wheel_odometry(network, settings.physics)
        self._keeps_own_time = self._has_wheel_odometry and not settings.lockstep
        self.events = read_events(settings.events, network.agents)
        for event in self.events:
            if event.kind == "drive" and not network.agents[event.robot].is_manual:
                raise InputError(f"the event `{event}` is for a robot whose reference is `manual`")
            if event.robot and not self.is_realistic:
                raise InputError(
                    f"the event `{event}` needs realistic bases; choose the plant or backend `base`"
                )
            if settings.lockstep and (self.is_realistic or event.kind not in ("stop", "resume")):
                raise InputError(f"the event `{event}` needs a run with no lockstep")
        self.events_start = 0.0
        """The time from which the events count."""
        self.period = self.row_period = self.tick = 0
        self._commanded: dict[str, int] = {}
        """The stamp of each robot's last twist, where twists time out."""

    def restart(self, period: int = 0) -> None:
        """`period` is for robots that all measure together."""
        self.period = self.row_period = period
        if self._keeps_own_time:
            self.period, self.row_period = _FINE_TICK, _TICKS_PER_ROW * _FINE_TICK
        settings, self.tick = self._settings, 0
        delay = round(settings.delay * 1e9 / self.period)
        if delay * self.period > _MAX_DELAYED_ROWS * self.row_period:
            raise InputError(f"the delay is over the limit of {_MAX_DELAYED_ROWS} periods")
        self.plant.restart()
        self._schedule = EventSchedule([event for event in self.events if event.robot])
        self._random = np.random.default_rng([settings.seed, 1])
        self._next_push = self._random.exponential(settings.push_interval)
        self._readings: deque[tuple[int, Array]] = deque(maxlen=delay + 1)
        self._commanded.clear()
        has_flaws = self._has_wheel_odometry
        self._odometers = {
            name: Odometer(
                timings.period if self._keeps_own_time else period / 1e9,
                starting_pose(self._network.agents[name]) if has_flaws else (0.0, 0.0, 0.0),
                settings.pose_only,
                np.random.default_rng([settings.seed, 3, index]) if has_flaws else None,
            )
            for index, (name, timings) in enumerate(self.timings.items())
        }
        self._sense()

    @property
    def stamp(self) -> int:
        return self.tick * self.period

    @property
    def reading(self) -> tuple[int, Array]:
        """What the sensors deliver now, and when it was measured."""
        return self._readings[0]

    @property
    def is_at_row(self) -> bool:
        return self.stamp % self.row_period == 0

    def last_tick(self, duration: float) -> int:
        return (tick_count(duration, self.row_period / 1e9) - 1) * self.row_period // self.period

    def description(self) -> str:
        """The timing of the run, for the log."""
        bases = (
            f"{name} has a lag of {own.lag:.3f} s and a delay of {own.delay:.3f} s"
            + f", at {1 / own.period:.0f} Hz" * self._keeps_own_time
            for name, own in self.timings.items()
        )
        period = f"with a period of {self.period / 1e9:g} s"
        return "; ".join(("on realistic bases" if self._keeps_own_time else period, *bases))

    def frame(self, agent: str) -> str:
        return f"{agent}/odom" if self._has_wheel_odometry else WORLD_FRAME

    def command(self, agent: str, twist: Mapping[str, float]) -> None:
        self.plant.set_twist(agent, obeyed(self._network.agents[agent].kind, twist))
        if self._settings.gazebo_world:
            self._commanded[agent] = self.stamp

    def _time_out_commands(self) -> None:
        """Stop robots whose commands have ceased, as a real driver does and Gazebo's do not."""
        timeout = max(_COMMAND_TIMEOUT, _MISSED_COMMANDS * self.period)
        for name in [n for n, stamp in self._commanded.items() if self.stamp - stamp > timeout]:
            del self._commanded[name]
            self.plant.brake(name)

    def _fields(self, name: str, states: Array) -> dict[str, float]:
        drive, own = self._network.agents[name].kind.type.drive, self.indexing.states[name]
        return dict(zip(drive.odometry, states[own].tolist(), strict=True)) if drive else {}

    def _apply_events(self, time: float) -> None:
        twists = dict.fromkeys(self._schedule.twists(), (0.0, 0.0))
        due = self._schedule.due(time - self.events_start)
        for name, (speed, turn) in (twists | self._schedule.twists()).items():
            self.command(name, {"linear_x": speed, "linear_y": 0.0, "angular_z": turn})
        for event, _ in due:
            if event.kind == "block":
                self.plant.block(event.robot, self._schedule.is_on("block", event.robot))
            elif event.kind == "reset":
                self._odometers[event.robot].reset(self._fields(event.robot, self.plant.states))
            elif event.kind == "jump":
                angle = self._random.uniform(0, math.tau)
                self._odometers[event.robot].shift(*turned(event.size, 0.0, angle))

    def _sense(self) -> None:
        error: Array | float = 0.0
        if self._settings.noise:
            error = self._noise * self._random.standard_normal(len(self._noise))
        self._readings.append((self.stamp, self.plant.states + error))
        states, self.odometry = self.reading[1], dict[str, dict[str, float]]()
        """The fields that each robot with odometry reports at this tick, if it does."""
        for name, agent in self._network.agents.items():
            odometer, time = self._odometers.get(name), self.stamp / 1e9
            due = odometer.due if odometer and not self._settings.lockstep else -math.inf
            is_due = due <= time + self.period / 2e9
            if agent.kind.type.drive and is_due and not self._schedule.is_on("silence", name):
                own = self._fields(name, states)
                read = odometer.read(time, own) if odometer else with_body_twist(own)
                self.odometry[name] = reported(agent.kind, read)

    def step(self) -> None:
        self.tick += 1
        time = self.stamp / 1e9
        if self._settings.push_size and time >= self._next_push:
            agents = list(self._network.agents.values())
            agent = agents[self._random.integers(len(agents))]
            axes = position_matrix(agent.kind.type.states, agent.kind.type.drive)
            direction = self._random.standard_normal(3) @ axes
            push = self._settings.push_size * direction / (np.linalg.norm(direction) or 1)
            self.plant.displace(agent.name, push)
            self._next_push = time + self._random.exponential(self._settings.push_interval)
        self._time_out_commands()
        self.plant.advance(time)
        self._apply_events(time)
        self._sense()
