"""Where an agent is in space, for pictures, markers and Gazebo."""

from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Array, Drive
from ccm_model._network import Agent

_USUAL_NAMES = (("x", "y", "z"), ("px", "py", "pz"))


def position_states(states: Sequence[str], drive: Drive | None = None) -> tuple[int | None, ...]:
    """The index of the state along x, y and z: by odometry, by name, or else the first three."""
    names = drive.odometry if drive else tuple(states)
    for usual in _USUAL_NAMES:
        if drive or len(set(usual) & set(names)) > 1:
            return tuple(names.index(name) if name in names else None for name in usual)
    return tuple(index if index < len(names) else None for index in range(3))


def position_matrix(states: Sequence[str], drive: Drive | None) -> Array:
    """The 3 by n matrix that takes a state to its position."""
    axes = position_states(states, drive)
    return np.array([[float(axis == index) for index in range(len(states))] for axis in axes])


def heading(state: Sequence[float] | Array, drive: Drive | None) -> float:
    return float(state[drive.odometry.index("yaw")]) if drive and "yaw" in drive.odometry else 0.0


def starting_fields(agent: Agent) -> dict[str, float]:
    drive = agent.kind.type.drive
    return dict(zip(drive.odometry, agent.initial, strict=True)) if drive else {}


def starting_pose(agent: Agent) -> tuple[float, ...]:
    """x, y and yaw. Wheel odometry starts from zero there."""
    return tuple(starting_fields(agent).get(name, 0.0) for name in ("x", "y", "yaw"))
