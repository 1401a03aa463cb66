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
    is_polynomial: bool = False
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
        self.order = [axis for group in self.groups for axis in group.axes]
        masks, places, values = [mask_of(g.variables) for g in self.groups], [], []
        for entry, polynomial in enumerate(obligation.matrix.values()):
            for monomial, value in polynomial.terms.items():
                parts = zip((g.monomials for g in self.groups), masks, strict=True)
                places.append(
                    [*(own.setdefault(monomial & m, len(own)) for own, m in parts), entry]
                )
                values.append(float(value) if abs(value) < 10**300 else math.inf)
        for group in self.groups:
            self._choose_degrees(group, degree)
        self.entries = np.array([[rows[k] for k in position] for position in obligation.matrix]).T
        shape = [*(len(group.monomials) for group in self.groups), len(obligation.matrix)]
        points = math.prod(d + 1 for group in self.groups for d in group.degrees)
        self.work = max(math.prod(shape), points * self.size**2)
        """About how many numbers the test of one cell handles."""
        if self.work > _MOST_NUMBERS or max(shape) > _MOST_FUNCTIONS:
            raise TooLargeError(f"{obligation.meaning} has too many variables for cells")
        self._tensor = np.zeros(shape)
        self._tensor[tuple(np.array(places).T)] = values
        self._sizes = np.abs(self._tensor)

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
        return sorted(groups, key=lambda group: (len(group.axes), -len(group.variables)))

    def _choose_degrees(self, group: _Group, degree: int) -> None:
        names = [self._names[axis] for axis in group.axes]
        definition = self._definitions[group.variables[0]]
        is_plain = len(names) == len(group.variables) == 1
        if is_plain and not definition.diff(names[0]).free_symbols and definition.is_polynomial():
            highest = max(power for m in group.monomials for _, power in factors(m))
            group.degrees, group.is_polynomial = (min(highest, _MOST_DEGREE),), True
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

    def enclose(self, cell: Cell) -> Enclosed | None:
        controls, near, far = self._tensor, self._sizes, self._sizes
        lengths, underflow = list[int](), UNDERFLOW
        for group in self.groups:
            if (found := self.of_group(group, cell)) is None:
                return None
            points, radii = found
            largest, count = np.abs(points).max(axis=0), len(radii)
            controls = points @ controls.reshape(math.prod(lengths), count, -1)
            near, far = (
                largest @ near.reshape(count, -1),
                (largest + radii) @ far.reshape(count, -1),
            )
            underflow *= 1 + float((largest + radii).sum())
            lengths += [degree + 1 for degree in group.degrees]
        error = far - near + 4 * (len(self.groups) + 1) * ROUNDING * far + underflow
        return Enclosed(controls.reshape(*lengths, -1), error.reshape(-1))

    def errors_by_group(self, cell: Cell, weights: Array) -> list[float]:
        """About how much each group's remainders add to a weighted sum of the entries."""
        found = [self.of_group(group, cell) for group in self.groups]
        parts = [(np.abs(own[0]).max(axis=0), own[1]) for own in found if own]
        if len(parts) < len(found):
            return [0.0 if own else math.inf for own in found]
        sizes = self._sizes @ weights
        return [
            float(
                reduce(
                    lambda total, k: np.tensordot(parts[k][k == index], total, 1),
                    range(len(parts)),
                    sizes,
                )
            )
            for index in range(len(parts))
        ]

    def matrices(self, triangles: Array) -> Array:
        full = np.zeros((*triangles.shape[:-1], self.size, self.size))
        rows, columns = self.entries
        full[..., rows, columns] = full[..., columns, rows] = triangles
        return full

    def is_definite(self, enclosed: Enclosed, caution: float = 1.0) -> bool:
        """Whether the matrix is positive definite all over the cell.

        A symmetric error within E is at most diag(sum over j of E_ij d_i / d_j), for any d > 0.
        If Cholesky's method runs through in doubles, the matrix is positive definite once its
        diagonal is raised by size^2 roundings. Both are taken off the diagonal first.
        """
        matrices = self.matrices(enclosed.controls.reshape(-1, len(enclosed.error)))
        diagonal = np.einsum("kii->ki", matrices)
        if not (diagonal.min() > 1e-200 and np.abs(enclosed.controls).max() < 1e200):
            return False
        roots = np.sqrt(diagonal.min(axis=0))
        allowance = roots * (self.matrices(enclosed.error) @ (1 / roots))
        diagonal -= caution * (1.001 * allowance + self.size * ROUNDING * diagonal)
        try:
            return bool(np.isfinite(np.einsum("kii->ki", np.linalg.cholesky(matrices))).all())
        except np.linalg.LinAlgError:
            return False
