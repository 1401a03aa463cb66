"""Recognises a quadrotor by its dynamics, whatever its names, its axes and its unit of thrust.

At rest its acceleration must be  frame (scale thrust n - g e3),  where n = Rx(roll) Ry(pitch) e3
and `frame` is orthogonal. The other order of the two turns is the same with x and y exchanged.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent, evaluate_matrix, position_states, symbol
from ccm_sim._plants.mujoco.airframe import GRAVITY

_SAMPLES = 24  # random values of thrust, roll and pitch at which the dynamics are compared
_TOLERANCE = 1e-6  # the largest relative misfit
_GRAVITY_TOLERANCE = 0.03  # the largest relative difference from MuJoCo's gravity


@dataclass(frozen=True)
class QuadrotorForm:
    """Which of a type's states and inputs are which of a quadrotor's."""

    states: list[int]
    """The indices of three positions, three velocities, thrust, roll and pitch."""
    inputs: list[int]
    """The indices of the rates of thrust, roll and pitch."""
    scales: Array
    """Factors from the model's thrust, roll and pitch to m/s^2 and the airframe's angles."""
    frame: Array
    """The rotation from a level airframe to the model's axes. Its last column points up."""


def recognise_quadrotor(agent: Agent) -> QuadrotorForm:
    """Raises an `InputError` that says why the agent is no quadrotor."""
    kind, own = agent.kind, agent.kind.type
    if (len(own.states), len(own.inputs)) != (9, 3):
        needed = "9 states (position, velocity, thrust, roll and pitch) and 3 inputs"
        raise _refusal(agent, f"that has {needed}, not {len(own.states)} and {len(own.inputs)}")
    states, inputs = ([symbol(0, name) for name in names] for names in (own.states, own.inputs))
    fixed = kind.values(0) | {symbol(0, name): 0 for name in own.disturbances}
    rates = [rate.subs(fixed) for rate in own.own_rates]
    for name, variable in zip(own.inputs, inputs, strict=True):
        if variable not in rates or sum(variable in r.free_symbols for r in rates) > 1:
            reason = f"its input {name} must be the rate of its thrust, roll or pitch, and no more"
            raise _refusal(agent, reason)
    driven = [rates.index(variable) for variable in inputs]
    position = [k for k, rate in enumerate(rates) if rate in states]
    if {*position} == {*(named := position_states(own.states))}:
        position.sort(key=named.index)
    velocity = [states.index(rates[k]) for k in position]
    if sorted(position + velocity + driven) != list(range(9)):
        reason = "the rate of each of its three positions must be a state: the world's velocity"
        raise _refusal(agent, reason)
    samples = np.random.default_rng(0).uniform(-1, 1, (3, _SAMPLES))
    point = {states[k]: agent.initial[k] for k in position} | {states[k]: 0.0 for k in velocity}
    accelerations = evaluate_matrix(
        [[rates[k] for k in velocity]],
        point | {states[k]: values for k, values in zip(driven, samples, strict=True)},
        (_SAMPLES, 3),
    )[..., 0]
    for order in map(list, permutations(range(3))):
        if fit := _fit(samples[order], accelerations):
            scales, frame, gravity = fit
            if abs(gravity / GRAVITY - 1) > _GRAVITY_TOLERANCE:
                raise _refusal(agent, f"its gravity is {gravity:.4g}, not {GRAVITY} m/s^2")
            return QuadrotorForm(
                position + velocity + [driven[k] for k in order], order, scales, frame
            )
    names = ", ".join(own.states[k] for k in velocity)
    reason = f"the rates of {names} must be gravity plus a thrust that roll and pitch turn"
    raise _refusal(agent, reason)


def _fit(samples: Array, accelerations: Array) -> tuple[Array, Array, float] | None:
    """The scales, the frame and g, if the rows of `samples` are thrust, roll and pitch."""
    if not np.isfinite(accelerations).all():
        return None
    thrust, roll, pitch = samples
    direction = np.sin(pitch), -np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)
    terms = np.column_stack([*(thrust * direction), np.ones_like(thrust)])
    factors = np.linalg.lstsq(terms, accelerations, rcond=None)[0]
    scale, gravity = np.linalg.norm(factors[2:], axis=1).tolist()
    if not scale:
        return None
    if factors[2] @ factors[3] > 0:  # its thrust counts downwards
        scale = -scale
    frame = factors[:3].T / scale
    misfits = (
        (terms @ factors - accelerations) / scale,
        frame.T @ frame - np.eye(3),
        (factors[3] + gravity * frame[:, 2]) / GRAVITY,
    )
    if max(np.abs(misfit).max() for misfit in misfits) > _TOLERANCE:
        return None
    hand = np.sign(np.linalg.det(frame))  # a mirrored frame rolls the other way
    return np.array([scale, hand, 1.0]), frame * [1.0, hand, 1.0], gravity


def _refusal(agent: Agent, reason: str) -> InputError:
    return InputError(
        f"{agent.kind.type.place}: MuJoCo runs two-wheeled robots and quadrotors, but {agent.name} "
        f"has no `cmd_vel`, and is no quadrotor: {reason}"
    )
