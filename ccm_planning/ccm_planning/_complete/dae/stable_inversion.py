"""Stable inversion: the bounded solution of unstable internal dynamics.

The stable modes are fixed at the start and the unstable ones at the end. Newton's method solves
for all times at once, with the banded Jacobian of the trapezoidal rule.
"""

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from ccm_core.internal import Array
from ccm_planning._complete.dae.modes import Modes
from ccm_planning._complete.dae.reduced_ode import ReducedOde

MAX_STATES = 12  # of the internal dynamics
_MAX_STEPS = 40  # of Newton's method
_MAX_DAMPED_STEPS = 8  # after these, a step that needs damping means failure
_SETTLINGS = 2  # times that the transients are removed from the boundary values
_TOLERANCE = 1e-9  # the relative step at which it has converged
_CLOSE = 1e-4  # the relative step below which the transients are removed
_MAX_CHANGE = 0.5  # the relative step to which a larger one is damped


def bounded_path(ode: ReducedOde, rest: Array, unstable: int) -> Array | None:
    """The bounded solution, or None. The first guess `rest` is the equilibrium at each time."""
    size, step, known = ode.size, ode.grid.step, ode.known
    path, matrices = rest, ode.jacobians(rest, known)
    first, last = Modes(matrices[0]), Modes(-matrices[-1])  # the last in reversed time
    is_free = np.arange(size) >= size - unstable
    first.is_brief &= ~is_free
    last.is_brief = is_free[::-1]
    at_start = _rows(first.projection(~is_free), size - unstable)
    at_end = _rows(last.projection(last.is_brief), unstable)
    start, end = first.start(rest[:size, 0], ode.system.nominal(ode.states)), rest[:size, -1]
    scales = 1 + np.abs(rest[:size]).max(axis=1, keepdims=True)
    largest, settlings = np.inf, 0
    for count in range(_MAX_STEPS):
        states, rates = path[:size], ode.rates(path, known)
        if not np.isfinite(rates).all():
            return None
        if largest < _CLOSE and settlings < _SETTLINGS:
            start = states[:, 0] - first.transient(states, rest[:size, 0], step)
            end = states[:, -1] - last.transient(states[:, ::-1], rest[:size, -1], step)
            settlings += 1
        gaps = np.array([ode.grid.increments(row) for row in rates]) - np.diff(states)
        wanted = [at_start @ (start - states[:, 0]), gaps.T.ravel(), at_end @ (end - states[:, -1])]
        try:
            change = _solved(step / 2 * matrices, at_start, at_end, np.concatenate(wanted))
        except (LinAlgError, ValueError):
            return None
        largest = float(np.abs(change / scales).max())
        if largest > _MAX_CHANGE and count >= _MAX_DAMPED_STEPS:
            return None
        states = states + change * min(1.0, _MAX_CHANGE / (largest or 1.0))
        path = ode.completed(np.vstack([states, path[size:]]), known)
        if largest < _TOLERANCE and settlings:
            return path
        matrices = ode.jacobians(path, known)
    return None


def _rows(projection: Array, count: int) -> Array:
    return np.asarray(np.linalg.svd(projection)[2][:count])


def _solved(halves: Array, at_start: Array, at_end: Array, wanted: Array) -> Array:
    """Solve (I - H[k+1]) d[k+1] - (I + H[k]) d[k] = r[k] with the two boundary conditions."""
    size, above = halves.shape[1], len(at_start)
    lower, upper = above + size - 1, 2 * size - 1 - above
    bands = np.zeros((lower + upper + 1, len(halves), size))
    for row, column in np.ndindex(size, size):
        band, same = upper + above + row - column, float(row == column)
        bands[band, :-1, column] = -same - halves[:-1, row, column]
        bands[band - size, 1:, column] = same - halves[1:, row, column]
        if row < above:
            bands[upper + row - column, 0, column] = at_start[row, column]
        else:
            bands[upper + row - column, -1, column] = at_end[row - above, column]
    solution = solve_banded((lower, upper), bands.reshape(len(bands), -1), wanted)
    return np.asarray(solution.reshape(-1, size).T)
