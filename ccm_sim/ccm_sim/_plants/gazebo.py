"""Robots whose motion Gazebo simulates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_core.internal import POSE_FIELDS, Array, turned
from ccm_model.internal import Indexing, Network, starting_fields
from ccm_sim._bases.firmware import Firmware
from ccm_sim._bases.timing import base_timings, stated_timing
from ccm_sim._gazebo.control import read_world
from ccm_sim._gazebo.topics import Poses, Twists, gazebo_is_the_plant
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings, is_realistic

_LATE_STEPS = 2  # steps of Gazebo's physics, from a pose until the twist that answers it acts
_SLOWEST_CAR = 0.02  # m/s; the motion of a slower car does not show its curvature


def _velocities(pose: Array, rates: Array) -> dict[str, float]:
    """The fields of a twist in the body's frame, from the rates of `POSE_FIELDS`."""
    (roll, pitch, yaw), (vx, vy, vz, rolling, pitching, yawing) = pose[3:].tolist(), rates.tolist()
    ahead, left = turned(vx, vy, -yaw)
    up, ahead = turned(vz, ahead, -pitch)
    left, up = turned(left, up, -roll)
    about_y, about_z = turned(pitching, yawing * math.cos(pitch), -roll)
    return {
        "world_vx": vx, "world_vy": vy, "linear_x": ahead, "linear_y": left, "linear_z": up,
        "angular_x": rolling - yawing * math.sin(pitch), "angular_y": about_y, "angular_z": about_z,
    }  # fmt: skip


def _at_the_end(before: Mapping[str, float], means: Mapping[str, float]) -> dict[str, float]:
    """Extrapolate mean velocities over two periods to the end of the last, but not past zero."""
    ends = {field: 1.5 * mean - 0.5 * before[field] for field, mean in means.items()}
    return {field: end if end * means[field] > 0 else 0.0 for field, end in ends.items()}


class GazeboPlant(Plant):
    """Gazebo's drives have no lag, delay or time-out, so commands first pass through `Firmware`.

    Velocities are taken from the poses. Gazebo's own come late, and spike where the yaw wraps.
    """

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        if not (settings.gazebo_world and gazebo_is_the_plant(network)):
            raise InputError(
                "Gazebo is the plant only with `ccm demo --backend gazebo` or a launch, "
                "and for robots with `odometry` and no coupling"
            )
        for name, is_asked in (
            ("lockstep", settings.lockstep),
            ("pushes", settings.push_size),
            ("the model's disturbances", settings.disturbance != "none"),
        ):
            if is_asked:
                raise InputError(f"{name} cannot be had where Gazebo is the plant")
        timings = {name: stated_timing(agent.kind) for name, agent in network.agents.items()}
        timings |= base_timings(network, settings) if is_realistic(network, "gazebo") else {}
        # A twist is held for a period, and that is part of the base's delay.
        held = settings.period / 2 + _LATE_STEPS * read_world(settings.gazebo_world, network).step
        self._timings = {n: replace(t, delay=max(t.delay - held, 0.0)) for n, t in timings.items()}
        self._network, self._parts = network, Indexing(network).states
        self._fields = {name: tuple(starting_fields(a)) for name, a in network.agents.items()}
        self.states = np.zeros(Indexing(network).counts[0])
        self.observe({}, 0.0, 0.0)
        self.restart()

    def observe(self, poses: Poses, seconds: float, time: float) -> None:
        """Gazebo's poses at this time of the run, `seconds` after its last; 0 after a reset."""
        self._time = time
        if not seconds:
            self._poses = {
                name: np.array([starting_fields(agent).get(field, 0.0) for field in POSE_FIELDS])
                for name, agent in self._network.agents.items()
            }
            self._rates = {name: np.zeros(len(POSE_FIELDS)) for name in self._poses}
            self._means = {name: _velocities(np.zeros(6), np.zeros(6)) for name in self._poses}
            self._velocities = dict(self._means)
        for name, pose in poses.items():
            step = np.array([pose[field] for field in POSE_FIELDS]) - self._poses[name]
            step[3:] = (step[3:] + math.pi) % math.tau - math.pi
            self._poses[name] += step
            if seconds:
                self._rates[name] = step / seconds
                means = _velocities(self._poses[name] - step / 2, self._rates[name])
                self._velocities[name] = _at_the_end(self._means[name], means)
                self._means[name] = means

    @property
    def twists(self) -> Twists:
        """What to send to Gazebo's drives."""
        return {name: firmware.twist for name, firmware in self._firmware.items()}

    def restart(self) -> None:
        agents, self._time = self._network.agents, 0.0
        self._firmware = {n: Firmware(agents[n].kind, t, {}) for n, t in self._timings.items()}
        self.advance(0.0)

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        raise InputError(f"{agent} takes cmd_vel in Gazebo, not {len(values)} inputs")

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        self._firmware[agent].command(fields)

    def brake(self, agent: str) -> None:
        self._firmware[agent].brake()

    def displace(self, agent: str, offset: Array) -> None:
        raise InputError(f"{agent} cannot be pushed in Gazebo")

    def block(self, agent: str, is_blocked: bool) -> None:
        self._firmware[agent].is_blocked = is_blocked

    def advance(self, time: float) -> None:
        for name, firmware in self._firmware.items():
            list(firmware.steps(time))
            latest, rates = self._poses[name], self._rates[name]
            known = dict(self._velocities[name])
            known |= zip(POSE_FIELDS, (latest + (time - self._time) * rates).tolist(), strict=True)
            known["curvature"] = firmware.twist.get("curvature", 0.0)
            if abs(known["linear_x"]) > _SLOWEST_CAR:
                known["curvature"] = known["angular_z"] / known["linear_x"]
            self.states[self._parts[name]] = [known[field] for field in self._fields[name]]
