"""Quadrotors in MuJoCo. The model gives their axes and their starts, and none of their physics."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Kind, Network
from ccm_sim._plants.mujoco.airframe import MASS, MAX_THRUST, ROTORS, Autopilots, air_loads, scene
from ccm_sim._plants.mujoco.library import load_mujoco
from ccm_sim._plants.mujoco.recognition import QuadrotorForm, recognise_quadrotor
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings
from ccm_sim._timing import stated_delay

_LONGEST_STEP = 0.002  # s, of MuJoCo's physics
_MASS_ERRORS = 0.01, 0.03  # range of the relative error in each body's mass
_MAX_START = 1e4, 100.0  # m and m/s; far beyond these, MuJoCo's integration fails


class QuadrotorPlant(Plant):
    """MuJoCo's world has the model's axes. Commands act after any delay that the model states."""

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        agents, known = list(network.agents.values()), dict[Kind, QuadrotorForm]()
        for agent in agents:
            if agent.kind not in known:
                known[agent.kind] = recognise_quadrotor(agent)
        forms = [known[agent.kind] for agent in agents]
        self._rows = {name: row for row, name in enumerate(network.agents)}
        self._delays = [stated_delay(agent.kind) for agent in agents]
        self._inputs = [own.inputs for own in forms]
        self._places = np.array([own.states for own in forms]) + 9 * np.arange(len(forms))[:, None]
        self._scales = np.array([own.scales for own in forms])
        self._frames = np.array([own.frame for own in forms])
        self.states = np.concatenate([agent.initial for agent in agents], dtype=float)
        self._start, up = self.states[self._places], self._frames[0, :, 2]
        for agent, frame, start in zip(agents, self._frames, self._start, strict=True):
            if not np.allclose(frame[:, 2], up, atol=1e-6):
                raise InputError(
                    f"MuJoCo has one gravity, but that of {agent.name} points another way "
                    f"than that of {agents[0].name}"
                )
            if (np.abs(start[:6]) > np.repeat(_MAX_START, 3)).any():
                raise InputError(
                    f"in MuJoCo, {agent.name} must start within {_MAX_START[0]:g} m of the origin "
                    f"and at under {_MAX_START[1]:g} m/s"
                )
        random = np.random.default_rng([settings.seed, 4])
        errors = random.uniform(*_MASS_ERRORS, len(agents)) * random.choice([-1, 1], len(agents))
        self.masses = MASS * (1 + errors)
        self._mujoco = mujoco = load_mujoco()
        self._model = mujoco.MjModel.from_xml_string(scene(self.masses.tolist(), up))
        self._data = data = mujoco.MjData(self._model)
        self._poses, self._twists = data.qpos.reshape(-1, 7), data.qvel.reshape(-1, 6)
        self._thrusts = data.act.reshape(-1, len(ROTORS))
        self.restart()

    def restart(self) -> None:
        self._mujoco.mj_resetData(self._model, self._data)
        self._poses[:, :3], self._twists[:, :3] = self._start[:, :3], self._start[:, 3:6]
        thrusts, *tilts = (self._start[:, 6:] * self._scales).T
        tilted = Rotation.from_euler("XY", np.column_stack(tilts))
        attitudes = Rotation.from_matrix(self._frames) * tilted
        self._poses[:, 3:] = np.roll(attitudes.as_quat(), 1, axis=1)
        self._thrusts[:] = np.clip(MASS * thrusts[:, None] / len(ROTORS), 0.0, MAX_THRUST)
        self._autopilots, self._commands = Autopilots(thrusts), np.zeros((len(thrusts), 3))
        self._pending = [deque[tuple[float, Array]]() for _ in thrusts]
        self._time = 0.0
        self._read()

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        row = self._rows[agent]
        command = np.asarray(values, dtype=float)[self._inputs[row]] * self._scales[row]
        self._pending[row].append((self._time + self._delays[row], command))

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        raise InputError(f"{agent} takes the rates of its thrust, roll and pitch, not cmd_vel")

    def displace(self, agent: str, offset: Array) -> None:
        row = self._rows[agent]
        change = offset[self._places[row] % 9]
        self._poses[row, :3] += change[:3]
        self._twists[row, :3] += change[3:6]
        self._read()

    def advance(self, time: float) -> None:
        steps = math.ceil((time - self._time) / _LONGEST_STEP - 1e-6)
        for left in range(steps, 0, -1):
            self._step((time - self._time) / left)
        self._read()

    def _step(self, seconds: float) -> None:
        for row, queue in enumerate(self._pending):
            while queue and queue[0][0] < self._time + seconds / 2:
                self._commands[row] = queue.popleft()[1]
        attitudes, angles = self._attitudes()
        rotors = self._autopilots.step(self._commands, angles, self._twists[:, 3:], seconds)
        self._data.ctrl[:] = np.clip(rotors.ravel(), 0.0, MAX_THRUST)
        self._data.xfrc_applied[1:] = air_loads(
            self._poses[:, :3], attitudes, self._twists[:, :3], self._thrusts.sum(axis=1)
        )
        self._model.opt.timestep = seconds
        self._mujoco.mj_step(self._model, self._data)
        self._time += seconds

    def _attitudes(self) -> tuple[Array, Array]:
        """Each body's rotation matrix, and its roll, pitch and yaw."""
        self._mujoco.mj_kinematics(self._model, self._data)
        attitudes = self._data.xmat[1:].reshape(-1, 3, 3)
        own = self._frames.transpose(0, 2, 1) @ attitudes
        roll, yaw = np.arctan2(-own[:, 1, 2], own[:, 2, 2]), np.arctan2(-own[:, 0, 1], own[:, 0, 0])
        pitch = np.arctan2(own[:, 0, 2], np.hypot(own[:, 1, 2], own[:, 2, 2]))
        return attitudes, np.array([roll, pitch, yaw]).T

    def _read(self) -> None:
        driven = np.column_stack([self._autopilots.thrusts, self._attitudes()[1][:, :2]])
        parts = self._poses[:, :3], self._twists[:, :3], driven / self._scales
        self.states[self._places] = np.hstack(parts)
