"""The exact check of a sum-of-squares (SOS) certificate that a matrix is positive semidefinite.

A certificate names variables in which the matrix is affine; only their end values matter. At
each such corner it gives weighted squares, each times a multiplier that is not negative on the
space. What is left of the matrix after subtracting them must be free of unbounded variables,
and diagonally dominant when every other variable is bounded by 1.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from ccm_core.internal import Field, encode_exact, size_limits
from ccm_proof._algebra import poly
from ccm_proof._algebra.poly import Matrix, Poly, Rational, rational
from ccm_proof._inequalities.obligation import Obligation

MAX_SPLITS = 8  # affine variables; the certificate has 2^n corners
_MAX_RESIDUAL = 1  # synthesis leaves far less, so more of either sign shows an altered design


@dataclass(frozen=True)
class WeightedSquares:
    """multiplier * sum of weight * (vector . basis)^2; a basis entry is a row and a monomial."""

    multiplier: str
    basis: Sequence[tuple[int, int]]
    weights: Sequence[Fraction]
    vectors: Sequence[Sequence[int]]

    def to_json(self) -> dict[str, Any]:
        return {
            "multiplier": self.multiplier,
            "basis": [
                [row, *(variable for variable, e in poly.factors(monomial) for _ in range(e))]
                for row, monomial in self.basis
            ],
            "weights": [encode_exact(weight) for weight in self.weights],
            "vectors": [list(vector) for vector in self.vectors],
        }

    @classmethod
    def from_json(cls, source: Field, variable_count: int) -> "WeightedSquares":
        basis = []
        for entry in source["basis"].elements():
            if not 1 <= len(entry.elements()) <= 2 * size_limits.DEGREE:
                entry.fail("expected a row, then the variables of a monomial")
            row, *variables = entry.elements()
            monomial = sum(poly.power_of(v.integer(0, variable_count - 1)) for v in variables)
            basis.append((row.integer(0, 10**6), monomial))
        weights = [weight.exact() for weight in source["weights"].elements()]
        if max(len(basis), len(weights)) > 2 * size_limits.GRAM_SIZE:
            source.fail(f"over the limit of {2 * size_limits.GRAM_SIZE} squares or monomials")
        vectors = [v.integers(len(basis)) for v in source["vectors"].elements(len(weights))]
        return cls(source["multiplier"].text(), basis, weights, vectors)

    def expanded(self) -> Matrix:
        """The upper triangle of the sum of squares, before its multiplier."""
        if not (self.weights and self.basis):
            return {}
        denominator = math.lcm(*(weight.denominator for weight in self.weights))
        whole = np.array([int(weight * denominator) for weight in self.weights], dtype=object)
        vectors = np.array(self.vectors, dtype=object)
        gram = ((vectors.T * whole) @ vectors).tolist()
        sums: dict[tuple[int, int], dict[int, int]] = {}
        for (row, left), values in zip(self.basis, gram, strict=True):
            for (column, right), value in zip(self.basis, values, strict=True):
                if row <= column and value:
                    entry = sums.setdefault((row, column), {})
                    entry[left + right] = entry.get(left + right, 0) + value
        unit = rational(Fraction(1, denominator))
        return {p: Poly({m: unit * v for m, v in entry.items() if v}) for p, entry in sums.items()}


def corners(split: Sequence[int]) -> Iterator[dict[int, int]]:
    return (dict(zip(split, signs, strict=True)) for signs in product((-1, 1), repeat=len(split)))


def affine_variables(obligation: Obligation) -> list[int]:
    """The bounded variables in which the matrix is affine, other than sines and cosines."""
    space = obligation.space
    tied = space.unbounded | {v for circle in space.circles for v in (circle.kept, circle.reduced)}
    powers = poly.variables_in(obligation.matrix)
    return [variable for variable, power in powers.items() if power == 1 and variable not in tied]


def shortfall(obligation: Obligation, certificate: Field) -> Rational | float:
    """By how much the certificate misses: the obligation is proved if this is not positive."""
    space, count = obligation.space, obligation.space.count
    split = [variable.integer(0, count - 1) for variable in certificate["split"].elements()]
    if len(split) > MAX_SPLITS or not set(split) <= set(affine_variables(obligation)):
        return math.inf
    multipliers, unbounded, worst = space.multipliers(), poly.mask_of(space.unbounded), rational(0)
    cases = certificate["corners"].elements(2 ** len(split))
    for signs, case in zip(corners(split), cases, strict=True):
        rest = {p: Poly(dict(e.at_signs(signs).terms)) for p, e in obligation.matrix.items()}
        for source in case.elements():
            squares = WeightedSquares.from_json(source, count)
            if squares.multiplier not in multipliers or min(squares.weights, default=0) < 0:
                return math.inf
            for position, entry in squares.expanded().items():
                term = entry * multipliers[squares.multiplier]
                rest.setdefault(position, Poly()).accumulate(term.terms, -1)
        reduced = {position: space.reduce(entry) for position, entry in rest.items()}
        if any(m & unbounded for entry in reduced.values() for m in entry.terms):
            return math.inf
        if any(abs(entry.terms.get(0, 0)) > _MAX_RESIDUAL for entry in reduced.values()):
            return math.inf
        worst = max(worst, _lack_of_dominance(reduced))
    return worst


def _lack_of_dominance(matrix: Matrix) -> Rational:
    lack: dict[int, Rational] = {}
    for (row, column), entry in matrix.items():
        size = sum(abs(c) if m or row != column else -c for m, c in entry.terms.items())
        for index in {row, column}:
            lack[index] = lack.get(index, 0) + size
    return max(lack.values(), default=rational(0))
