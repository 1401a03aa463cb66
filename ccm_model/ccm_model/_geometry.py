"""Where an agent is in space, for pictures, markers and Gazebo."""

from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Array, Drive
from ccm_model._network import Agent, Kind
from ccm_model._symbols import symbol

_USUAL_NAMES = (("x", "y", "z"), ("px", "py", "pz"), ("east", "north", "up"))
_MIN_GRAVITY = 9.5  # m/s^2; an acceleration from this to _MAX_GRAVITY is taken for gravity
_MAX_GRAVITY = 10.1  # m/s^2
_WHEELED_RADIUS = 0.15  # m, for a wheeled robot whose model states none
_RADIUS_PER_WHEELBASE = 0.75  # likewise, for a car


def known_positions(
    states: Sequence[str], drive: Drive | None = None, has_body: bool = False
) -> tuple[int | None, ...]:
    """The index of the state along x, y and z, where odometry or the names say so.

    One such name is enough only for a robot that has a body, as stating its radius shows.
    """
    names = drive.odometry if drive else tuple(states)
    for usual in _USUAL_NAMES:
        if drive or len(set(usual) & set(names)) > (not has_body):
            return tuple(names.index(name) if name in names else None for name in usual)
    return None, None, None


def position_states(states: Sequence[str], drive: Drive | None = None) -> tuple[int | None, ...]:
    """The states to draw along x, y and z: the known positions, or else the first three."""
    if (known := known_positions(states, drive)) != (None, None, None) or drive:
        return known
    return tuple(index if index < len(states) else None for index in range(3))


def position_matrix(states: Sequence[str], drive: Drive | None) -> Array:
    """The 3 by n matrix that takes a state to its position."""
    axes = position_states(states, drive)
    return np.array([[float(axis == index) for index in range(len(states))] for axis in axes])


def falls_along_z(kind: Kind) -> bool:
    """Whether z points down: with every state and input at zero, it gains speed as gravity does."""
    own, axis = kind.type, position_states(kind.type.states, kind.type.drive)[2]
    for name, drift in zip(own.states, own.own_drift if own.is_affine else (), strict=False):
        if axis is not None and own.rates[axis] == symbol(0, name):
            pull = drift.xreplace(kind.values(0))
            pull = pull.subs(dict.fromkeys(pull.free_symbols, 0))
            return bool(pull.is_real and _MIN_GRAVITY < pull < _MAX_GRAVITY)
    return False


def body_radius(kind: Kind) -> float:
    """The robot's radius in m, as stated or by default; 0 if the model gives no hint."""
    usual = _RADIUS_PER_WHEELBASE * kind.wheelbase or _WHEELED_RADIUS * bool(kind.type.drive)
    return kind.radius or usual


def starting_fields(agent: Agent) -> dict[str, float]:
    """The initial states, keyed by their odometry fields; empty for a type with no odometry."""
    drive = agent.kind.type.drive
    return dict(zip(drive.odometry, agent.initial, strict=True)) if drive else {}


def starting_pose(agent: Agent) -> tuple[float, ...]:
    """The initial x, y and yaw in the fleet's frame. Wheel odometry starts from zero there."""
    return tuple(starting_fields(agent).get(name, 0.0) for name in ("x", "y", "yaw"))
