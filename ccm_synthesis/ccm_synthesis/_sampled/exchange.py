"""The exchange method: solve at some points, add those that the solution violates, and repeat."""

from collections.abc import Callable, Iterable

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import Obligation, Poll
from ccm_synthesis._errors import SolverFailureError, TooLargeError
from ccm_synthesis._sampled.samples import SampledObligation
from ccm_synthesis._solvers.batch import Batch
from ccm_synthesis._solvers.interior_point import gap_of, minimise

_MAX_ROUNDS = 40  # of solving and adding points
_MAX_UNKNOWNS = 3000  # in a program
_MAX_IN_ONE = 1000  # unknowns for each control law
_HARDNESS = 0.35  # the fraction of the margin that must be left between the samples
_ROUGH = 0.15  # the relative duality gap while many points are violated
_FINE = 0.02  # and afterwards
_START = 1000.0  # the first slacks are this times I, and the first duals its inverse
_SECOND_LOOKS = 2  # further searches for violations, before a solution is accepted


def check_size(unknowns: int, laws: int) -> None:
    if unknowns > min(_MAX_UNKNOWNS, _MAX_IN_ONE * laws):
        raise TooLargeError(f"{unknowns} unknowns are too many to solve for on samples")


class Exchange:
    """Obligations with unknowns, each with and without a margin. `x` holds the solution."""

    def __init__(self, pairs: Iterable[tuple[Obligation, Obligation]], poll: Poll) -> None:
        self._parts = [SampledObligation(*pair) for pair in pairs if pair[1].matrix]
        self._poll, self._random = poll, np.random.default_rng(0)
        self.x = np.zeros(1 + max(int(part.unknowns.max(initial=0)) for part in self._parts))
        self._cost, self._tolerance = np.zeros(0), _ROUGH
        self._batches: list[Batch] = []
        self._ages: list[Array] = []
        self._usual: list[int] = []
        for part in self._parts:
            count = 6 + 4 * len(part.axes) + 6 * len(part.unknowns) // part.size**2
            batch = part.batch(part.spread(count, self._random))
            batch.slack, batch.dual = batch.slack * _START, batch.dual / _START
            self._batches.append(batch)
            self._ages.append(np.zeros(len(batch.slack)))
            self._usual.append(count)

    def solve(self, cost_at: Callable[[Array], Array], ceiling: float) -> Array:
        """`cost_at` gives the slope of the cost at a solution, or at zero before there is any."""
        if not len(self._cost):
            self._cost = cost_at(self.x)
        for number in range(_MAX_ROUNDS):
            minimise(self._batches, self._cost, self.x, self._tolerance, ceiling, self._poll)
            is_fine, found = self._tolerance == _FINE, self._violations()
            for _ in range(_SECOND_LOOKS if is_fine else 0):
                found = found if any(map(len, found)) else self._violations()
            count = sum(map(len, found))
            if is_fine and not count:
                return self.x
            if not is_fine:
                new = cost_at(self.x)
                self._cost = new * (self._cost @ self.x) / (new @ self.x)
                self._tolerance = _FINE if count < sum(self._usual) / 8 else _ROUGH
            for index, points in enumerate(found):
                self._add(index, points, room=3 + max(0, number - 5) // 2)
        raise SolverFailureError("new points went on violating the solution")

    def _violations(self) -> list[Array]:
        return [
            part.violations(self.x, _HARDNESS, usual, self._random) if part.axes else np.zeros(0)
            for part, usual in zip(self._parts, self._usual, strict=True)
        ]

    def add(self, key: str, point: Array) -> bool:
        """Add a point, in an obligation's own coordinates. False if no such obligation is posed."""
        for index, part in enumerate(self._parts):
            if part.key == key and len(point) == len(part.axes):
                self._add(index, part.scaled(point)[None])
                return True
        return False

    def _add(self, index: int, points: Array, room: int = _MAX_ROUNDS) -> None:
        """Add points well inside their cones, and drop old ones whose multipliers stay small.

        `room` is how many times the first number of points may stay.
        """
        if not len(points):
            return
        old, (gap, rows) = self._batches[index], gap_of(self._batches)
        new = self._parts[index].batch(points)
        root = np.linalg.cholesky(old.slack.mean(axis=0))
        inverse = np.linalg.inv(root)
        values, turn = np.linalg.eigh(inverse @ new.at(self.x) @ inverse.T)
        values = np.maximum(values, np.maximum(-values[:, :1], 0.02))[:, None, :]
        slack = root @ (turn * values) @ turn.swapaxes(1, 2) @ root.T
        dual = gap / rows * inverse.T @ (turn / values) @ turn.swapaxes(1, 2) @ inverse
        loads = np.einsum("ij,kij->k", old.slack.mean(axis=0), old.dual)
        ages = self._ages[index] = np.where(loads < np.median(loads), self._ages[index] + 1, 0)
        spare = max(0, len(loads) + len(points) - room * self._usual[index])
        dropped = [k for k in loads.argsort() if ages[k] > 1][:spare]
        kept = np.setdiff1d(np.arange(len(loads)), dropped)
        pairs = zip(
            (old.constant, old.slopes, old.slack, old.dual, ages),
            (new.constant, new.slopes, slack, dual, np.zeros(len(points))),
            strict=True,
        )
        *arrays, self._ages[index] = (np.concatenate([a[kept], b]) for a, b in pairs)
        self._batches[index] = Batch(old.pattern, *arrays)
