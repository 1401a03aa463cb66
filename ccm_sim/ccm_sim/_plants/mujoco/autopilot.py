"""The flight controllers: from rates of thrust, roll and pitch to each rotor's thrust."""

import numpy as np

from ccm_core.internal import Array
from ccm_sim._plants.mujoco.airframe import INERTIA, MASS, MAX_THRUST, REACTIONS, ROTORS

_RATE_GAINS = np.array([20.0, 20.0, 5.0])  # 1/s, proportional gains on the body rates
_TRIM_GAIN = 2.0  # 1/s, the integral gain relative to those
_MAX_TRIM = 0.3  # rad/s, the anti-windup limit of the integral term
_YAW_GAIN = 2.0  # 1/s, from yaw to the yaw rate that corrects it
_MIXER = np.linalg.inv([np.ones(len(ROTORS)), ROTORS[:, 1], -ROTORS[:, 0], REACTIONS]).T


class Autopilots:
    """A PI loop on the body rates, which also keeps yaw at zero. Arrays have a row per body."""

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
