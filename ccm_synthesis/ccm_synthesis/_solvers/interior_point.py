"""An interior-point method for few unknowns and many small matrix inequalities.

General solvers factorise a system with a row for each entry of each matrix. This one forms the
Schur complement in the unknowns, with all matrices of one size as a batch, and goes on from an
earlier point when inequalities are added. It has Nesterov-Todd scaling and Mehrotra's corrector.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import linalg

from ccm_core.internal import Array
from ccm_proof.internal import Poll
from ccm_synthesis._errors import InfeasibleError, SolverFailureError
from ccm_synthesis._solvers.batch import Batch
from ccm_synthesis._solvers.eigenvalues import least_eigenvalues

_MAX_STEPS = 70  # Newton steps in one solve
_STEP_FRACTION = 0.93  # of the step to the boundary of the cone
_RESIDUAL = 1e-6  # the fraction of the first primal residual that counts as feasible
_DUAL_RESIDUAL = 1e-3  # the same for the dual
_WORTH_A_THREAD = 2e6  # products in a Schur complement
_HELPER = ThreadPoolExecutor(1)


def _flip(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _scaling(batch: Batch, samples: slice) -> tuple[Array, Array, Array]:
    """The diagonal of the scaled slack, the map back from it, and the Schur complement."""
    with np.errstate(all="raise", under="ignore"):
        root = np.asarray(np.linalg.cholesky(batch.dual[samples]), dtype=float)
        squares, turn = np.linalg.eigh(_flip(root) @ batch.slack[samples] @ root)
        back = root @ turn / np.sqrt(values := np.sqrt(squares))[:, None, :]
        return values, back, batch.schur(back @ _flip(back), samples)


class _ScaledBatch:
    """A batch in Nesterov-Todd coordinates: its slack and its dual are one diagonal matrix."""

    def __init__(self, batch: Batch, x: Array) -> None:
        self.batch, self.unknowns = batch, batch.pattern.unknowns
        if batch.slopes.size * len(batch.pattern.rows) < _WORTH_A_THREAD:
            self.values, self._back, self.schur = _scaling(batch, slice(None))
        else:
            middle = len(batch.slack) // 2
            later = _HELPER.submit(_scaling, batch, slice(middle, None))
            *halves, schurs = zip(_scaling(batch, slice(middle)), later.result(), strict=True)
            (self.values, self._back), self.schur = map(np.concatenate, halves), np.add(*schurs)
        self._whitening = 1 / np.sqrt(self.values[:, :, None] * self.values[:, None, :])
        self._forth = np.ascontiguousarray(_flip(self._back))
        self.miss = batch.at(x) - batch.slack
        self.residual = self._forth @ self.miss @ self._back
        self.diagonal = self.values[:, :, None] * np.eye(batch.pattern.size)

    def as_dual(self, matrices: Array) -> Array:
        return np.asarray(self._back @ matrices @ self._forth)

    def change(self, dx: Array) -> Array:
        return np.asarray(self._forth @ self.batch.change(dx) @ self._back + self.residual)

    def longest(self, step: Array) -> float:
        least = least_eigenvalues(step * self._whitening).min()
        return float(1 / max(-least, 1e-9))

    def target(self, mu: float, slack_step: Array, dual_step: Array) -> Array:
        both = slack_step @ dual_step
        wanted = 2 * mu * np.eye(both.shape[-1]) - both - _flip(both)
        return np.asarray(wanted / (self.values[:, :, None] + self.values[:, None, :]))


class _NewtonSystem:
    """The Newton system of one step, factorised through its Schur complement."""

    def __init__(self, parts: Sequence[_ScaledBatch], cost: Array) -> None:
        self._parts, self._cost, schur = parts, cost, np.zeros((len(cost), len(cost)))
        for part in parts:
            schur[np.ix_(part.unknowns, part.unknowns)] += part.schur
        self._scale = 1 / np.sqrt(np.where(np.diag(schur) > 0, np.diag(schur), 1))
        schur = schur * self._scale * self._scale[:, None] + 1e-12 * np.eye(len(cost))
        self._factors = linalg.cho_factor(schur)

    def step(self, targets: Sequence[Array]) -> tuple[Array, list[Array], list[Array]]:
        """The steps of x, the slacks and the duals, which bring slack + dual to the targets."""
        right = -self._cost
        for part, target in zip(self._parts, targets, strict=True):
            right[part.unknowns] += part.batch.adjoint(part.as_dual(target - part.residual))
        dx = self._scale * linalg.cho_solve(self._factors, self._scale * right)
        slacks = [part.change(dx) for part in self._parts]
        duals = [t - p.diagonal - s for t, p, s in zip(targets, self._parts, slacks, strict=True)]
        return dx, slacks, duals

    def length(self, steps: Sequence[Array]) -> float:
        longest = min(part.longest(step) for part, step in zip(self._parts, steps, strict=True))
        return min(1.0, _STEP_FRACTION * longest)


def gap_of(batches: Sequence[Batch]) -> tuple[float, int]:
    """The duality gap, and the number of rows over which it is summed."""
    gap = sum(float(np.vdot(batch.slack, batch.dual)) for batch in batches)
    return gap, sum(batch.slack.shape[0] * batch.slack.shape[1] for batch in batches)


def _advance(
    batches: Sequence[Batch], cost: Array, x: Array, least_gap: float
) -> tuple[float, float]:
    """One step, in place. Returns its primal and dual lengths."""
    parts = [_ScaledBatch(batch, x) for batch in batches]
    newton, (gap, rows) = _NewtonSystem(parts, cost), gap_of(batches)
    _, slacks, duals = newton.step([0 * part.diagonal for part in parts])
    primal, dual = newton.length(slacks), newton.length(duals)
    left = sum(
        float(np.vdot(part.diagonal + primal * s, part.diagonal + dual * z))
        for part, s, z in zip(parts, slacks, duals, strict=True)
    )
    mu = max(gap * min(1.0, left / gap) ** 2, least_gap) / rows
    damping = min(primal, dual) ** 0.5
    targets = [p.target(mu, damping * s, z) for p, s, z in zip(parts, slacks, duals, strict=True)]
    dx, slacks, duals = newton.step(targets)
    primal, dual = newton.length(slacks), newton.length(duals)
    for part, step in zip(parts, duals, strict=True):
        part.batch.dual = part.batch.dual + dual * part.as_dual(step)
    x += primal * dx
    for part in parts:
        part.batch.slack = part.batch.at(x) - (1 - primal) * part.miss
    return primal, dual


def minimise(
    batches: Sequence[Batch], cost: Array, x: Array, tolerance: float, ceiling: float, poll: Poll
) -> None:
    """Move `x` to a point inside every inequality, whose cost is the least to within `tolerance`.

    The cost must be positive. One that has to exceed `ceiling` counts as no solution.
    """
    primal_left = dual_left = 1.0
    for _ in range(_MAX_STEPS):
        poll()
        try:
            with np.errstate(all="raise", under="ignore"):
                primal, dual = _advance(batches, cost, x, tolerance / 2 * abs(float(cost @ x)))
        except (np.linalg.LinAlgError, FloatingPointError, ValueError):
            if primal_left > _RESIDUAL:
                raise InfeasibleError from None
            raise SolverFailureError("the interior-point method lost its accuracy") from None
        primal_left, dual_left = primal_left * (1 - primal), dual_left * (1 - dual)
        bound = -sum(float(np.vdot(batch.constant, batch.dual)) for batch in batches)
        if bound > ceiling and primal_left > 0 and cost @ x < bound:
            raise InfeasibleError
        is_feasible = primal_left < _RESIDUAL and dual_left < _DUAL_RESIDUAL
        if is_feasible and gap_of(batches)[0] < tolerance * abs(cost @ x):
            return
    if primal_left > _RESIDUAL:
        raise InfeasibleError
