"""Showing, in doubles, that many symmetric matrices are positive definite.

If Cholesky's method runs through, the factors are exact for a matrix that differs in entry (i, j)
by at most size + 1 roundings of sqrt(a_ii a_jj). So the matrix is positive definite once its
diagonal is raised by size^2 roundings, and more than that is taken off first.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array
from ccm_proof._algebra.compiled import compiled
from ccm_proof._methods.bernstein.taylor import ROUNDING

_LANES = 128  # matrices that are factorised side by side, in SIMD lanes
_SMALLEST = 1e-100  # a diagonal entry above this keeps underflow below the rounding
_LARGEST = 1e100  # and one below this overflows nothing


@compiled
def _first_failure(entries: Any, places: Any, kept: float, allowance: Any, work: Any) -> int:
    """Cholesky's method by columns. A loop over lanes is vectorised only if its length varies."""
    size, count = len(places), entries.shape[1]
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for j in range(size):
            for i in range(j, size):
                source, target = entries[places[i, j], first:], work[i, j]
                factor, less = (kept, allowance[i]) if i == j else (1.0, 0.0)
                for lane in range(lanes):
                    target[lane] = factor * source[lane] - less
                for k in range(j):
                    for lane in range(lanes):
                        work[i, j, lane] -= work[i, k, lane] * work[j, k, lane]
                if i > j:
                    for lane in range(lanes):
                        work[i, j, lane] /= work[j, j, lane]
                    continue
                for lane in range(lanes):
                    if not (target[lane] > 0 and _SMALLEST < source[lane] < _LARGEST):
                        return first + lane
                for lane in range(lanes):
                    target[lane] = math.sqrt(target[lane])
    return -1


def first_indefinite(
    entries: Array, places: NDArray[np.int64], error: Array, caution: float
) -> int | None:
    """The first matrix that may fail to be positive definite once `error` is added, if any.

    Matrix k has entries[k, places[i, j]] at (i, j), and `error` bounds each entry likewise. For any
    d > 0, such an error is at most the diagonal matrix of the sums over j of error_ij d_i / d_j.
    """
    size, roots = len(places), np.sqrt(np.abs(entries[0, np.diag(places)]))
    allowance = 1.001 * caution * roots * (error[places] @ (1 / roots))
    kept, work = 1 - caution * size * ROUNDING, np.empty((size, size, _LANES))
    index = _first_failure(np.ascontiguousarray(entries.T), places, kept, allowance, work)
    return None if index < 0 else index
