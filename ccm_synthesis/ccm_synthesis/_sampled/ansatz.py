"""A design whose coefficients are unknowns, and the numbers that a solution gives them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np

from ccm_core.internal import Array, DesignData, Exponents, PolynomialTable
from ccm_proof.internal import Obligation, Poly, StatedValues, Terms, poly, rational, table_terms
from ccm_synthesis._sampled.allowed_terms import AllowedTerms

_ONE = rational(1)


def rounded(value: float) -> Fraction:
    """The value to 11 digits, which keeps exact arithmetic quick."""
    return Fraction(float(f"{value:.11g}"))


class SampledAnsatz:
    """W and the gains, unknown or fixed. Multipliers become unknowns as obligations need them."""

    def __init__(self) -> None:
        self.count = 0
        self.tables: dict[tuple[str, int], Terms] = {}
        self.scalars: dict[str, int] = {}
        self.known: dict[str, Fraction] = {}
        self.factors: Mapping[str, Fraction] = {}
        """A factor on each scalar that is asked for, by the first word of its name."""
        self.constants: dict[str, dict[tuple[int, int], int]] = {}
        self._fixed: StatedValues | None = None

    def _new(self) -> int:
        self.count += 1
        return self.count

    def fix(self, content: DesignData) -> "SampledAnsatz":
        """Take W and the gains as they are."""
        self._fixed = StatedValues(content)
        for index, law in enumerate(content.laws):
            tables = {"w": law.metric.w, "y": law.y, "rho": law.rho, "direction": law.direction}
            self.tables |= {(name, index): table_terms(table) for name, table in tables.items()}
        return self

    def free_metric(self, law: int, allowed: AllowedTerms, size: int, degree: int) -> None:
        terms = []
        positions = combinations_with_replacement(range(size), 2)
        for (i, j), monomial in product(positions, allowed.monomials(degree)):
            if allowed.allows(i, j, monomial):
                unknown = self._new()
                terms += [(*place, monomial, unknown, _ONE) for place in {(i, j), (j, i)}]
        self.tables["w", law] = terms

    def free_gain(
        self, law: int, allowed: AllowedTerms, inputs: int, size: int, degree: int
    ) -> None:
        terms = []
        for k, j, monomial in product(range(inputs), range(size), allowed.monomials(degree)):
            if allowed.allows(size + k, j, monomial):
                unknown, mix = self._new(), enumerate(allowed.mixing[:, k])
                terms += [(i, j, monomial, unknown, rational(rounded(s))) for i, s in mix if s]
        self.tables["y", law] = terms

    def free_rho(
        self, law: int, allowed: AllowedTerms, direction: PolynomialTable, degree: int
    ) -> None:
        monomials = [m for m in allowed.monomials(degree) if allowed.allows(0, 0, m)]
        self.tables["rho", law] = [(0, 0, monomial, self._new(), _ONE) for monomial in monomials]
        self.tables["direction", law] = table_terms(direction)

    def w(self, law: int) -> Terms:
        return self.tables["w", law]

    def rho(self, law: int) -> Terms:
        return self.tables.get(("rho", law), ())

    def direction(self, law: int) -> Terms:
        return self.tables.get(("direction", law), ())

    def y(self, law: int) -> Terms:
        return self.tables.get(("y", law), ())

    def link_rho(self, listener: int, heard: int) -> Terms:
        return ()

    def link_y(self, listener: int, heard: int) -> Terms:
        return self._fixed.link_y(listener, heard) if self._fixed else ()

    def slack(self, name: str, coupling: Obligation, slot: int) -> Terms:
        return ()

    def scalar(self, name: str) -> Poly:
        factor = self.factors.get(name.split()[0], Fraction(1))
        if name in self.known:
            return Poly.constant(self.known[name] * factor)
        if name not in self.scalars:
            self.scalars[name] = self._new()
        return Poly({self.scalars[name]: rational(factor)})

    def matrix(self, name: str, positions: Sequence[tuple[int, int]]) -> poly.Matrix:
        if self._fixed and name.startswith(("gain", "cross")):
            return self._fixed.matrix(name, positions)
        known = self.constants.setdefault(name, {})
        known |= {position: self._new() for position in positions if position not in known}
        return {position: Poly({known[position]: _ONE}) for position in positions}

    def constant(self, name: str, law: int, rows: list[int]) -> poly.Matrix:
        upper = self.matrix(f"{name} {law}", [*combinations_with_replacement(rows, 2)])
        return {(i, j): upper[min(i, j), max(i, j)] for i in rows for j in rows}

    def array(self, name: str, x: Array, is_symmetric: bool = False) -> Array:
        """A solved matrix."""
        found = np.zeros(np.max(list(self.constants[name]), axis=0) + 1)
        for position, unknown in self.constants[name].items():
            found[position] = x[unknown - 1]
        return found + np.triu(found, 1).T if is_symmetric else found

    def table(self, name: str, law: int, x: Array, rows: int, columns: int) -> PolynomialTable:
        terms = defaultdict[tuple[int, int, Exponents], float](float)
        for row, column, monomial, unknown, weight in self.tables.get((name, law), ()):
            terms[row, column, monomial] += float(weight) * x[unknown - 1]
        return PolynomialTable(
            rows, columns, {key: rounded(value) for key, value in terms.items() if value}
        )

    def numbers(self, x: Array) -> dict[str, float]:
        return {name: float(rounded(x[unknown - 1])) for name, unknown in self.scalars.items()}

    def matrices(self, x: Array) -> Mapping[str, list[list[float]]]:
        """The solved matrices, as entries [row, column, value]; half of a symmetric one."""
        return {
            name: [[*position, float(rounded(x[unknown - 1]))] for position, unknown in own.items()]
            for name, own in self.constants.items()
            if own
        }
