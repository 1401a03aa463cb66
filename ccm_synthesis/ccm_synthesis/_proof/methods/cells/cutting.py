"""Finding a tree of cuts on whose cells a matrix is positive definite. Nothing here is trusted."""

from collections.abc import Callable

import numpy as np

from ccm_core.internal import Array
from ccm_synthesis._attempts import AttemptError
from ccm_synthesis._proof.methods.cells.tensor import Cell, CellTensor, Enclosed, name_of

LEAF = -1
DEEPEST = 40
_MOST_LEAD = 3
_CAUTION = 1.5
"""More than the check's, so that a cell passes on any machine."""


class BadCellError(AttemptError):
    """The matrix is not definite at `point`, a value for each axis, or only barely."""

    def __init__(self, tensor: CellTensor, point: Array) -> None:
        place = ", ".join(
            f"{name_of(n)} = {v:.4g}" for n, v in zip(tensor.axes, point, strict=True)
        )
        super().__init__(f"{tensor.obligation.meaning} fails" + f" near {place}" * bool(place))
        self.point, self.key = point, tensor.obligation.key


def halves(cell: Cell, axis: int) -> list[Cell]:
    """The upper half first, so that a stack gives the lower one first."""
    depth, index = cell[axis]
    return [(*cell[:axis], (depth + 1, 2 * index + half), *cell[axis + 1 :]) for half in (1, 0)]


def _weakest(tensor: CellTensor, enclosed: Enclosed) -> tuple[tuple[int, ...], Array]:
    """A control matrix that is about the least definite, and weights that measure it so."""
    flat = enclosed.controls.reshape(-1, len(enclosed.error))
    values, vectors = np.linalg.eigh(tensor.matrices(flat.mean(axis=0)))
    whitening = vectors / np.sqrt(np.abs(values) + 1e-14 * np.abs(values).max() + 1e-300)
    rows, columns = tensor.entries

    def weights_of(directions: Array) -> Array:
        return np.asarray(directions[rows] * directions[columns] * (2 - (rows == columns))[:, None])

    directions = whitening
    for _ in range(3):
        scores = flat @ weights_of(directions)
        chosen = np.unique(scores.argmin(axis=0))
        least, own = np.linalg.eigh(whitening.T @ tensor.matrices(flat[chosen]) @ whitening)
        directions = whitening @ own[:, :, 0].T
    best = int(least[:, 0].argmin())
    place = np.unravel_index(chosen[best], enclosed.controls.shape[:-1])
    return tuple(map(int, place)), weights_of(directions)[:, best]


def _roughest(tensor: CellTensor, cell: Cell, weights: Array) -> int:
    """An axis of the group whose remainders weigh most: the one whose halves lighten them most."""
    errors = np.nan_to_num(tensor.errors_by_group(cell, weights), nan=np.inf)
    index = max((k for k, group in enumerate(tensor.groups) if group.axes), key=errors.__getitem__)
    axes = tensor.groups[index].axes
    shallowest = min(cell[axis][0] for axis in axes)
    axes = [axis for axis in axes if cell[axis][0] <= shallowest + _MOST_LEAD]
    if len(axes) == 1 or not np.isfinite(errors[index]):
        return min(axes, key=lambda axis: cell[axis][0])
    return min(
        axes, key=lambda k: sum(tensor.errors_by_group(c, weights)[index] for c in halves(cell, k))
    )


def _point(tensor: CellTensor, cell: Cell, shares: Array | float) -> Array:
    low, high = np.array(tensor.ranges(cell), dtype=float).reshape(-1, 2).T
    return np.asarray(low + (high - low) * shares)


def _next_cut(tensor: CellTensor, cell: Cell, enclosed: Enclosed | None) -> tuple[int, Array]:
    """The axis to halve, and the point of the cell that seems worst."""
    if enclosed is None or not np.isfinite(enclosed.controls).all():
        return _roughest(tensor, cell, np.ones(tensor.entries.shape[1])), _point(tensor, cell, 0.5)
    place, weights = _weakest(tensor, enclosed)
    scores, error = enclosed.controls @ weights, enclosed.error @ np.abs(weights)
    shares = np.zeros(len(cell))
    shares[tensor.order] = np.array(place) / (np.array(scores.shape) - 1)
    if scores[np.ix_(*[[0, -1]] * scores.ndim)].min() < -error:
        corners = scores[np.ix_(*[[0, -1]] * scores.ndim)]
        shares[tensor.order] = np.unravel_index(corners.argmin(), corners.shape)
        raise BadCellError(tensor, _point(tensor, cell, shares))
    if tensor.is_definite(Enclosed(enclosed.controls, 0 * enclosed.error)) or error > abs(
        scores[place]
    ):
        return _roughest(tensor, cell, np.abs(weights)), _point(tensor, cell, shares)
    bends = [
        np.diff(scores, 2, axis=k).max(initial=0) * (length - 1)
        for k, length in enumerate(scores.shape)
    ]
    return tensor.order[int(np.argmax(bends))], _point(tensor, cell, shares)


def find_cuts(tensor: CellTensor, most_cells: int, tick: Callable[[], None]) -> list[int]:
    """The axis of each cut, or LEAF, depth first with the lower half first."""
    cuts, stack = list[int](), [((0, 0),) * len(tensor.axes)]
    with np.errstate(all="ignore"):
        while stack:
            tick()
            enclosed = tensor.enclose(cell := stack.pop())
            if enclosed and tensor.is_definite(enclosed, _CAUTION):
                cuts.append(LEAF)
                continue
            if not cell:
                raise BadCellError(tensor, np.zeros(0))
            axis, point = _next_cut(tensor, cell, enclosed)
            if cell[axis][0] >= DEEPEST or len(cuts) > 2 * most_cells:
                raise BadCellError(tensor, point)
            cuts.append(axis)
            stack += halves(cell, axis)
    return cuts
