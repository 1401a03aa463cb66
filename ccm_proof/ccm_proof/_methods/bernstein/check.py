"""The check of a tree of bisections, whose leaves (cells) cover the region. Each is tested."""

import math

import numpy as np

from ccm_core.internal import Field
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.bernstein.grouping import OversizeError, UnboundedError
from ccm_proof._methods.bernstein.tensor import Cell, CellTensor

LEAF = -1  # in place of an axis: the cell is tested, not cut
MAX_DEPTH = 40  # halvings of one axis
_MAX_DEGREE = 8  # of the Bernstein basis, as a certificate states it


def halves(cell: Cell, axis: int) -> list[Cell]:
    """The two halves of a cell, the upper one first, so that a stack gives the lower one first."""
    depth, index = cell[axis]
    return [(*cell[:axis], (depth + 1, 2 * index + half), *cell[axis + 1 :]) for half in (1, 0)]


def shortfall(obligation: Obligation, certificate: Field) -> float:
    """Zero if the matrix is positive definite on the rows that it uses, and else infinity."""
    degree, source = certificate["degree"].integer(1, _MAX_DEGREE), certificate["cuts"]
    cuts = source.integers(len(source.elements()))
    try:
        tensor = CellTensor(obligation, degree)
    except (UnboundedError, OversizeError):
        return math.inf
    if len(cuts) > 4 * tensor.max_cells:
        return math.inf
    stack = [((0, 0),) * len(tensor.axes)]
    with np.errstate(all="ignore"):
        for axis in cuts:
            if not stack or not LEAF <= axis < len(tensor.axes):
                return math.inf
            cell = stack.pop()
            if axis != LEAF and cell[axis][0] <= MAX_DEPTH:
                stack += halves(cell, axis)
            elif not (enclosed := tensor.enclose(cell)) or tensor.doubtful(enclosed) is not None:
                return math.inf
    return math.inf if stack else 0.0
