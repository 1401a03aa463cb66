"""Rank tests: what linearised equations determine. A matrix has a row for each equation."""

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array

_ROUNDING = 1e-11  # of a row's largest entry; a smaller entry counts as zero
_TOLERANCE = 1e-7  # a smaller singular value of a balanced matrix counts as zero


def balanced(matrix: Array) -> Array:
    """The matrix with rows and columns scaled to like size, and rounding errors set to zero."""
    matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
    largest = np.abs(matrix).max(axis=1, keepdims=True, initial=0)
    matrix = np.where(np.abs(matrix) > _ROUNDING * largest, matrix, 0.0)
    for axis in (1, 0, 1):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True, initial=0)
        matrix = matrix / np.where(sizes > 0, sizes, 1)
    return matrix


def null_space(matrix: Array) -> Array:
    """An orthonormal basis of the null space, as columns."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > _TOLERANCE) :].T)


def rank(matrix: Array) -> int:
    return int(matrix.shape[1] - null_space(matrix).shape[1])


def are_determined(quantities: Array, matrix: Array) -> NDArray[np.bool_]:
    """For each row of `quantities`, whether the equations determine that linear combination."""
    return np.asarray(np.linalg.norm(quantities @ null_space(matrix), axis=1) < 10 * _TOLERANCE)


def needed_rows(quantities: Array, matrix: Array, others: Array) -> list[int]:
    """Independent rows, preferably early ones, that with `others` determine the quantities."""
    kept = list(range(len(matrix)))
    for row in reversed(range(len(matrix))):
        rest = [other for other in kept if other != row]
        if are_determined(quantities, np.vstack([matrix[rest], others])).all():
            kept = rest
    return kept
