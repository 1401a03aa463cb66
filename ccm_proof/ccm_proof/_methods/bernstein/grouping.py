"""The axes along which a region is cut. Coordinates in the same smooth term form a group."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from ccm_model.internal import Bounds
from ccm_proof._algebra.chart import name_of
from ccm_proof._algebra.defined import DefinedSpace
from ccm_proof._algebra.poly import factors, mask_of, variables_in
from ccm_proof._inequalities.obligation import Obligation

_MAX_NUMBERS = 30_000_000  # doubles in the test of one cell
_MAX_FUNCTIONS = 2000  # in one group: `taylor.ROUNDING` covers sums of this length
_MAX_DEGREE = 10  # of the Bernstein basis along an axis with only polynomial terms
TAYLOR_DEGREES = (1, 10, 6, 4, 3, 2, 2)  # by the number of coordinates in a group


class OversizeError(Exception):
    """A matrix is over a size limit of this method."""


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


@dataclass(frozen=True, eq=False)
class AxisGroup:
    axes: list[int]
    mask: int
    """Selects its variables in a monomial."""
    monomials: dict[int, int]
    """The index of each product of its variables that the matrix has."""
    degrees: tuple[int, ...]
    """The degree of the Bernstein basis along each axis."""

    @property
    def points(self) -> int:
        return math.prod(degree + 1 for degree in self.degrees)

    @property
    def needs_cuts(self) -> bool:
        return self.degrees != (1,)


class Grouping:
    """An obligation's groups. `degree` is that of the Bernstein basis along smooth axes."""

    def __init__(self, obligation: Obligation, degree: int) -> None:
        assert isinstance(obligation.space, DefinedSpace)
        self.definitions, self.axes = obligation.space.definitions, axes_of(obligation)
        self.names, entries = list(self.axes), obligation.matrix.values()
        monomials = {monomial for entry in entries for monomial in entry.terms}
        groups = (
            self._group(sorted(axes), variables, monomials, degree)
            for axes, variables in self._joined(variables_in(obligation.matrix))
        )
        self.groups = sorted(groups, key=lambda g: (g.needs_cuts, g.points / len(g.monomials)))
        """Those that need no cuts go first, and then those that shrink the tensor most."""
        self.shape = [*(len(group.monomials) for group in self.groups), len(entries) + 1]
        points = math.prod(group.points for group in self.groups)
        self.work = max(math.prod(self.shape), points * len(obligation.rows) ** 2)
        """About how many numbers the test of one cell handles."""
        if self.work > _MAX_NUMBERS or max(self.shape[:-1], default=0) > _MAX_FUNCTIONS:
            raise OversizeError(f"{obligation.meaning} has too many variables for Bernstein bounds")

    def _joined(self, variables: Iterable[int]) -> list[tuple[set[int], list[int]]]:
        found: list[tuple[set[int], list[int]]] = []
        for variable in variables:
            names = self.definitions[variable].free_symbols
            axes, own = {k for k, name in enumerate(self.names) if name in names}, [variable]
            for other in [other for other in found if other[0] & axes]:
                found.remove(other)
                axes, own = axes | other[0], own + other[1]
            found.append((axes, own))
        return found

    def _group(
        self, axes: list[int], variables: list[int], used: set[int], degree: int
    ) -> AxisGroup:
        if len(axes) >= len(TAYLOR_DEGREES):
            raise OversizeError(
                f"a smooth term in {len(axes)} variables is too large for Bernstein bounds"
            )
        mask, definition = mask_of(variables), self.definitions[variables[0]]
        monomials = sorted({monomial & mask for monomial in used})
        degree = min(degree, TAYLOR_DEGREES[len(axes)])
        if len(axes) == len(variables) == 1 and definition.is_polynomial():
            degree = min(max(power for m in monomials for _, power in factors(m)), _MAX_DEGREE)
        index = {monomial: k for k, monomial in enumerate(monomials)}
        return AxisGroup(axes, mask, index, (degree,) * len(axes))
