"""The sum-of-squares form of an obligation, and the certificate that a solution gives."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ccm_core.internal import Array, size_limits
from ccm_proof.internal import Obligation, Poly, poly, sos
from ccm_synthesis._errors import TooLargeError
from ccm_synthesis._solvers.program import Identity, Triplets, gram_indices
from ccm_synthesis._sos.relaxation import monomials
from ccm_synthesis._sos.relaxation.gridding import grid_points, identity_at
from ccm_synthesis._sos.relaxation.method import Relaxation

_MAX_SPLITS = 6  # affine variables that are imposed at their ends, at 2^n corners
_VECTOR_BITS = 40  # of each whole number in a certificate's squares


class SumOfSquares(Relaxation):
    """matrix - margin I = sum of multiplier * (I x basis)^T Gram (I x basis), at each corner.

    `boost` raises the bases' degree above the least that could match the matrix.
    """

    def __init__(self, obligation: Obligation, boost: int) -> None:
        super().__init__(obligation, boost)
        self.rows = obligation.rows
        space = obligation.space
        affine = [v for v in sos.affine_variables(obligation) if v not in space.negligible]
        self.split = affine[:_MAX_SPLITS]
        kept = ~poly.mask_of(self.split)
        present = {m & kept for m in monomials.significant(space, [obligation.matrix])}
        highest, total = monomials.degrees(space, present)
        caps = {group: (degree + 1) // 2 + boost for group, degree in highest.items()}
        half, self.multipliers = (total + 1) // 2 + boost, space.multipliers()
        self.bases = {"1": monomials.up_to(space, caps, half)}
        if (size := len(self.rows) * len(self.bases["1"])) > size_limits.GRAM_SIZE:
            raise TooLargeError(
                f"a Gram matrix of size {size}, over the limit of {size_limits.GRAM_SIZE}"
            )
        circles = {circle.kept for circle in space.circles}
        for group in caps.keys() - space.unbounded:
            lower = monomials.up_to(space, caps | {group: caps[group] - 1}, half - 1)
            if f"arc {group}" in self.multipliers:
                self.bases[f"arc {group}"] = lower
            if group not in circles or (boost and f"arc {group}" in self.multipliers):
                self.bases[f"box {group}"] = lower
        self.sizes = tuple(len(self.rows) * len(basis) for basis in self.bases.values())

    @property
    def entries(self) -> int:
        return sum((size * (size + 1) // 2) ** 2 for size in self.sizes) << len(self.split)

    def at_corners(self, margin: float) -> Iterator[poly.Matrix]:
        negligible = poly.mask_of(self.obligation.space.negligible)
        matrix = {
            position: Poly({m: c for m, c in entry.terms.items() if not m & negligible})
            for position, entry in self.obligation.matrix.items()
        }
        for row in self.rows:
            matrix[row, row] = matrix.get((row, row), Poly()) - Poly.constant(margin)
        for signs in sos.corners(self.split):
            yield {position: entry.at_signs(signs) for position, entry in matrix.items()}

    def identities(self, margin: float) -> list[Identity]:
        pairs = {pair: k for k, pair in enumerate(combinations_with_replacement(self.rows, 2))}
        numbers: dict[int, int] = {}
        gram = self._gram_triplets(numbers, len(pairs))
        identities = []
        for matrix in self.at_corners(margin):
            terms = []
            for position, entry in matrix.items():
                for m, c in entry.terms.items():
                    number = numbers.setdefault(m & ~poly.UNKNOWN_MASK, len(numbers))
                    row = number * len(pairs) + pairs[position]
                    terms.append((row, m & poly.UNKNOWN_MASK, float(c)))
            table = np.array(terms).reshape(-1, 3)
            known = (table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])
            identities.append(Identity(len(numbers) * len(pairs), known, gram, self.sizes))
        return identities

    def sampled_identities(self, margin: float) -> list[Identity]:
        points = grid_points(self.obligation.space, self.bases["1"])
        return [identity_at(points, matrix, self.rows) for matrix in self.at_corners(margin)]

    def _gram_triplets(self, numbers: dict[int, int], pair_count: int) -> Triplets:
        space, (first, second) = self.obligation.space, np.triu_indices(len(self.rows))
        rows, columns, values = [], [], []
        for (name, basis), index in zip(self.bases.items(), gram_indices(self.sizes), strict=True):
            products = {
                monomial: space.reduce(
                    Poly({m + monomial: c for m, c in self.multipliers[name].terms.items()})
                )
                for monomial in {left + right for left in basis for right in basis}
            }
            table = np.array(
                [
                    (numbers.setdefault(m, len(numbers)), i, j, float(c))
                    for i, left in enumerate(basis)
                    for j, right in enumerate(basis)
                    for m, c in products[left + right].terms.items()
                ]
            )
            number, i, j = table[:, :3].astype(np.int64).T[:, :, None]
            rows.append((number * pair_count + np.arange(pair_count)).ravel())
            columns.append(index[first * len(basis) + i, second * len(basis) + j].ravel())
            values.append(np.repeat(table[:, 3], pair_count))
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def basis(self, multiplier: str) -> list[tuple[int, int]]:
        return [(row, monomial) for row in self.rows for monomial in self.bases[multiplier]]

    def certificate(self, grams: Iterator[Array]) -> dict[str, Any]:
        squares = [
            [_rounded(name, self.basis(name), next(grams)) for name in self.bases]
            for _ in sos.corners(self.split)
        ]
        return self.certificate_of(squares)

    def certificate_of(self, squares: Sequence[Sequence[sos.WeightedSquares]]) -> dict[str, Any]:
        cases = [[part.to_json() for part in case if part.weights] for case in squares]
        return {"split": self.split, "corners": cases}


def _rounded(multiplier: str, basis: Sequence[tuple[int, int]], gram: Array) -> sos.WeightedSquares:
    """Whole-number squares that sum to nearly the positive part of a Gram matrix."""
    values, vectors = np.linalg.eigh(gram)
    keep = values > 1e-11
    factor = (vectors[:, keep] * np.sqrt(values[keep])).T
    shift = _VECTOR_BITS - math.frexp(np.abs(factor).max(initial=1.0))[1]
    whole = np.rint(np.ldexp(factor, shift)).astype(np.int64).tolist()
    return sos.WeightedSquares(multiplier, basis, [Fraction(2) ** (-2 * shift)] * len(whole), whole)
