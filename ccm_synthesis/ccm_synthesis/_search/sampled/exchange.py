"""Solve at some points, add the points that the solution violates, and solve again."""

from collections.abc import Callable, Iterable

import numpy as np

from ccm_core.internal import Array
from ccm_synthesis._attempts import SolverFailureError, TooLargeError
from ccm_synthesis._proof.inequalities.obligation import Obligation
from ccm_synthesis._search.sampled.samples import Sampled
from ccm_synthesis._search.solvers.schur import Batch, gap_of, minimise

_MOST_ROUNDS, _MOST_NUMBERS = 40, 60_000_000
_HARDNESS = 0.35
"""The share of the margin that must be left between the samples."""
_ROUGH, _FINE = 0.15, 0.02
"""Of the cost: how near the least a solution is, while many points are violated and after."""
_START = 100.0
STATS = {"steps": 0, "rounds": 0}


class Exchange:
    """Obligations with unknowns, each with and without a margin. `x` holds the solution."""

    def __init__(
        self, pairs: Iterable[tuple[Obligation, Obligation]], tick: Callable[[], None]
    ) -> None:
        self._parts = [Sampled(*pair) for pair in pairs if pair[1].matrix]
        self._tick, self._random = tick, np.random.default_rng(0)
        self.x = np.zeros(1 + max(int(part.unknowns.max(initial=0)) for part in self._parts))
        self._batches: list[Batch] = []
        self._ages: list[Array] = []
        self._usual: list[int] = []
        for part in self._parts:
            count = 6 + 4 * len(part.axes) + 6 * len(part.unknowns) // part.size**2
            if 2 * count * part.size**2 * len(part.unknowns) > _MOST_NUMBERS:
                raise TooLargeError(f"{len(part.unknowns)} unknowns are too many for samples")
            constant, slopes = part.linear(part.spread(count, self._random))
            unit = np.broadcast_to(np.eye(part.size), constant.shape)
            self._batches.append(
                Batch(part.unknowns, constant, slopes, _START * unit, unit / _START)
            )
            self._ages.append(np.zeros(len(constant)))
            self._usual.append(count)

    def solve(self, cost_at: Callable[[Array], Array], ceiling: float) -> Array:
        """`cost_at` gives the slope of the cost at a solution, or at zero before there is any."""
        tolerance, cost = _ROUGH, cost_at(self.x)
        for _ in range(_MOST_ROUNDS):
            STATS["steps"] += minimise(self._batches, cost, self.x, tolerance, ceiling, self._tick)
            STATS["rounds"] += 1
            found = [
                part.violations(self.x, _HARDNESS, max(4, usual // 2), self._random)
                for part, usual in zip(self._parts, self._usual, strict=True)
            ]
            count = sum(map(len, found))
            if not count and tolerance == _FINE:
                return self.x
            if count < sum(self._usual) / 8:
                tolerance = _FINE
            if tolerance == _ROUGH or not count:
                new = cost_at(self.x)
                cost = new * (cost @ self.x) / (new @ self.x)
            for index, points in enumerate(found):
                self._add(index, points)
        raise SolverFailureError("new points went on violating the solution")

    def add(self, key: str, point: Array) -> bool:
        """A point in an obligation's own coordinates. False if no such obligation is posed."""
        for index, part in enumerate(self._parts):
            if part.key == key and len(point) == len(part.axes):
                self._add(index, part.scaled(point)[None])
                return True
        return False

    def _add(self, index: int, points: Array) -> None:
        """New points start well inside their cones; old ones that bear little make room."""
        if not len(points):
            return
        old, (gap, rows) = self._batches[index], gap_of(self._batches)
        constant, slopes = self._parts[index].linear(points)
        new = Batch(old.unknowns, constant, slopes, constant, constant)
        root = np.linalg.cholesky(old.slack.mean(axis=0))
        inverse = np.linalg.inv(root)
        values, turn = np.linalg.eigh(inverse @ new.at(self.x) @ inverse.T)
        values = np.maximum(values, np.maximum(-values[:, :1], 0.02))[:, None, :]
        slack = root @ (turn * values) @ turn.swapaxes(1, 2) @ root.T
        dual = gap / rows * inverse.T @ (turn / values) @ turn.swapaxes(1, 2) @ inverse
        loads = np.einsum("ij,kij->k", old.slack.mean(axis=0), old.dual)
        ages = self._ages[index] = np.where(loads < np.median(loads), self._ages[index] + 1, 0)
        spare = max(0, len(loads) + len(points) - 2 * self._usual[index])
        dropped = [k for k in loads.argsort() if ages[k] > 1][:spare]
        kept = np.setdiff1d(np.arange(len(loads)), dropped)
        pairs = zip(
            (old.constant, old.slopes, old.slack, old.dual, ages),
            (constant, slopes, slack, dual, np.zeros(len(points))),
            strict=True,
        )
        *arrays, self._ages[index] = (np.concatenate([a[kept], b]) for a, b in pairs)
        self._batches[index] = Batch(old.unknowns, *arrays)
