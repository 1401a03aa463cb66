"""The ODE z' = f(z, a, t) of some unknown states, where equations c(z, a, t) = 0 give a."""

import math
from functools import cached_property

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import CompiledTape, Function
from ccm_planning._complete.dae.newton import NewtonSolver
from ccm_planning._complete.dae.ordering import Integrate
from ccm_planning._complete.dae.system import Series

_ORDERS = 6  # Taylor coefficients of a known signal over a step: those of its quintic spline
_STEPS_AT_ONCE = 512  # whose coefficients are computed together


class ReducedOde:
    """Arrays named `path` have a row for each of z and then a; `known` has the other variables."""

    def __init__(self, series: Series, step: Integrate) -> None:
        self.system, self.grid, self.tape = series.system, series.grid, series.system.tape
        self.states, self.size = step.found, len(step.found)
        self.unknowns = [*step.found, *step.others]
        self.newton = NewtonSolver(self.tape, step.equations, step.others)
        self.rate_nodes = [self.system.rates[state] for state in self.states]
        used = self.tape.leaves(*self.rate_nodes, *step.equations)
        self.signals = sorted(used - set(self.unknowns))
        self._leaves = [*self.unknowns, *self.signals]
        self.known = series.table(self.signals)
        self._rates = Function(self.tape, self.rate_nodes, self._leaves)

    def completed(self, path: Array, known: Array) -> Array:
        """The path with a solved from the equations, starting at its own a; NaN on failure."""
        rows = dict(zip(self._leaves, (*path, *known), strict=True))
        given = np.array([rows[leaf] for leaf in self.newton.known]).reshape(-1, path.shape[1])
        others, is_done = self.newton.solve(path[self.size :], given)
        return np.vstack([path[: self.size], np.where(is_done, others, np.nan)])

    def rates(self, path: Array, known: Array) -> Array:
        return self._rates([*path, *known], path.shape[1])

    @cached_property
    def _jacobian(self) -> Function:
        tape, newton, directions = self.tape, self.newton, []
        partials = tape.jacobian(newton.equations, self.states)
        for state, column in zip(self.states, partials, strict=True):
            moved = (tape.subtract(tape.zero, entry) for entry in newton.pseudo_solve(column))
            directions.append({state: tape.one, **dict(zip(newton.unknowns, moved, strict=True))})
        columns = tape.derivatives(self.rate_nodes, *directions)
        return Function(tape, [entry for column in columns for entry in column], self._leaves)

    def jacobians(self, path: Array, known: Array) -> Array:
        """The total derivative df/dz, in which a depends on z: a matrix for each time."""
        return self._jacobian([*path, *known], path.shape[1]).reshape(self.size, self.size, -1).T

    @cached_property
    def program(self) -> CompiledTape:
        """One integration step. Its groups are z, a, the guess for a, and Taylor coefficients."""
        tape, others = self.tape, self.newton.unknowns
        time, guesses = tape.leaf(), [tape.leaf() for _ in others]
        coefficients, polynomials = [], []
        for _ in self.signals:
            own, value = [tape.leaf() for _ in range(_ORDERS)], tape.zero
            for coefficient in reversed(own):
                value = tape.add(tape.multiply(value, time), coefficient)
            coefficients += own
            polynomials.append(value)
        assignments = [(self.signals, polynomials), (others, guesses), *self.newton.assignments()]
        groups = self.states, others, guesses, coefficients
        return CompiledTape(tape, groups, assignments, self.rate_nodes, time)

    def integrate(self, start: Array, count: int) -> Array:
        """Integrate z over the first `count` times, from a start that meets the equations."""
        program, grid = self.program, self.grid
        states, others, guesses, coefficients = program.groups
        states[:], others[:] = start[: self.size], start[self.size :]
        curve = grid.curve(self.known) if self.signals else None
        found = np.tile(states, (count, 1))
        for first in range(0, count - 1, _STEPS_AT_ONCE):
            times = grid.times[first : min(first + _STEPS_AT_ONCE, count - 1)]
            table = np.zeros((len(times), len(self.signals), _ORDERS))
            for order in range(_ORDERS if curve else 0):
                table[..., order] = curve(times, order) / math.factorial(order)  # type: ignore[misc]
            for index, row in enumerate(table.reshape(len(times), -1), first + 1):
                guesses[:], coefficients[:] = others, row
                if not program.run(grid.step):
                    raise self.system.refusal(
                        self.states[int(np.abs(states).argmax())],
                        "the reference's {name} of {agent} escapes at "
                        f"t = {grid.times[index - 1]:.4g} s",
                    )
                found[index] = states
        return np.ascontiguousarray(found.T)
