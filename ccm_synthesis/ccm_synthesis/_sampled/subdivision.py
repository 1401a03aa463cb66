"""The search in Bernstein branch and bound: which cells to bisect, and along which axis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import (
    LEAF,
    MAX_DEPTH,
    Cell,
    CellEnclosure,
    CellTensor,
    Obligation,
    OversizeError,
    Poll,
    axes_of,
    halves,
    name_of,
)
from ccm_synthesis._errors import AttemptError, TooLargeError

_MAX_LEAD = 3  # halvings by which one axis of a group may be ahead of another
_CAUTION = 1.5  # the factor on error bounds; the check's is 1, so a cell passes on any machine


class BadCellError(AttemptError):
    """The matrix is not definite at `point`, a value for each axis, or only barely."""

    def __init__(self, tensor: CellTensor, point: Array) -> None:
        place = ", ".join(
            f"{name_of(n)} = {v:.4g}" for n, v in zip(tensor.axes, point, strict=True)
        )
        super().__init__(f"{tensor.obligation.meaning} fails" + f" near {place}" * bool(place))
        self.point, self.key = point, tensor.obligation.key


def _weakest_direction(tensor: CellTensor, matrix_entries: Array) -> Array:
    """Weights on the entries, whose sum is the matrix's value in its weakest direction."""
    matrix, (rows, columns) = matrix_entries[tensor.places], tensor.entries
    roots = np.sqrt(np.abs(np.diag(matrix)) + 1e-300)
    direction = np.linalg.eigh(matrix / roots / roots[:, None])[1][:, 0] / roots
    return np.asarray(direction[rows] * direction[columns] * (2 - (rows == columns)))


def _errors_by_group(tensor: CellTensor, cell: Cell, weights: Array) -> list[float]:
    """About how much each group's remainders add to a weighted sum of the entries."""
    parts = [own for own in tensor.bounds(cell) if own]
    if len(parts) < len(tensor.groups):
        return [0.0 if own else math.inf for own in tensor.bounds(cell)]
    sizes = tensor.sizes @ weights
    return [
        float(sizes @ np.prod([own[k == index] for k, own in enumerate(parts)], axis=0))
        for index in range(len(parts))
    ]


def _roughest(tensor: CellTensor, cell: Cell, weights: Array) -> int:
    """The axis whose bisection most reduces the largest Taylor remainders."""
    errors = np.nan_to_num(_errors_by_group(tensor, cell, weights), nan=np.inf)
    index = max((k for k, group in enumerate(tensor.groups) if group.axes), key=errors.__getitem__)
    axes = tensor.groups[index].axes
    shallowest = min(cell[axis][0] for axis in axes)
    axes = [axis for axis in axes if cell[axis][0] <= shallowest + _MAX_LEAD]
    if len(axes) == 1 or not np.isfinite(errors[index]):
        return min(axes, key=lambda axis: cell[axis][0])
    left = {k: [_errors_by_group(tensor, c, weights)[index] for c in halves(cell, k)] for k in axes}
    return min(axes, key=lambda axis: sum(left[axis]))


def _point(tensor: CellTensor, cell: Cell, fractions: Array | float) -> Array:
    low, high = np.array(tensor.ranges(cell), dtype=float).reshape(-1, 2).T
    return np.asarray(low + (high - low) * fractions)


def _next_cut(
    tensor: CellTensor, cell: Cell, enclosed: CellEnclosure | None, doubtful: int
) -> tuple[int, Array]:
    """The axis to halve, and the point of the cell that seems worst."""
    if enclosed is None or not np.abs(enclosed.controls).max() < 1e100:
        return _roughest(tensor, cell, np.ones(tensor.entries.shape[1])), _point(tensor, cell, 0.5)
    flat = enclosed.controls.reshape(-1, len(enclosed.error))
    weights = _weakest_direction(tensor, flat[doubtful])
    weights = _weakest_direction(tensor, flat[(flat @ weights).argmin()])
    scores, error = enclosed.controls @ weights, enclosed.error @ np.abs(weights)
    fractions, corners = np.zeros(len(cell)), scores[np.ix_(*[[0, -1]] * scores.ndim)]
    if corners.min() < -error:
        fractions[tensor.order] = np.unravel_index(corners.argmin(), corners.shape)
        raise BadCellError(tensor, _point(tensor, cell, fractions))
    place = [int(k) for k in np.unravel_index(scores.argmin(), scores.shape)]
    fractions[tensor.order] = np.array(place) / (np.array(scores.shape) - 1)
    lines = (np.moveaxis(scores, k, -1)[(*place[:k], *place[k + 1 :])] for k in range(scores.ndim))
    bends = [np.diff(line, 2).max(initial=0) * (len(line) - 1) / 8 for line in lines]
    if error >= max(bends) or (scores.min() > 0 and 8 * error >= max(bends)):
        return _roughest(tensor, cell, np.abs(weights)), _point(tensor, cell, fractions)
    return tensor.order[int(np.argmax(bends))], _point(tensor, cell, fractions)


def _find_cuts(tensor: CellTensor, poll: Poll) -> list[int]:
    """The axis of each cut, or LEAF, depth first with the lower half first."""
    cuts, stack = list[int](), [((0, 0),) * len(tensor.axes)]
    with np.errstate(all="ignore"):
        while stack:
            poll()
            enclosed = tensor.enclose(cell := stack.pop())
            if (doubtful := tensor.doubtful(enclosed, _CAUTION) if enclosed else 0) is None:
                cuts.append(LEAF)
                continue
            if not cell:
                raise BadCellError(tensor, np.zeros(0))
            axis, point = _next_cut(tensor, cell, enclosed, doubtful)
            if cell[axis][0] >= MAX_DEPTH or len(cuts) > 2 * tensor.max_cells:
                raise BadCellError(tensor, point)
            cuts.append(axis)
            stack += halves(cell, axis)
    return cuts


def usual_degree(obligation: Obligation) -> int:
    """The degree of the Bernstein basis: lower where there are many axes."""
    return 6 if len(axes_of(obligation)) <= 3 else 4


@contextmanager
def within_size_limits() -> Iterator[None]:
    """A matrix that is too large for the checker fails only this attempt."""
    try:
        yield
    except OversizeError as error:
        raise TooLargeError(str(error)) from None


def cell_certificate(obligation: Obligation, poll: Poll) -> dict[str, Any]:
    """Raises `BadCellError` with a point at which the proof fails."""
    degree = usual_degree(obligation)
    with within_size_limits():
        tensor = CellTensor(obligation, degree)
    return {"degree": degree, "cuts": _find_cuts(tensor, poll)}
