"""Refusing a completed reference that is no solution of the dynamics."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import uniform_filter1d

from ccm_model.internal import Agent, position_states
from ccm_planning._complete.dae.system import Series

_MIN_TURN_RATE = 0.1  # rad/s, the least scale for the residual of a heading


def _least_scale(series: Series, agent: Agent, name: str) -> float:
    """A floor on the residual's scale, so that a still axis is judged by the whole motion."""
    own = agent.kind.type
    positions = [own.states[k] for k in position_states(own.states, own.drive) if k is not None]
    if own.drive and own.drive.odometry[own.states.index(name)] == "yaw":
        return _MIN_TURN_RATE
    slopes = (series.slope(series.system.leaf(agent, position)) for position in positions)
    is_position = name in positions and (own.drive or {"x", "y"} <= {*positions})
    return max(float(np.abs(slope).max()) for slope in slopes) if is_position else 0.0


def check(series: Series, windows: Mapping[str, float], scales: Mapping[int, float]) -> None:
    """Raise an `InputError` if a state's derivative differs from its rate in the dynamics.

    Agents in `windows` have sampled data, so their residuals are averaged over that many seconds
    and may be larger. `scales` has the size of terms that cancel in a state's rate.
    """
    system, times, faults = series.system, series.grid.times, []
    for state, rate in system.rates.items():
        agent, name = system.owner[state]
        wanted, values = series.slope(state), series.of([rate, *system.tape.terms(rate)])
        possible, residual = values[0], wanted - values[0]
        residual[np.isnan(residual)] = 1e30
        largest = np.nan_to_num(np.fmax.reduce(np.abs(values[1:]), axis=None))
        scale = max(np.abs(wanted).max(), largest, scales.get(state, 0.0))
        window = max(windows.get(member, 0.0) for member in (agent.name, *agent.neighbours))
        if window:
            scale = max(scale, _least_scale(series, agent, name))
            width = max(1, round(window / times[1]))
            residual = uniform_filter1d(np.nan_to_num(residual), width, mode="reflect")
        allowed = (0.03 if window else 1e-4) * scale + 1e-8 * (1 + np.abs(series[state]).max())
        if (is_over := (residual := np.abs(residual)) > allowed).any():
            k = int(np.argmax(residual >= (1 - 1e-6) * residual.max()))
            size, first = float(residual[k] / (scale or 1.0)), int(is_over.argmax())
            faults.append((-size, k, first, agent.name, name, state, wanted[k], possible[k]))
    if faults:
        _, k, first, _, _, state, asked, given = min(faults)
        raise system.refusal(
            state,
            "the dynamics of {agent} cannot follow the reference"
            + f" from t = {times[first]:.4g} s" * (first < k)
            + f": at worst, at t = {times[k]:.4g} s it changes {{name}} at {asked:.4g} "
            f"a second, but the dynamics give {given:.4g}",
        )
