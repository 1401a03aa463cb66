"""An obligation as a tensor of matrices, and the test of one cell.

The matrix is a sum of constant matrices times one function of each group of coordinates, so its
Bernstein coefficients are sums of products of theirs.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import Bounds, UndefinedError, iv
from ccm_proof._algebra.compiled import compiled
from ccm_proof._algebra.poly import factors, mask_of
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.bernstein.coefficients import control_points
from ccm_proof._methods.bernstein.definite import first_indefinite
from ccm_proof._methods.bernstein.grouping import TAYLOR_DEGREES, AxisGroup, Grouping
from ccm_proof._methods.bernstein.taylor import ROUNDING, UNDERFLOW, Expansion, TaylorModel

Cell = tuple[tuple[int, int], ...]
"""Along each axis: how many times it has been halved, and which of those parts."""
_MAX_CELLS = 20_000  # for one obligation
_MAX_WORK = 4e9  # numbers handled, over all of its cells
_KEPT_NUMBERS = 2_000_000  # in partial tensors, for each group; fresh memory is slow to get


@lru_cache(maxsize=2048)
def _expansion(box: tuple[tuple[sympy.Symbol, Bounds], ...]) -> Expansion:
    return Expansion(dict(box), TAYLOR_DEGREES[len(box)])


@compiled
def _contract(earlier: Any, controls: Any, functions: Any, targets: Any, result: Any) -> None:
    """Add each row, times the Bernstein coefficients of its function, to its target's row."""
    for row in range(len(earlier)):
        for point in range(len(controls)):
            factor, target = controls[point, functions[row]], targets[row]
            for k in range(earlier.shape[1]):
                result[target, point, k] += factor * earlier[row, k]


@dataclass(frozen=True)
class CellEnclosure:
    """On a cell, the matrix is a convex combination of the `controls`, +- `error` by entry."""

    controls: Array
    """Upper triangles, with one leading index for each axis in `CellTensor.order`."""
    error: Array


class CellTensor:
    """Raises `UnboundedError` or `OversizeError` for an obligation that it cannot bound."""

    def __init__(self, obligation: Obligation, degree: int) -> None:
        self.obligation, self._grouping = obligation, (grouping := Grouping(obligation, degree))
        self.axes, self.groups = grouping.axes, grouping.groups
        self.max_cells = min(_MAX_CELLS, int(_MAX_WORK / grouping.work))
        self.order = [axis for group in self.groups[::-1] for axis in group.axes]
        rows = {row: index for index, row in enumerate(obligation.rows)}
        positions = [[rows[k] for k in position] for position in obligation.matrix]
        self.entries = np.array([*positions, [0, 0]]).T
        """The row and column of each entry. The last one stands for all the zero entries."""
        self.places = np.full((len(rows), len(rows)), len(positions))
        monomials, terms, values = dict[int, int](), [(0, len(positions))], [0.0]
        for entry, polynomial in enumerate(obligation.matrix.values()):
            row, column = positions[entry]
            self.places[row, column] = self.places[column, row] = entry
            for monomial, value in polynomial.terms.items():
                terms.append((monomials.setdefault(monomial, len(monomials)), entry))
                values.append(float(value) if abs(value) < 10**300 else math.inf)
        term, place = np.array(terms).T
        self.sizes = np.zeros((len(monomials), len(positions) + 1))
        self.sizes[term, place] = np.abs(values)
        self._functions = [
            np.array([g.monomials[m & g.mask] for m in monomials]) for g in self.groups
        ]
        # A row of the sparse tensor has an entry, and a function of each group that is left.
        shape, self._steps = grouping.shape[::-1], list[tuple[Any, Any]]()
        keys = np.ravel_multi_index([place, *(own[term] for own in self._functions[::-1])], shape)
        for group in self.groups:
            rest, functions = np.divmod(keys, len(group.monomials))
            keys, targets = np.unique(rest, return_inverse=True)
            self._steps.append((functions, targets))
        self._known: dict[tuple[AxisGroup, Cell], tuple[Array, Array] | None] = {}
        first = np.array(values if self.groups else np.bincount(place, values), float)
        self._partial: list[dict[Cell, Array]] = [{(): first[:, None]}, *({} for _ in self.groups)]

    def ranges(self, cell: Cell) -> list[Bounds]:
        return [self._range(axis, *part) for axis, part in enumerate(cell)]

    def _range(self, axis: int, depth: int, index: int) -> Bounds:
        low, high = self.axes[self._grouping.names[axis]]
        width = (high - low) * Fraction(1, 2**depth)
        return low + index * width, low + (index + 1) * width

    def of_group(self, group: AxisGroup, cell: Cell) -> tuple[Array, Array] | None:
        """The Bernstein coefficients and remainders of a group's functions, if they have any."""
        part = group, tuple(cell[axis] for axis in group.axes)
        if part not in self._known:
            box = ((self._grouping.names[k], self._range(k, *cell[k])) for k in group.axes)
            expansion = _expansion(tuple(box))
            known = {0: TaylorModel.constant(expansion.basis, iv.mpf(1))}
            try:
                models = [self._model(monomial, expansion, known) for monomial in group.monomials]
                self._known[part] = control_points(models, group.degrees)
            except UndefinedError:
                self._known[part] = None
        return self._known[part]

    def _model(
        self, monomial: int, expansion: Expansion, known: dict[int, TaylorModel]
    ) -> TaylorModel:
        if monomial not in known:
            variable, power = next(factors(monomial))
            rest = self._model(monomial & ~mask_of([variable]), expansion, known)
            factor = expansion.model(self._grouping.definitions[variable])
            known[monomial] = reduce(mul, [factor] * power, rest)
        return known[monomial]

    def _controls(self, cell: Cell, count: int) -> Array:
        """The tensor with the functions of its first `count` groups put in the Bernstein basis.

        Each row has the coefficients side by side, with the axes of the latest group outermost.
        """
        key = tuple(cell[axis] for group in self.groups[:count] for axis in group.axes)
        kept = self._partial[count]
        if (result := kept.pop(key, None)) is None:
            found = self.of_group(self.groups[count - 1], cell)
            assert found is not None
            earlier, (functions, targets) = self._controls(cell, count - 1), self._steps[count - 1]
            result = np.zeros((targets.max() + 1, len(found[0]), earlier.shape[1]))
            _contract(earlier, np.ascontiguousarray(found[0]), functions, targets, result)
            result = result.reshape(len(result), -1)
            if kept and (count == len(self.groups) or len(kept) * result.size > _KEPT_NUMBERS):
                del kept[next(iter(kept))]
        kept[key] = result
        return result

    def bounds(self, cell: Cell) -> list[tuple[Array, Array] | None]:
        """For each group and each term: the size of its polynomial, and of its remainder."""
        found = (self.of_group(group, cell) for group in self.groups)
        return [
            own and (np.abs(own[0]).max(axis=0)[functions], own[1][functions])
            for own, functions in zip(found, self._functions, strict=True)
        ]

    def enclose(self, cell: Cell) -> CellEnclosure | None:
        near = far = floor = np.ones(len(self.sizes))
        for bounds in self.bounds(cell):
            if bounds is None:
                return None
            size = bounds[0] + bounds[1]
            near, far, floor = near * bounds[0], far * size, floor * (1 + size)
        errors = far - near + 4 * (len(self.groups) + 1) * ROUNDING * far + UNDERFLOW * floor
        error = errors @ self.sizes + UNDERFLOW * floor.sum()
        lengths = [degree + 1 for group in self.groups[::-1] for degree in group.degrees]
        controls = self._controls(cell, len(self.groups)).T.reshape(*lengths, -1)
        return CellEnclosure(controls, error)

    def doubtful(self, enclosed: CellEnclosure, caution: float = 1.0) -> int | None:
        """A control matrix that is not shown to be definite; with none, the cell is proved."""
        entries = enclosed.controls.reshape(-1, len(enclosed.error))
        return first_indefinite(entries, self.places, enclosed.error, caution)
