"""An obligation as a tensor of matrices, and the test of one cell.

Coordinates that share a smooth term form a group. The matrix is a sum of constant matrices times
one function of each group, so its Bernstein coefficients are products of theirs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import Bounds, UndefinedError, iv
from ccm_synthesis._attempts import TooLargeError
from ccm_synthesis._proof.algebra.defined import DefinedSpace
from ccm_synthesis._proof.algebra.poly import factors, mask_of, variables_in
from ccm_synthesis._proof.inequalities.obligation import Obligation
from ccm_synthesis._proof.methods.cells.bernstein import control_points
from ccm_synthesis._proof.methods.cells.definite import first_indefinite
from ccm_synthesis._proof.methods.cells.taylor import ROUNDING, UNDERFLOW, Expansion, Model

Cell = tuple[tuple[int, int], ...]
"""Along each axis: how many times it has been halved, and which of those parts."""
_MOST_NUMBERS, _MOST_FUNCTIONS, _MOST_DEGREE = 30_000_000, 2000, 10
_TAYLOR_DEGREES = (1, 10, 6, 4, 3, 2, 2)
"""By the number of coordinates in a group."""


def name_of(coordinate: sympy.Symbol) -> str:
    """As a model file would write it."""
    slot, _, name = str(coordinate.name).rpartition(":")
    return f"other.{name}" if slot not in ("", "0") else name


class UnboundedError(ArithmeticError):
    """A matrix depends on a coordinate that has no range."""

    def __init__(self, coordinate: sympy.Symbol) -> None:
        super().__init__(f"{name_of(coordinate)} has no range")


def axes_of(obligation: Obligation) -> dict[sympy.Symbol, Bounds]:
    """The coordinates on which the matrix depends, in the space's order, with their ranges."""
    space, used = obligation.space, list(variables_in(obligation.matrix))
    assert isinstance(space, DefinedSpace)
    axes = {}
    for name in space.ranges:
        if users := [k for k in used if name in space.definitions[k].free_symbols]:
            if (bounds := space.extent(name, users)) is None:
                raise UnboundedError(name)
            axes[name] = bounds
    return axes


@lru_cache(maxsize=8192)
def _expansion(box: tuple[tuple[sympy.Symbol, Bounds], ...]) -> Expansion:
    return Expansion(dict(box), _TAYLOR_DEGREES[len(box)])


@dataclass
class _Group:
    axes: list[int]
    variables: list[int]
    monomials: dict[int, int] = field(default_factory=dict)
    degrees: tuple[int, ...] = ()
    known: dict[Cell, tuple[Array, Array] | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Enclosed:
    """On a cell, the matrix is a mean of the `controls`, give or take `error` in each entry."""

    controls: Array
    """Upper triangles, with one leading index for each axis in `CellTensor.order`."""
    error: Array


class CellTensor:
    """`degree` is that of the Bernstein basis along axes with smooth terms."""

    def __init__(self, obligation: Obligation, degree: int) -> None:
        assert isinstance(obligation.space, DefinedSpace)
        self.obligation = obligation
        self._definitions, self.axes = obligation.space.definitions, axes_of(obligation)
        self._names, rows = list(self.axes), {row: k for k, row in enumerate(obligation.rows)}
        self.size, self.groups = len(rows), self._grouped(variables_in(obligation.matrix))
        self._fill_groups(obligation, degree)
        self.order = [axis for group in self.groups for axis in group.axes]
        masks, places, values = [mask_of(g.variables) for g in self.groups], [], []
        for entry, polynomial in enumerate(obligation.matrix.values()):
            for monomial, value in polynomial.terms.items():
                parts = zip((g.monomials for g in self.groups), masks, strict=True)
                places.append([*(own[monomial & m] for own, m in parts), entry])
                values.append(float(value) if abs(value) < 10**300 else math.inf)
        positions = [[rows[k] for k in position] for position in obligation.matrix]
        self.entries = np.array([*positions, [0, 0]]).T
        """The row and column of each. The last is zero, and stands for all that are."""
        self._places = np.full((self.size, self.size), len(positions))
        for entry, (row, column) in enumerate(positions):
            self._places[row, column] = self._places[column, row] = entry
        shape = [*(len(group.monomials) for group in self.groups), len(obligation.matrix) + 1]
        points = math.prod(d + 1 for group in self.groups for d in group.degrees)
        self.work = max(math.prod(shape), points * self.size**2)
        """About how many numbers the test of one cell handles."""
        if self.work > _MOST_NUMBERS or max(shape) > _MOST_FUNCTIONS:
            raise TooLargeError(f"{obligation.meaning} has too many variables for cells")
        self._tensor = np.zeros(shape)
        self._tensor[tuple(np.array(places).T)] = values
        flat = np.abs(self._tensor).reshape(-1, shape[-1])
        terms = np.unique(np.ravel_multi_index(tuple(np.array(places).T), shape) // shape[-1])
        self._sizes, self._functions = flat[terms], np.unravel_index(terms, [*shape[:-1], 1])[:-1]
        self._partial: dict[tuple[Cell, int], Array] = {}
        self._last_cut_group = sum(max(group.degrees, default=0) != 1 for group in self.groups)

    def _grouped(self, variables: Sequence[int] | dict[int, int]) -> list[_Group]:
        groups: list[_Group] = []
        for variable in variables:
            names = self._definitions[variable].free_symbols
            joined = _Group([k for k, name in enumerate(self._names) if name in names], [variable])
            for group in [g for g in groups if {*g.axes} & {*joined.axes}]:
                groups.remove(group)
                joined.axes = sorted({*joined.axes, *group.axes})
                joined.variables += group.variables
            groups.append(joined)
        if any(len(group.axes) >= len(_TAYLOR_DEGREES) for group in groups):
            raise TooLargeError("a smooth term has too many variables for cells")
        return groups

    def _fill_groups(self, obligation: Obligation, degree: int) -> None:
        """Groups that shrink the tensor most go first, and those that need no cuts last."""
        monomials = sorted({m for entry in obligation.matrix.values() for m in entry.terms})
        for group in self.groups:
            own = sorted({monomial & mask_of(group.variables) for monomial in monomials})
            group.monomials = {monomial: index for index, monomial in enumerate(own)}
            self._choose_degrees(group, degree)
        self.groups.sort(
            key=lambda g: (
                max(g.degrees, default=0) == 1,
                math.prod(d + 1 for d in g.degrees) / len(g.monomials),
            )
        )

    def _choose_degrees(self, group: _Group, degree: int) -> None:
        names = [self._names[axis] for axis in group.axes]
        definition = self._definitions[group.variables[0]]
        is_plain = len(names) == len(group.variables) == 1
        if is_plain and not definition.diff(names[0]).free_symbols and definition.is_polynomial():
            highest = max(power for m in group.monomials for _, power in factors(m))
            group.degrees = (min(highest, _MOST_DEGREE),)
        else:
            group.degrees = (min(degree, _TAYLOR_DEGREES[len(names)]),) * len(names)

    def ranges(self, cell: Cell) -> list[Bounds]:
        return [self._range(axis, *part) for axis, part in enumerate(cell)]

    def _range(self, axis: int, depth: int, index: int) -> Bounds:
        low, high = self.axes[self._names[axis]]
        width = (high - low) * Fraction(1, 2**depth)
        return low + index * width, low + (index + 1) * width

    def of_group(self, group: _Group, cell: Cell) -> tuple[Array, Array] | None:
        """The Bernstein coefficients and remainders of a group's functions, if they have any."""
        part = tuple(cell[axis] for axis in group.axes)
        if part not in group.known:
            box = {self._names[axis]: self._range(axis, *cell[axis]) for axis in group.axes}
            expansion = _expansion(tuple(box.items()))
            known = {0: Model.constant(expansion.basis, iv.mpf(1))}
            try:
                models = [self._model(monomial, expansion, known) for monomial in group.monomials]
                group.known[part] = control_points(models, group.degrees)
            except UndefinedError:
                group.known[part] = None
        return group.known[part]

    def _model(self, monomial: int, expansion: Expansion, known: dict[int, Model]) -> Model:
        if monomial not in known:
            variable, power = next(factors(monomial))
            rest = self._model(monomial & ~mask_of([variable]), expansion, known)
            known[monomial] = reduce(
                mul, [expansion.model(self._definitions[variable])] * power, rest
            )
        return known[monomial]

    def _controls(self, cell: Cell, count: int) -> Array:
        """The tensor with the functions of its first `count` groups put in the Bernstein basis."""
        key = tuple(cell[axis] for group in self.groups[:count] for axis in group.axes), count
        if count and key not in self._partial:
            found = self.of_group(self.groups[count - 1], cell)
            assert found is not None
            earlier = self._controls(cell, count - 1)
            rest = math.prod(self._tensor.shape[count:])
            result = found[0] @ earlier.reshape(-1, found[0].shape[1], rest)
            if count >= self._last_cut_group:
                return np.asarray(result)
            while self._partial and sum(p.size for p in self._partial.values()) > _MOST_NUMBERS:
                self._partial.pop(next(iter(self._partial)))
            self._partial[key] = result
        return self._partial[key] if count else self._tensor

    def _bounds(self, cell: Cell) -> list[tuple[Array, Array] | None]:
        """For each group and each term: the size of its polynomial, and of its remainder."""
        found = (self.of_group(group, cell) for group in self.groups)
        return [
            own and (np.abs(own[0]).max(axis=0)[functions], own[1][functions])
            for own, functions in zip(found, self._functions, strict=True)
        ]

    def enclose(self, cell: Cell) -> Enclosed | None:
        near = far = floor = np.ones(len(self._sizes))
        for bounds in self._bounds(cell):
            if bounds is None:
                return None
            size = bounds[0] + bounds[1]
            near, far, floor = near * bounds[0], far * size, floor * (1 + size)
        shares = far - near + 4 * (len(self.groups) + 1) * ROUNDING * far + UNDERFLOW * floor
        error = shares @ self._sizes + UNDERFLOW * floor.sum()
        lengths = [degree + 1 for group in self.groups for degree in group.degrees]
        return Enclosed(self._controls(cell, len(self.groups)).reshape(*lengths, -1), error)

    def errors_by_group(self, cell: Cell, weights: Array) -> list[float]:
        """About how much each group's remainders add to a weighted sum of the entries."""
        parts = [own for own in self._bounds(cell) if own]
        if len(parts) < len(self.groups):
            return [0.0 if own else math.inf for own in self._bounds(cell)]
        sizes = self._sizes @ weights
        return [
            float(sizes @ np.prod([own[k == index] for k, own in enumerate(parts)], axis=0))
            for index in range(len(parts))
        ]

    def matrices(self, triangles: Array) -> Array:
        return np.take(triangles, self._places, axis=-1)

    def doubtful(self, enclosed: Enclosed, caution: float = 1.0) -> int | None:
        """A control matrix that is not shown to be definite; with none, the cell is proved."""
        entries = enclosed.controls.reshape(-1, len(enclosed.error))
        return first_indefinite(entries, self._places, enclosed.error, caution)
