"""The pseudospectral grids, shared by every metric.

A path is c(s) = start + s (end - start) + sum of a_k phi_k(s). The slopes phi_k' are orthonormal
Legendre polynomials, so for a constant metric the energy's Hessian is block diagonal.
"""

import numpy as np
from numpy.polynomial import legendre

from ccm_core.internal import Array

MODES = np.array([0, 1, 2, 4, 6, 9, 13, 18, 24, 32, 40], dtype=np.int64)
"""How many phi_k each level has. The last level only checks the one before."""
NODES = MODES + np.array([2, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14])
"""Gauss-Legendre nodes. No two levels share one, the middle apart."""
LEVELS, MOST_MODES, MOST_NODES = len(MODES), int(MODES[-1]), int(NODES[-1])
WEIGHT, POSITION, VALUES, SLOPES = 0, 1, 2, 2 + MOST_MODES


def basis_at(points: Array) -> tuple[Array, Array]:
    """Each phi_k and phi_k' at s = (points + 1) / 2."""
    table = legendre.legvander(points, MOST_MODES + 1)
    norms = np.sqrt(2 * np.arange(1, MOST_MODES + 1) + 1)
    return (table[:, 2:] - table[:, :-2]) / (2 * norms), np.asarray(table[:, 1:-1] * norms)


def _grids() -> Array:
    """[level, node]: its weight, s, then each phi_k(s), then each phi_k'(s)."""
    grids = np.zeros((LEVELS, MOST_NODES, 2 + 2 * MOST_MODES))
    for level, count in enumerate(NODES):
        points, weights = legendre.leggauss(count)
        grids[level, :count] = np.column_stack([weights / 2, (points + 1) / 2, *basis_at(points)])
    return grids


GRIDS = _grids()
