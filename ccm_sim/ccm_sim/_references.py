"""The trajectory (x*, u*) that the fleet should follow: always a solution of the network."""

import math
from typing import Protocol

import numpy as np
import sympy
from scipy.interpolate import make_interp_spline

from ccm_core._errors import InputError, RunError
from ccm_core._table import Array
from ccm_sim._completion import Completion, variable
from ccm_sim._plant import Plant
from ccm_sim._reference_file import Course, read_course
from ccm_synthesis._model.floats import evaluate
from ccm_synthesis._model.model import TIME, Network

_GRID_STEP, _LEAST_POINTS, _MOST_POINTS = 0.02, 200, 60_000
_OPEN_HORIZON = 600.0


class References(Protocol):
    end: float
    """The time up to which the reference is defined."""

    def at(self, time: float) -> tuple[Array, Array]:
        """The whole network's states and inputs. It is fastest if time only increases."""


class _Integrated:
    """Every agent's inputs are given, so the states follow from the network itself."""

    end = math.inf

    def __init__(self, network: Network) -> None:
        agents = network.agents.values()
        self._plant = Plant(network, {agent.name: agent.reference.inputs for agent in agents})
        self._start = np.array([a.reference.initial.get(s, 0.0) for a in agents for s in a.kind.type.states])
        self._plant.restart(self._start)

    def at(self, time: float) -> tuple[Array, Array]:
        if time < self._plant.time:
            self._plant.restart(self._start)
        try:
            while time - self._plant.time > 1:
                self._plant.advance(self._plant.time + 1)
            self._plant.advance(time)
        except RunError as error:
            raise InputError(f"the reference cannot be followed: {error}") from None
        return self._plant.states, self._plant.current_inputs()


class _Completed:
    """Some states are given; the rest is worked out over the whole run beforehand."""

    def __init__(self, network: Network, duration: float) -> None:
        agents = network.agents.values()
        courses = {agent.name: read_course(network, agent) for agent in agents if agent.reference.file}
        self.end = min((course.end for course in courses.values()), default=duration or _OPEN_HORIZON)
        step = min([_GRID_STEP, *(course.spacing for course in courses.values())])
        times = np.linspace(0, self.end, int(np.clip(self.end / step, _LEAST_POINTS, _MOST_POINTS)) + 1)
        completion = Completion(network, times, _given(network, courses, times))
        completion.check({name: min(1.0, max(0.25, 4 * course.spacing)) for name, course in courses.items()})
        states = [completion.values[variable(a, name)] for a in agents for name in a.kind.type.states]
        inputs = [completion.values[variable(a, name)] for a in agents for name in a.kind.type.inputs]
        self._curve, self._cut = make_interp_spline(times, np.array(states + inputs).T, k=3), len(states)

    def at(self, time: float) -> tuple[Array, Array]:
        values = self._curve(min(time, self.end))
        return values[: self._cut], values[self._cut :]


def _given(network: Network, courses: dict[str, Course], times: Array) -> dict[sympy.Symbol, Array]:
    values = {}
    for agent in network.agents.values():
        reference = agent.reference
        if reference.file:
            series = {name: curve(times) for name, curve in courses[agent.name].curves.items()}
        else:
            formulas = reference.states or {n: reference.inputs.get(n, sympy.S.Zero) for n in agent.kind.type.inputs}
            series = {name: evaluate(formula, {TIME: times}) + 0 * times for name, formula in formulas.items()}
        for name, column in series.items():
            if not (np.abs(column) < 1e100).all():
                time = times[np.argmin(np.abs(column) < 1e100)]
                raise InputError(f"{reference.place}: {name} has no finite value at t = {time:.4g} s")
            values[variable(agent, name)] = column
    return values


def references_of(network: Network, duration: float) -> References:
    """`duration` is how long the reference is needed; 0 means as long as possible."""
    if any(agent.reference.states or agent.reference.file for agent in network.agents.values()):
        return _Completed(network, duration)
    return _Integrated(network)


def check_duration(references: References, duration: float) -> None:
    if not 0 < duration < math.inf:
        raise InputError("the duration must be a positive number of seconds")
    if duration > references.end * (1 + 1e-9):
        raise InputError(f"the reference ends at t = {references.end:.6g} s, before the duration of {duration:g} s")
