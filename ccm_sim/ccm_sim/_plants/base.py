"""Realistic wheeled bases, which roll without slipping."""

from collections.abc import Mapping, Sequence

import numpy as np

from ccm_core import InputError
from ccm_core.internal import POSE_FIELDS, Array, turned
from ccm_model.internal import Indexing, Network, starting_fields
from ccm_sim._bases.firmware import Firmware
from ccm_sim._bases.timing import base_timings
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings


class BasePlant(Plant):
    """Each base has a lag and a delay of its own. The model's dynamics play no part."""

    def __init__(self, network: Network, settings: SimulatorSettings) -> None:
        if settings.disturbance != "none":
            raise InputError("the model's disturbances do not act on realistic bases; use pushes")
        self._network, self._timings = network, base_timings(network, settings)
        self._parts = Indexing(network).states
        self._fields = {name: tuple(starting_fields(a)) for name, a in network.agents.items()}
        self.states = np.zeros(Indexing(network).counts[0])
        self.restart()

    def restart(self) -> None:
        self.firmware, self._poses = dict[str, Firmware](), dict[str, dict[str, float]]()
        for name, agent in self._network.agents.items():
            start = starting_fields(agent)
            self.firmware[name] = Firmware(agent.kind, self._timings[name], start)
            self._poses[name] = {field: start.get(field, 0.0) for field in POSE_FIELDS}
        self.advance(0.0)

    def set_input(self, agent: str, values: Sequence[float]) -> None:
        raise InputError(f"{agent} takes cmd_vel, not {len(values)} inputs")

    def set_twist(self, agent: str, fields: Mapping[str, float]) -> None:
        self.firmware[agent].command(fields)

    def displace(self, agent: str, offset: Array) -> None:
        for field, change in zip(self._fields[agent], offset.tolist(), strict=True):
            if field in POSE_FIELDS:
                self._poses[agent][field] += change

    def block(self, agent: str, is_blocked: bool) -> None:
        self.firmware[agent].is_blocked = is_blocked

    def advance(self, time: float) -> None:
        for name, firmware in self.firmware.items():
            pose, twist = self._poses[name], firmware.twist
            for step in firmware.steps(time):
                before, twist = twist, firmware.twist
                forward, left, turn = (
                    step * (before.get(field, 0.0) + twist.get(field, 0.0)) / 2
                    for field in ("linear_x", "linear_y", "angular_z")
                )
                dx, dy = turned(forward, left, pose["yaw"] + turn / 2)
                pose["x"] += dx
                pose["y"] += dy
                pose["yaw"] += turn
            world = turned(twist["linear_x"], twist.get("linear_y", 0.0), pose["yaw"])
            known = pose | twist | {"world_vx": world[0], "world_vy": world[1]}
            self.states[self._parts[name]] = [known.get(field, 0.0) for field in self._fields[name]]
