"""The pseudospectral grids, shared by every metric.

A path is c(s) = start + s (end - start) + sum of a_k phi_k(s). The slopes phi_k' are orthonormal
Legendre polynomials, so for a constant metric the energy's Hessian is block diagonal.
"""

import numpy as np
from numpy.polynomial import legendre

from ccm_core.internal import Array
from ccm_node_controller._kernel.lanes import LANES, aligned_zeros

MODES = np.array([0, 1, 2, 4, 6, 9, 13, 18, 24, 32, 40], dtype=np.int64)
"""How many modes phi_k each refinement level has. The last level only checks the one before."""
NODES = MODES + np.array([2, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14])
"""How many Gauss-Legendre nodes each level has. Only the midpoint is common to two levels."""
LEVELS = len(MODES)
MAX_MODES = int(MODES[-1])
BATCHES = -(-NODES // LANES)
"""Nodes are taken LANES at a time. The last batch is filled with weightless copies of a node."""
MAX_BATCHES = int(BATCHES[-1])
ONE_BATCH = int(np.flatnonzero(BATCHES == 1)[-1])  # the finest level of a single batch
WEIGHT = 0  # in a batch of a grid: the nodes' weights
POSITION = 1  # their s
VALUES = 2  # each phi_k(s)
SLOPES = VALUES + MAX_MODES  # each phi_k'(s)
GRID_WIDTH = SLOPES + MAX_MODES  # length of a batch
NORMS = np.sqrt(2 * np.arange(1, MAX_MODES + 1) + 1)  # scale the slopes to unit norm
_PANEL_NODES = 8  # of the Gauss rule on one panel of the adaptive integral
GAUSS_BATCHES = -(-_PANEL_NODES // LANES)


def basis_at(points: Array) -> tuple[Array, Array]:
    """Each phi_k and phi_k' at s = (points + 1) / 2."""
    table = legendre.legvander(points, MAX_MODES + 1)
    return (table[:, 2:] - table[:, :-2]) / (2 * NORMS), np.asarray(table[:, 1:-1] * NORMS)


def _batches(points: Array, weights: Array) -> Array:
    """A rule on [-1, 1], mapped to [0, 1] and indexed by [batch, field, lane]."""
    extra = (0, -len(points) % LANES)
    points, weights = np.pad(points, extra, "edge"), np.pad(weights, extra)
    rows = np.column_stack([weights / 2, (points + 1) / 2, *basis_at(points)])
    return rows.reshape(-1, LANES, GRID_WIDTH).transpose(0, 2, 1)


def _grids() -> Array:
    """The Gauss-Legendre rule of each level, indexed by [level, batch, field, lane]."""
    shape = LEVELS, MAX_BATCHES, GRID_WIDTH, LANES
    grids = aligned_zeros(int(np.prod(shape))).reshape(shape)
    for level, count in enumerate(NODES):
        grids[level, : BATCHES[level]] = _batches(*legendre.leggauss(count))
    return grids


def _panel() -> Array:
    """The weights and s of a Gauss rule, and then of the Lobatto rule of the same degree."""
    polynomial = legendre.Legendre.basis(_PANEL_NODES)
    turns = np.r_[-1.0, polynomial.deriv().roots().real, 1.0]
    weights = 2 / (_PANEL_NODES * (_PANEL_NODES + 1) * polynomial(turns) ** 2)
    rules = _batches(*legendre.leggauss(_PANEL_NODES)), _batches(turns, weights)
    return np.ascontiguousarray(np.concatenate(rules)[:, :VALUES])


GRIDS = _grids()
PANEL = _panel()
