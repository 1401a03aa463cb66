"""The quadrotor that MuJoCo flies, its autopilot and the air. SI units; the body's z is up."""

import math
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from ccm_core.internal import Array
from ccm_sim._xml import add, words

GRAVITY = 9.81  # m/s^2
MASS = 0.5  # kg, as its flight controller believes it to be
INERTIA = np.array([2.3e-3, 2.3e-3, 4e-3])  # kg m^2, likewise
ROTORS = 0.1 * np.array([[1.0, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])  # their positions, in m
REACTIONS = 0.016 * np.array([1.0, -1, 1, -1])  # N m about z, per newton of thrust
MAX_THRUST = 2.5 * MASS * GRAVITY / len(ROTORS)  # N, of one rotor
_MOTOR_LAG = 0.03  # s
_ROTOR_RADIUS = 0.065  # m
_AIR_DENSITY = 1.2  # kg/m^3
_ROTOR_DRAG = 0.05  # N per m/s of motion in the rotors' plane
_JET_RADIUS = 0.15  # m, of the downwash where it leaves the body
_JET_SPREAD = 0.12  # m by which that radius grows in each metre
_DISC_DRAG_AREA = 0.25 * math.pi * _ROTOR_RADIUS**2  # m^2, of one rotor in another's downwash
# The autopilot
_RATE_GAINS = np.array([20.0, 20.0, 5.0])  # 1/s, proportional gains on the body rates
_TRIM_GAIN = 2.0  # 1/s, the integral gain relative to those
_MAX_TRIM = 0.3  # rad/s, the anti-windup limit of the integral term
_YAW_GAIN = 2.0  # 1/s, from yaw to the yaw rate that corrects it
_MIXER = np.linalg.inv([np.ones(len(ROTORS)), ROTORS[:, 1], -ROTORS[:, 0], REACTIONS]).T


def scene(masses: Sequence[float], up: Array) -> str:
    """Free bodies in still air, with no ground."""
    root = ElementTree.Element("mujoco")
    add(root, "option", gravity=words(*-GRAVITY * up), density=_AIR_DENSITY)
    world, motors = add(root, "worldbody"), add(root, "actuator")
    for index, mass in enumerate(masses):
        body = add(world, "body")
        add(body, "freejoint")
        add(body, "inertial", pos="0 0 0", mass=mass, diaginertia=words(*INERTIA * mass / MASS))
        add(body, "geom", type="box", size=words(*ROTORS[0, :2] + _ROTOR_RADIUS, 0.02))
        for number, (place, reaction) in enumerate(zip(ROTORS, REACTIONS, strict=True)):
            site = f"rotor {index} {number}"
            add(body, "site", name=site, pos=words(*place))
            motor = {"gear": words(0, 0, 1, 0, 0, reaction), "ctrlrange": words(0, MAX_THRUST)}
            add(motors, "general", site=site, **motor, dyntype="filter", dynprm=_MOTOR_LAG)
    return ElementTree.tostring(root, encoding="unicode")


def air_loads(places: Array, attitudes: Array, velocities: Array, thrusts: Array) -> Array:
    """Each body's force and torque from rotor drag and downwash; MuJoCo adds the body's drag.

    Every quadrotor blows a round jet along its axis, which widens and keeps its momentum. The
    jet's dynamic pressure acts on each rotor disc in it, so it also tips a body at its edge.
    """
    axes, arms = attitudes[:, :, 2], ROTORS @ attitudes.transpose(0, 2, 1)
    offsets = (places[:, None] + arms)[:, :, None] - places  # by body, rotor and jet
    depths = -(offsets * axes).sum(axis=-1)
    aside = (offsets**2).sum(axis=-1) - depths**2
    radii = _JET_RADIUS + _JET_SPREAD * np.abs(depths)
    pressures = thrusts / (math.pi * radii**2) * np.exp(-2 * aside / radii**2)
    pushes = -_DISC_DRAG_AREA * (pressures * (depths > _ROTOR_RADIUS)) @ axes
    edgewise = velocities - axes * (velocities * axes).sum(axis=1, keepdims=True)
    force = pushes.sum(axis=1) - _ROTOR_DRAG * edgewise
    return np.hstack([force, np.cross(arms, pushes).sum(axis=1)])


class Autopilots:
    """The flight controllers: from rates of thrust, roll and pitch to each rotor's thrust.

    Each is a PI loop on the body rates, which also keeps yaw at zero. Arrays have a row per body.
    """

    def __init__(self, thrusts: Array) -> None:
        self.thrusts = thrusts
        """The set points in m/s^2, which are all that a real autopilot knows of its thrust."""
        self._trims = np.zeros((len(thrusts), 3))

    def step(self, commands: Array, angles: Array, spins: Array, seconds: float) -> Array:
        """`angles` are those of Rx(roll) Ry(pitch) Rz(yaw), and `spins` are in the body's axes."""
        most = len(ROTORS) * MAX_THRUST / MASS
        self.thrusts = np.clip(self.thrusts + seconds * commands[:, 0], 0.0, most)
        (_, rolling, pitching), (_, pitch, yaw) = commands.T, angles.T
        level, cos, sin = rolling * np.cos(pitch), np.cos(yaw), np.sin(yaw)
        turning = rolling * np.sin(pitch) - _YAW_GAIN * yaw
        wanted = np.array([cos * level + sin * pitching, cos * pitching - sin * level, turning]).T
        errors = wanted - spins
        self._trims = np.clip(self._trims + seconds * _TRIM_GAIN * errors, -_MAX_TRIM, _MAX_TRIM)
        torques = INERTIA * _RATE_GAINS * (errors + self._trims)
        return np.asarray(np.column_stack([MASS * self.thrusts, torques]) @ _MIXER)
