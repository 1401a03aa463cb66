"""Stable inversion: the bounded solution of an unstable internal motion.

Its stable modes are fixed at the start and its unstable ones at the end. Newton's method solves
for all times at once, with the banded Jacobian of the trapezoidal rule.
"""

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from ccm_core.internal import Array
from ccm_planning._complete.dae.modes import Modes
from ccm_planning._complete.dae.reduced_ode import Flow

MOST_STATES = 12
_MOST_STEPS, _MOST_DAMPED_STEPS, _SETTLINGS = 40, 8, 2
_TOLERANCE, _CLOSE, _LARGEST_CHANGE = 1e-9, 1e-4, 0.5


def bounded_path(flow: Flow, rest: Array, unstable: int) -> Array | None:
    """From the path on which z would rest if time stood still. None if none is found."""
    size, step, known = flow.size, flow.grid.step, flow.known
    path, matrices = rest, flow.jacobians(rest, known)
    first, last = Modes(matrices[0]), Modes(-matrices[-1])  # the last in reversed time
    is_free = np.arange(size) >= size - unstable
    first.is_brief &= ~is_free
    last.is_brief = is_free[::-1]
    at_start, at_end = (
        _rows(first.projection(~is_free), size - unstable),
        _rows(last.projection(last.is_brief), unstable),
    )
    start, end = first.start(rest[:size, 0], flow.system.usual(flow.states)), rest[:size, -1]
    scales = 1 + np.abs(rest[:size]).max(axis=1, keepdims=True)
    largest, settlings = np.inf, 0
    for count in range(_MOST_STEPS):
        states, rates = path[:size], flow.rates(path, known)
        if not np.isfinite(rates).all():
            return None
        if largest < _CLOSE and settlings < _SETTLINGS:
            start = states[:, 0] - first.transient(states, rest[:size, 0], step)
            end = states[:, -1] - last.transient(states[:, ::-1], rest[:size, -1], step)
            settlings += 1
        gaps = np.array([flow.grid.increments(row) for row in rates]) - np.diff(states)
        wanted = [at_start @ (start - states[:, 0]), gaps.T.ravel(), at_end @ (end - states[:, -1])]
        try:
            change = _solved(step / 2 * matrices, at_start, at_end, np.concatenate(wanted))
        except (LinAlgError, ValueError):
            return None
        largest = float(np.abs(change / scales).max())
        if largest > _LARGEST_CHANGE and count >= _MOST_DAMPED_STEPS:
            return None
        states = states + change * min(1.0, _LARGEST_CHANGE / (largest or 1.0))
        path = flow.completed(np.vstack([states, path[size:]]), known)
        if largest < _TOLERANCE and settlings:
            return path
        matrices = flow.jacobians(path, known)
    return None


def _rows(projection: Array, count: int) -> Array:
    return np.asarray(np.linalg.svd(projection)[2][:count])


def _solved(halves: Array, at_start: Array, at_end: Array, wanted: Array) -> Array:
    """The rows are the start's, (I - H[k+1]) d[k+1] - (I + H[k]) d[k] for each k, and the end's."""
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
