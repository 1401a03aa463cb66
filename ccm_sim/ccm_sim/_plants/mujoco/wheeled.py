"""Wheeled robots in MuJoCo: motors of limited torque, wheels, contact and slip."""

import math
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent, Indexing, Network, starting_fields
from ccm_sim._bases.firmware import Firmware
from ccm_sim._bases.timing import base_timings
from ccm_sim._plants.mujoco.library import load_mujoco
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings, is_realistic
from ccm_sim._xml import SIDES, add, words

_TIME_STEP = 0.002  # s, of MuJoCo's physics
_MOTOR_GAIN = 0.5  # N m per rad/s of error in a wheel's speed
_MOTOR_TORQUE = 0.4  # N m, the most that a motor gives
_WHEEL_RADIUS = 0.04  # m
_WHEEL_WIDTH = 0.02  # m
_WHEEL_MASS = 0.1  # kg
_WHEEL_SEPARATION = 0.2  # m
_FRICTION = 0.8  # coefficient between wheel and floor
_CHASSIS_SIZE = (0.22, 0.16, 0.05)  # m
_CHASSIS_MASS = 2.0  # kg
_CASTER_RADIUS = 0.015  # m
_CASTER_OFFSET = 0.09  # m, ahead of and behind the axle
_PLANAR_FIELDS = {"x", "y", "yaw", "linear_x", "angular_z", "world_vx", "world_vy"}


def _scene(network: Network) -> str:
    root = ElementTree.Element("mujoco")
    add(root, "compiler", angle="radian")
    add(root, "option", timestep=_TIME_STEP, integrator="implicitfast", cone="elliptic")
    world, motors = add(root, "worldbody"), add(root, "actuator")
    add(world, "geom", type="plane", size="0 0 1", friction=_FRICTION)
    for agent in network.agents.values():
        _add_robot(world, motors, agent)
    return ElementTree.tostring(root, encoding="unicode")


def _add_robot(world: ElementTree.Element, motors: ElementTree.Element, agent: Agent) -> None:
    start = starting_fields(agent)
    position = words(start.get("x", 0), start.get("y", 0), _WHEEL_RADIUS)
    body = add(world, "body", pos=position, euler=words(0, 0, start.get("yaw", 0)))
    add(body, "freejoint", name=agent.name)
    half_sides = words(*(side / 2 for side in _CHASSIS_SIZE))
    add(body, "geom", type="box", size=half_sides, mass=_CHASSIS_MASS)
    for side, sign in SIDES:
        # The casters clear the ground a little, so that the wheels carry the weight.
        caster = words(sign * _CASTER_OFFSET, 0, _CASTER_RADIUS - _WHEEL_RADIUS + 0.001)
        frictionless = {"condim": 1, "priority": 1}
        add(body, "geom", type="sphere", size=_CASTER_RADIUS, pos=caster, mass=0.01, **frictionless)
        wheel = add(body, "body", pos=words(0, sign * _WHEEL_SEPARATION / 2, 0))
        joint = f"{agent.name} {side}"
        add(wheel, "joint", name=joint, axis="0 1 0", armature=0.001)
        size = words(_WHEEL_RADIUS, _WHEEL_WIDTH / 2, _WHEEL_RADIUS)
        add(wheel, "geom", type="ellipsoid", size=size, mass=_WHEEL_MASS, friction=_FRICTION)
        torques = words(-_MOTOR_TORQUE, _MOTOR_TORQUE)
        add(motors, "velocity", name=joint, joint=joint, kv=_MOTOR_GAIN, forcerange=torques)


class WheeledPlant(Plant):
    """Gives each robot's true pose and body twist, as Gazebo's OdometryPublisher does.

    The robots start from rest, whatever initial speeds the model gives. For `base` types,
    a realistic base's firmware is between the commands and the motors.
    """

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        for agent in network.agents.values():
            drive = agent.kind.type.drive
            is_planar = drive and set(drive.odometry) <= _PLANAR_FIELDS
            if not (drive and is_planar and set(drive.twist) == {"linear_x", "angular_z"}):
                raise InputError(
                    "in a model with `cmd_vel`, MuJoCo runs two-wheeled robots only: "
                    f"{agent.name} needs planar `odometry`, "
                    "and `cmd_vel` with linear_x and angular_z"
                )
        mujoco = load_mujoco()
        self._mujoco, self._network, self._indexing = mujoco, network, Indexing(network)
        self._timings = base_timings(network, settings) if is_realistic(network, "mujoco") else {}
        self._model = mujoco.MjModel.from_xml_string(_scene(network))
        self._data = mujoco.MjData(self._model)
        self._joints = {name: self._data.joint(name) for name in network.agents}
        self.states = np.zeros(self._indexing.counts[0])
        self.restart()

    def restart(self) -> None:
        self._mujoco.mj_resetData(self._model, self._data)
        agents = self._network.agents
        self._firmware = {n: Firmware(agents[n].kind, t, {}) for n, t in self._timings.items()}
        self._headings = {name: starting_fields(a).get("yaw", 0.0) for name, a in agents.items()}
        self._read()

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        raise InputError(f"{agent} takes cmd_vel in MuJoCo, not {len(values)} inputs")

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        if agent in self._firmware:
            self._firmware[agent].command(fields)
        else:
            self._turn_wheels(agent, fields)

    def _turn_wheels(self, agent: str, fields: Mapping[str, float]) -> None:
        for side, sign in SIDES:
            rim_speed = fields["linear_x"] - sign * fields["angular_z"] * _WHEEL_SEPARATION / 2
            self._data.actuator(f"{agent} {side}").ctrl[0] = rim_speed / _WHEEL_RADIUS

    def displace(self, agent: str, offset: Array) -> None:
        fields = dict(zip(starting_fields(self._network.agents[agent]), offset, strict=True))
        self._joints[agent].qpos[:2] += (fields.get("x", 0.0), fields.get("y", 0.0))

    def block(self, agent: str, is_blocked: bool) -> None:
        self._firmware[agent].is_blocked = is_blocked

    def advance(self, time: float) -> None:
        for name, firmware in self._firmware.items():
            if list(firmware.steps(time)):
                self._turn_wheels(name, firmware.twist)
        if (steps := round((time - self._data.time) / _TIME_STEP)) > 0:
            self._mujoco.mj_step(self._model, self._data, nstep=steps)
        self._read()

    def _read(self) -> None:
        for name, joint in self._joints.items():
            x, y, _, qw, qx, qy, qz = joint.qpos.tolist()
            vx, vy, *_, turn_rate = joint.qvel.tolist()
            wrapped = math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))
            self._headings[name] += math.remainder(wrapped - self._headings[name], math.tau)
            yaw = self._headings[name]
            fields = {"x": x, "y": y, "yaw": yaw, "world_vx": vx, "world_vy": vy}
            fields |= {"linear_x": vx * math.cos(yaw) + vy * math.sin(yaw), "angular_z": turn_rate}
            wanted = starting_fields(self._network.agents[name])
            self.states[self._indexing.states[name]] = [fields[field] for field in wanted]
