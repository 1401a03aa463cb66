"""Checking a tree of cuts. The cells cover the region by construction, and each is tested."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ccm_core.internal import Field
from ccm_proof._attempts import TooLargeError
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.cells.cutting import DEEPEST, LEAF, find_cuts, halves
from ccm_proof._methods.cells.grouping import UnboundedError, usual_degree
from ccm_proof._methods.cells.tensor import CellTensor
from ccm_proof._methods.method import Check

_MOST_CELLS, _MOST_WORK, _MOST_DEGREE = 20_000, 4e9, 8


def most_cells(tensor: CellTensor) -> int:
    return min(_MOST_CELLS, int(_MOST_WORK / tensor.work))


def cell_certificate(obligation: Obligation, tick: Callable[[], None]) -> dict[str, Any]:
    """Raises `BadCellError` with a point at which the proof fails."""
    degree = usual_degree(obligation)
    tensor = CellTensor(obligation, degree)
    return {"degree": degree, "cuts": find_cuts(tensor, most_cells(tensor), tick)}


class Cells(Check):
    """Proves that a matrix is positive definite on the rows that it uses."""

    @staticmethod
    def shortfall(obligation: Obligation, certificate: Field) -> float:
        degree, source = certificate["degree"].integer(1, _MOST_DEGREE), certificate["cuts"]
        cuts = source.integers(len(source.elements()))
        try:
            tensor = CellTensor(obligation, degree)
        except (UnboundedError, TooLargeError):
            return math.inf
        if len(cuts) > 4 * most_cells(tensor):
            return math.inf
        stack = [((0, 0),) * len(tensor.axes)]
        with np.errstate(all="ignore"):
            for axis in cuts:
                if not stack or not LEAF <= axis < len(tensor.axes):
                    return math.inf
                cell = stack.pop()
                if axis != LEAF and cell[axis][0] <= DEEPEST:
                    stack += halves(cell, axis)
                elif (
                    not (enclosed := tensor.enclose(cell)) or tensor.doubtful(enclosed) is not None
                ):
                    return math.inf
        return math.inf if stack else 0.0
