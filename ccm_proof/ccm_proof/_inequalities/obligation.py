"""One matrix inequality, and the values from which the inequalities are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from ccm_proof._algebra.poly import Matrix, Poly, Rational
from ccm_proof._algebra.space import Space, Terms


@dataclass(frozen=True)
class Obligation:
    """A proof obligation: a symmetric matrix, by its upper triangle, that must be >= 0."""

    key: str
    meaning: str
    law: int
    space: Space
    matrix: Matrix

    @property
    def rows(self) -> list[int]:
        return sorted({index for position in self.matrix for index in position})


@dataclass(frozen=True)
class Scaling:
    """The units and degrees in which the inequalities are posed. None can make a false one true."""

    units: Sequence[Sequence[Fraction]]
    """For each law, a positive scale for each state."""
    time_unit: Fraction
    enclosure_degree: int
    growth: int
    """W is bounded above and below by powers, of this order, of 1 + |unbounded features|^2."""
    input_units: Sequence[Sequence[Fraction]] = ()
    """For each law, a scale for each input. Only the search needs them."""
    defines_terms: bool = False
    """Whether smooth terms are variables of their own (Bernstein), or are enclosed (SOS)."""

    @property
    def error_unit(self) -> Fraction:
        """The scale of the named errors."""
        return min(self.units[0])


class ValueSource(Protocol):
    """The tables and scalars of a design that is being checked, or of one with unknowns."""

    def w(self, law: int) -> Terms: ...
    def rho(self, law: int) -> Terms: ...
    def direction(self, law: int) -> Terms: ...
    def y(self, law: int) -> Terms: ...
    def link_rho(self, listener: int, heard: int) -> Terms: ...
    def link_y(self, listener: int, heard: int) -> Terms: ...
    def scalar(self, name: str) -> Poly: ...

    def slack(self, name: str, coupling: Obligation, slot: int) -> Terms:
        """The upper triangle that a coupling passes to the node of the agent in `slot`."""


class BlockSum:
    """Sums blocks into the upper triangle of a symmetric matrix, with each row scaled."""

    def __init__(self, space: Space, units: Sequence[Rational]) -> None:
        self._space, self._units = space, list(units)
        self._sum: Matrix = {}

    def new_row(self, unit: Rational) -> int:
        self._units.append(unit)
        return len(self._units) - 1

    def add_with_transpose(self, block: Matrix, row: int, column: int, factor: Rational) -> None:
        """Add factor * block at (row, column), and its transpose at (column, row)."""
        for (i, j), entry in block.items():
            first, second = sorted((row + i, column + j))
            scale = self._units[first] * self._units[second]
            weight = factor * (2 if first == second else 1) / scale
            self._sum.setdefault((first, second), Poly()).accumulate(entry.terms, weight)

    def add_symmetric(self, block: Matrix, start: int, factor: Rational) -> None:
        self.add_with_transpose(block, start, start, factor / 2)

    def matrix(self) -> Matrix:
        reduced = ((position, self._space.reduce(entry)) for position, entry in self._sum.items())
        return {position: entry for position, entry in reduced if entry}
