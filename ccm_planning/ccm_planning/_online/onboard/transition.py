"""A smooth solution of a robot's model, to rest or to a reference, by trapezoidal collocation.

It minimises the rates of the states that the inputs drive, and the changes of those rates, measured
by the design's metric. In a chase every state's rate counts, or it would gather speed too late. Its
duration grows until it keeps within the region and the input limits.
"""

import math
from typing import NamedTuple

import numpy as np

from ccm_core.internal import Array
from ccm_planning._online.onboard.equilibrium import RobotDynamics

_INTERVALS = 12  # between the knots
_SMOOTHING = 1.0  # intervals, over which the rates change
_END_WEIGHT = 1e4  # on the error at the end, which a mode that no input moves may leave
_DAMPING = 1e-6  # on each step of Gauss-Newton
_ITERATIONS = 6  # of Gauss-Newton, for one duration
_BUDGET = 30  # of those iterations in all, as a command is waiting
_CONVERGED = 0.02  # of the size of the motion: a smaller step or error at the end is accepted
_MOVING = 1e-4  # 1/s, the scaled rate above which a reference is not at rest
_RESERVE = 0.1  # of half of each range, which is left to the feedback
_DETOUR = 5.0  # times the size of the motion, by which a state with no bounds may stray
_GROWTH = 1.1, 2.5  # the range of factors from one duration to the next
_PROGRESS = 0.9  # a longer duration must shrink the excess over the limits by this factor
_MISSES = 3  # longer durations in a row that fail to, after which the search ends


class Transition(NamedTuple):
    seconds: float
    rows: Array
    """At equal intervals."""

    def at(self, time: float) -> Array:
        place = min(max(time / self.seconds, 0.0), 1.0) * (len(self.rows) - 1)
        first = min(int(place), len(self.rows) - 2)
        before, after = self.rows[first : first + 2]
        return np.asarray(before + (place - first) * (after - before))


class _Collocation:
    """With a goal, the motion is relative to a reference that goes on as it does there."""

    def __init__(
        self, dynamics: RobotDynamics, start: Array, rates: Array, goal: Array | None
    ) -> None:
        self._dynamics, self._start, self._goal = dynamics, start, goal
        self._scales = scales = dynamics.scales[: dynamics.size]
        self._drift = 0 * rates if goal is None else dynamics.rates(goal) / scales
        self._first = rates / scales - self._drift
        self._is_costly = dynamics.is_driven | (np.abs(self._drift).max() > _MOVING)
        self.iterations = 0

    def _step(self, rows: Array, seconds: float) -> Array:
        """One step of Gauss-Newton, in scaled variables. The dynamics are its constraints."""
        dynamics, (count, width), size = self._dynamics, rows.shape, self._dynamics.size
        rates, slopes = dynamics.linearised(rows)
        rates, knots = rates - self._drift, np.eye(count)
        changes = _SMOOTHING * (knots - np.eye(count, k=-1))
        weights, pull = knots + changes.T @ changes, np.zeros_like(rates)
        pull[0] = _SMOOTHING**2 * self._first
        costly = slopes * self._is_costly[:, None]
        flat = costly.swapaxes(0, 1).reshape(size, -1)
        hessian = (flat.T @ flat).reshape(count, width, count, width) * weights[:, None, :, None]
        gradient = np.einsum("kij,ki->kj", costly, weights @ rates - pull)
        missed, by = rates[-1], slopes[-1]
        if self._goal is not None:
            missed, by = (rows[-1] - self._goal) / dynamics.scales, np.eye(width)
        hessian[-1, :, -1] += _END_WEIGHT**2 * by.T @ by
        gradient[-1] += _END_WEIGHT**2 * by.T @ missed
        # Each knot less the one before it, or the first less the start, is what the rates give.
        differences = changes / _SMOOTHING
        means = np.abs(differences) * seconds / (2 * _INTERVALS)
        means[0] = 0.0
        defects = differences @ ((rows - self._start)[:, :size] / self._scales) - means @ rates
        links = differences[:, None, :, None] * np.eye(size, width)[:, None]
        links = (links - means[:, None, :, None] * slopes.swapaxes(0, 1)).reshape(defects.size, -1)
        matrix = np.zeros((rows.size + defects.size,) * 2)
        matrix[: rows.size, : rows.size] = hessian.reshape(rows.size, -1)
        matrix[range(rows.size), range(rows.size)] += _DAMPING
        matrix[rows.size :, : rows.size], matrix[: rows.size, rows.size :] = links, links.T
        solution = np.linalg.solve(matrix, -np.concatenate([gradient.ravel(), defects.ravel()]))
        return solution[: rows.size].reshape(rows.shape)

    def solve(self, rows: Array, seconds: float) -> Array | None:
        """From this guess. None if it does not converge, or does not arrive."""
        dynamics = self._dynamics
        for _ in range(_ITERATIONS):
            self.iterations += 1
            try:
                step = self._step(rows, seconds)
            except np.linalg.LinAlgError:
                return None
            if not np.isfinite(rows := rows + step * dynamics.scales).all():
                return None
            motion = (np.abs(rows - self._start) / dynamics.scales).max()
            if np.abs(step).max() <= _CONVERGED * motion + 1e-6:
                break
        else:
            return None
        if self._goal is None:
            left = np.abs(dynamics.rates(rows) / self._scales).max(axis=1)
        else:
            left = (np.abs(rows - self._goal)[:, : dynamics.size] / self._scales).max(axis=1)
        return rows if left[-1] <= _CONVERGED * left[0] + 1e-4 else None

    def excess(self, rows: Array, seconds: float) -> float:
        """How far the rows go past the limits, and past their own ends, in half ranges."""
        dynamics, size = self._dynamics, self._dynamics.size
        spans, ends = dynamics.spans, np.array([self._start, rows[-1]])
        ends[:, size:] = np.clip(ends, *dynamics.bounds)[:, size:]
        low = np.minimum(dynamics.bounds[0] + _RESERVE * spans, ends.min(axis=0))
        high = np.maximum(dynamics.bounds[1] - _RESERVE * spans, ends.max(axis=0))
        beyond = (np.maximum(low - rows, rows - high) / spans).max()
        moved = np.abs(rows - self._start)[:, :size] / self._scales
        direct = max(moved[-1].max(), np.abs(self._first).max() * seconds, 1e-3)
        is_free = np.isinf(high - low)[:size]
        return max(float(beyond), float((moved * is_free).max() / (_DETOUR * direct) - 1))


@np.errstate(all="ignore")
def plan_transition(
    dynamics: RobotDynamics,
    start: Array,
    rates: Array,
    goal: Array | None,
    durations: tuple[float, float],
) -> Transition | None:
    """From a row at which the states have these rates, to the goal's row, or else to any rest.

    It is the shortest in that range of durations that keeps within the limits, or failing that
    the one that comes nearest.
    """
    problem, (seconds, longest) = _Collocation(dynamics, start, rates, goal), durations
    guess = np.linspace(start, start if goal is None else goal, _INTERVALS + 1)
    best, least, misses = None, math.inf, 0
    while problem.iterations < _BUDGET and misses < _MISSES:
        growth = _GROWTH[1]
        if (rows := problem.solve(guess, seconds)) is not None:
            excess, guess, misses = problem.excess(rows, seconds), rows, misses + 1
            if excess < _PROGRESS * least:
                best, least, misses = Transition(seconds, rows), excess, 0
            growth = min(max(math.sqrt(1 + max(excess, 0.0)), _GROWTH[0]), growth)
        if least <= _CONVERGED or seconds >= longest:
            break
        seconds = min(seconds * growth, longest)
    return best
