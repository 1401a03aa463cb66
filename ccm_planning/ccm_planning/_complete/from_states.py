"""A reference that is given by some of its states, as formulas in t or as fitted curves."""

from contextlib import suppress

import numpy as np
import sympy
from scipy.interpolate import make_interp_spline

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import TIME, Network, evaluate
from ccm_planning._common.resolution import is_resolved, resolving_step
from ccm_planning._complete.dae.completion import Completion, complete
from ccm_planning._complete.dae.grid import Grid, TooShortError
from ccm_planning._complete.dae.system import System
from ccm_planning._complete.headings import with_heading
from ccm_planning._fit.splines import Splines

_MIN_POINTS = 200  # in the time grid
_MAX_POINTS = 60_000  # in the time grid
_MAX_PATH_VALUES = 4_000_000  # times x variables, up to which a file may have more points
_MAX_EXTENSIONS = 4  # of the grid beyond the horizon
_MANY_VALUES = 2e6  # times x variables, above which a coarser grid is tried first
_THINNING = 4  # the factor by which that grid is coarser
_NOISE = 1e-8  # the absolute error that is ignored in judging it


class CompletedReferences:
    """Works out the other states and the inputs in advance, to a file's end or a horizon."""

    max_steps: float = _MAX_POINTS

    def __init__(self, network: Network, horizon: float, files: dict[str, Splines]) -> None:
        agents = network.agents.values()
        self.notes = tuple(dict.fromkeys(note for own in files.values() for note in own.notes))
        self.end = min((splines.end for splines in files.values()), default=horizon)
        system = System(network)
        with np.errstate(all="ignore"):
            completion = _looking_ahead(system, files, self.end)
        series, times = completion.series, completion.series.grid.times
        states = [system.leaf(a, name) for a in agents for name in a.kind.type.states]
        inputs = [system.leaf(a, name) for a in agents for name in a.kind.type.inputs]
        self._curve = make_interp_spline(times, series.table(states + inputs).T, k=3)
        self._cut, self.step = len(states), float(times[1])
        self.effort: float = len(states + inputs) + completion.effort
        given = ({**a.reference.states, **a.reference.inputs} for a in agents)
        varies = any(formula.has(TIME) for formulas in given for formula in formulas.values())
        self.is_constant = not (files or completion.has_integrated or varies)

    def at(self, time: float) -> tuple[Array, Array]:
        values = self._curve(min(time, self.end))
        return values[: self._cut], values[self._cut :]

    def sample(self, times: Array) -> Array:
        return np.asarray(self._curve(np.minimum(times, self.end)))


def _looking_ahead(system: System, files: dict[str, Splines], horizon: float) -> Completion:
    """Complete the reference, on a longer grid if the internal dynamics depend on what the formulas
    do after the horizon. If the formulas fail there, the grid ends at the horizon."""
    end = horizon
    for count in range(0 if files else _MAX_EXTENSIONS + 1):
        try:
            return _completed(system, files, horizon, end, count < _MAX_EXTENSIONS)
        except TooShortError as error:
            end = 1.01 * error.end
        except InputError:
            if end == horizon:
                raise
            break
    return _completed(system, files, horizon, horizon, False)


def _completed(
    system: System, files: dict[str, Splines], horizon: float, end: float, can_grow: bool
) -> Completion:
    spacings = (splines.spacing for splines in files.values())
    step = min([resolving_step(system.network.agents.values(), end), *spacings])
    most = max(_MAX_POINTS, _MAX_PATH_VALUES // len(system.owner)) if files else _MAX_POINTS
    count = int(np.clip(round(end / step, 6), _MIN_POINTS, most))
    windows = {name: min(1.0, max(0.25, 4 * own.spacing)) for name, own in files.items()}

    def in_steps(steps: int) -> Completion:
        grid = Grid(np.linspace(0, end, steps + 1), horizon, can_grow)
        return complete(system, grid, *_given(system, files, grid.times), windows)

    # A large fleet takes longer steps, if all that is worked out is smooth over them.
    if not files and count * len(system.owner) > _MANY_VALUES and count > _THINNING * _MIN_POINTS:
        with suppress(InputError):
            rough = in_steps(count // _THINNING)
            if all(is_resolved(rough.series[leaf], noise=_NOISE) for leaf in system.owner):
                return rough
    return in_steps(count)


def _given(
    system: System, files: dict[str, Splines], times: Array
) -> tuple[dict[int, Array], dict[int, int]]:
    """The values of what is given, and the formulas of what has one."""
    values, nodes = {}, dict[int, int]()
    for agent in system.network.agents.values():
        reference = agent.reference
        if agent.name in files:
            series = {name: curve(times) for name, curve in files[agent.name].curves.items()}
        else:
            inputs = {n: reference.inputs.get(n, sympy.S.Zero) for n in agent.kind.type.inputs}
            formulas = reference.states or inputs
            nodes |= {system.leaf(agent, n): system.formula(f) for n, f in formulas.items()}
            series = {n: evaluate(f, {TIME: times}) + 0 * times for n, f in formulas.items()}
        for name, column in series.items():
            if not (np.abs(column) < 1e100).all():
                time = times[np.argmin(np.abs(column) < 1e100)]
                raise InputError(
                    f"{reference.place}: {name} has no finite value at t = {time:.4g} s"
                )
        for name, column in with_heading(agent, times, series).items():
            values[system.leaf(agent, name)] = column
    return values, nodes
