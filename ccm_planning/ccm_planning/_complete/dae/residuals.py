"""Refusing a completed reference that is no solution of the dynamics."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import uniform_filter1d

from ccm_model.internal import Agent, position_states
from ccm_planning._complete.dae.system import Series

_LEAST_TURN_RATE = 0.1


def _least_scale(series: Series, agent: Agent, name: str) -> float:
    """Rounding in a file is measured against the whole motion, not one axis that stands still."""
    own = agent.kind.type
    places = [own.states[k] for k in position_states(own.states, own.drive) if k is not None]
    if own.drive and own.drive.odometry[own.states.index(name)] == "yaw":
        return _LEAST_TURN_RATE
    slopes = (series.slope(series.system.leaf(agent, place)) for place in places)
    is_place = name in places and (own.drive or {"x", "y"} <= {*places})
    return max(float(np.abs(slope).max()) for slope in slopes) if is_place else 0.0


def check(series: Series, windows: Mapping[str, float], scales: Mapping[int, float]) -> None:
    """Agents in `windows` have sampled data, so their defects are averaged over that many seconds
    and allowed to be larger. `scales` has the size of terms that a state's rate may hide."""
    system, times, faults = series.system, series.grid.times, []
    for state, rate in system.rates.items():
        agent, name = system.owner[state]
        wanted, values = series.slope(state), series.of([rate, *system.tape.terms(rate)])
        possible, defect = values[0], wanted - values[0]
        defect[np.isnan(defect)] = 1e30
        largest = np.nan_to_num(np.fmax.reduce(np.abs(values[1:]), axis=None))
        scale = max(np.abs(wanted).max(), largest, scales.get(state, 0.0))
        window = max(windows.get(member, 0.0) for member in (agent.name, *agent.neighbours))
        if window:
            scale = max(scale, _least_scale(series, agent, name))
            width = max(1, round(window / times[1]))
            defect = uniform_filter1d(np.nan_to_num(defect), width, mode="reflect")
        allowed = (0.03 if window else 1e-4) * scale + 1e-8 * (1 + np.abs(series[state]).max())
        if (is_over := (defect := np.abs(defect)) > allowed).any():
            k = int(np.argmax(defect >= (1 - 1e-6) * defect.max()))
            size, first = float(defect[k] / (scale or 1.0)), int(is_over.argmax())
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
