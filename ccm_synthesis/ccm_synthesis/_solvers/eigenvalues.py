"""The least eigenvalue of many small symmetric matrices, some side by side in SIMD lanes.

LAPACK takes one matrix at a time and finds all eigenvalues, which is about ten times slower.
"""

import math
from typing import Any

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import compiled

_LANES = 64  # matrices that are worked on side by side
_HALVINGS = 50  # of the bisection, from Gershgorin's bound
_SHIFT = 1e-9  # of a matrix's size: how far below its least eigenvalue inverse iteration works


@compiled
def _tridiagonalise(a: Any, v: Any, p: Any, sums: Any, lanes: int) -> None:
    """Householder's method on a lower triangle. The squares of the subdiagonal replace it."""
    size = len(a)
    squares, beta, along = sums[0], sums[1], sums[2]
    for k in range(size - 1):
        for lane in range(lanes):
            squares[lane] = along[lane] = 0.0
        for i in range(k + 1, size):
            for lane in range(lanes):
                v[i, lane], p[i, lane] = a[i, k, lane], 0.0
                squares[lane] += v[i, lane] * v[i, lane]
        for lane in range(lanes):
            norm, head = math.sqrt(squares[lane]), v[k + 1, lane]
            v[k + 1, lane] += math.copysign(norm, head)
            beta[lane] = 1 / (norm * (norm + abs(head)) + 1e-300)
            a[k + 1, k, lane] = squares[lane]
        for i in range(k + 1, size):
            for j in range(k + 1, size):
                entry, target, factor = a[max(i, j), min(i, j)], p[i], v[j]
                for lane in range(lanes):
                    target[lane] += entry[lane] * factor[lane]
            for lane in range(lanes):
                p[i, lane] *= beta[lane]
                along[lane] += p[i, lane] * v[i, lane]
        for i in range(k + 1, size):
            for lane in range(lanes):
                p[i, lane] -= along[lane] * beta[lane] / 2 * v[i, lane]
            for j in range(k + 1, i + 1):
                entry, v_i, v_j, p_i, p_j = a[i, j], v[i], v[j], p[i], p[j]
                for lane in range(lanes):
                    entry[lane] -= v_i[lane] * p_j[lane] + p_i[lane] * v_j[lane]


@compiled
def _bisect(a: Any, low: Any, high: Any, pivot: Any, least: Any, lanes: int) -> None:
    """A shift is below the least eigenvalue if every pivot of the shifted matrix is positive."""
    for lane in range(lanes):
        low[lane] = high[lane] = a[0, 0, lane]
        coupling = 0.0
        for i in range(1, len(a)):
            high[lane] = min(high[lane], a[i, i, lane])
            coupling = max(coupling, a[i, i - 1, lane])
        low[lane] = high[lane] - 2 * math.sqrt(coupling)
    for _ in range(_HALVINGS):
        for lane in range(lanes):
            least[lane] = pivot[lane] = a[0, 0, lane] - (low[lane] + high[lane]) / 2
        for i in range(1, len(a)):
            diagonal, squares = a[i, i], a[i, i - 1]
            for lane in range(lanes):
                shifted = diagonal[lane] - (low[lane] + high[lane]) / 2
                pivot[lane] = shifted - squares[lane] / max(pivot[lane], 1e-300)
                least[lane] = min(least[lane], pivot[lane])
        for lane in range(lanes):
            middle = (low[lane] + high[lane]) / 2
            low[lane], high[lane] = (middle, high[lane]) if least[lane] > 0 else (low[lane], middle)


@compiled
def _least(matrices: Any, a: Any, rows: Any, work: Any, found: Any) -> None:
    for first in range(0, len(matrices), _LANES):
        lanes = min(_LANES, len(matrices) - first)
        for lane in range(lanes):
            for i in range(len(a)):
                for j in range(i + 1):
                    a[i, j, lane] = matrices[first + lane, i, j]
        _tridiagonalise(a, rows[0], rows[1], work, lanes)
        _bisect(a, work[0], work[1], work[2], work[3], lanes)
        for lane in range(lanes):
            found[first + lane] = work[0, lane]


def least_eigenvalues(matrices: Array) -> Array:
    if not np.isfinite(matrices).all():
        raise np.linalg.LinAlgError
    size, found = matrices.shape[1], np.empty(len(matrices))
    work = np.empty((size, size, _LANES)), np.empty((2, size, _LANES)), np.empty((4, _LANES))
    _least(np.ascontiguousarray(matrices), *work, found)
    return found


def weakest_directions(matrices: Array) -> Array:
    """A unit eigenvector of each least eigenvalue, by a step of inverse iteration."""
    size = matrices.shape[1]
    shifts = least_eigenvalues(matrices) - _SHIFT * np.abs(matrices).max(axis=(1, 2)) - 1e-100
    start = np.broadcast_to(np.cos(np.arange(size))[:, None], (len(matrices), size, 1))
    found = np.linalg.solve(matrices - shifts[:, None, None] * np.eye(size), start)[..., 0]
    return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))
