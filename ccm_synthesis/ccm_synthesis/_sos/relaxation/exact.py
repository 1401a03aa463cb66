"""Programs with unbounded variables, whose identities must hold exactly.

No margin can cover a residual that grows without bound. So the Gram matrices are first confined
to the face of the cone on which they must lie (facial reduction). A solution inside that face
is then rounded on the free coordinates of the identities, which keeps them exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse

from ccm_core.internal import Array, size_limits
from ccm_proof.internal import Poly, poly, rational, sos
from ccm_synthesis._errors import InfeasibleError, SolverFailureError, TooLargeError
from ccm_synthesis._monitor import SearchMonitor
from ccm_synthesis._solvers import conic
from ccm_synthesis._solvers.program import Cost, Identity, SemidefiniteProgram, gram_indices
from ccm_synthesis._sos.relaxation.linear import echelon, null_space
from ccm_synthesis._sos.relaxation.sum_of_squares import SumOfSquares

_Element = dict[tuple[int, int], poly.Rational]
"""A vector of polynomials: {(row, monomial): coefficient}."""


@dataclass
class _Block:
    form: int
    corner: int
    multiplier: str
    elements: list[_Element]


class ExactProgram:
    """An SOS program whose equations are kept in exact reduced row echelon form.

    The columns are the Gram entries, then the unknowns in reverse, so the constant comes last.
    """

    def __init__(self, forms: Sequence[SumOfSquares], unknown_count: int, margin: float) -> None:
        self._forms, self._unknown_count = forms, unknown_count
        self._matrices = [list(form.at_corners(margin)) for form in forms]
        self._blocks = [
            _Block(index, corner, name, [{entry: rational(1)} for entry in form.basis(name)])
            for index, form in enumerate(forms)
            for corner in range(2 ** len(form.split))
            for name in form.bases
        ]
        self._eliminate()

    def _eliminate(self) -> None:
        self._blocks = [block for block in self._blocks if block.elements]
        self._sizes = tuple(len(block.elements) for block in self._blocks)
        self._indices = gram_indices(self._sizes)
        self._gram_count = sum(size * (size + 1) // 2 for size in self._sizes)
        self._last = self._gram_count + self._unknown_count
        if self._last > size_limits.EXACT_PROGRAM_VARIABLES:
            raise TooLargeError(
                f"{self._last:,} variables in a program with unbounded states, "
                f"over the limit of {size_limits.EXACT_PROGRAM_VARIABLES:,}"
            )
        self._pivots = echelon(self._equations(), self._last + 1)
        if self._last in self._pivots:
            raise InfeasibleError

    def _equations(self) -> list[dict[int, poly.Rational]]:
        equations: dict[tuple[int, ...], dict[int, poly.Rational]] = {}
        for index, matrices in enumerate(self._matrices):
            for corner, matrix in enumerate(matrices):
                for position, entry in matrix.items():
                    for monomial, value in entry.terms.items():
                        key = (index, corner, *position, monomial & ~poly.UNKNOWN_MASK)
                        column = self._last - (monomial & poly.UNKNOWN_MASK)
                        equations.setdefault(key, {})[column] = -value
        for block, columns in zip(self._blocks, self._indices, strict=True):
            form = self._forms[block.form]
            flat = [(k, *at, c) for k, own in enumerate(block.elements) for at, c in own.items()]
            for i, row, left, first in flat:
                for j, column, right, second in flat:
                    if row > column:
                        continue
                    term = form.multipliers[block.multiplier] * Poly({left + right: first * second})
                    for monomial, value in form.obligation.space.reduce(term).terms.items():
                        key = (block.form, block.corner, row, column, monomial)
                        equation = equations.setdefault(key, {})
                        equation[int(columns[i, j])] = equation.get(int(columns[i, j]), 0) + value
        return list(equations.values())

    def _float_rows(self) -> sparse.csr_array:
        entries = [
            (k, column, float(value))
            for k, (pivot, row) in enumerate(self._pivots.items())
            for column, value in (*row.items(), (pivot, 1))
        ]
        rows, columns, values = zip(*entries, strict=True)
        shape = (len(self._pivots), self._last + 1)
        return sparse.csr_array((values, (rows, columns)), shape=shape)

    def solve(
        self, cost: Cost, solver: str, monitor: SearchMonitor, floor: float
    ) -> tuple[dict[int, poly.Rational], list[dict[str, Any]]]:
        """The unknowns, and a certificate for each form."""
        while self._drop_zero_diagonals() or self._drop_null_vectors(solver, monitor):
            monitor.poll()
            self._eliminate()
        matrix = self._float_rows().tocoo()
        is_gram = matrix.col < self._gram_count
        known = (matrix.row[~is_gram], self._last - matrix.col[~is_gram], -matrix.data[~is_gram])
        gram = (matrix.row[is_gram], matrix.col[is_gram], matrix.data[is_gram])
        program = SemidefiniteProgram([Identity(matrix.shape[0], known, gram, self._sizes)], cost)
        found = monitor.wait_for(
            lambda: conic.solve(program, solver, monitor.seconds_left, floor=floor)
        )
        point = np.zeros(self._last + 1)
        for index, values in zip(self._indices, found.grams, strict=True):
            point[index] = values
        for unknown, value in found.values.items():
            point[self._last - unknown] = value
        exact = [rational(round(value * 2**36) / 2**36) for value in point[:-1]] + [rational(1)]
        for pivot, row in self._pivots.items():
            exact[pivot] = -sum((value * exact[k] for k, value in row.items()), rational(0))
        squares = [[list[sos.WeightedSquares]() for _ in cases] for cases in self._matrices]
        for block, index in zip(self._blocks, self._indices, strict=True):
            entries = [[exact[k] for k in row] for row in index]
            squares[block.form][block.corner].append(_factor(block, entries))
        unknowns = {u: exact[self._last - u] for u in range(self._unknown_count + 1)}
        return unknowns, [f.certificate_of(s) for f, s in zip(self._forms, squares, strict=True)]

    def _drop_zero_diagonals(self) -> bool:
        """Find, by a linear program, diagonal entries of which a positive combination is zero."""
        diagonal = np.concatenate([*(np.diag(index) for index in self._indices), [self._last]])
        columns, count = self._float_rows().T.tocsr(), len(diagonal)
        others = columns[np.setdiff1d(np.arange(self._last + 1), diagonal)]
        result = optimize.linprog(
            np.concatenate([np.zeros(columns.shape[1]), -np.ones(count)]),
            A_ub=sparse.hstack([-columns[diagonal], sparse.eye(count)]),
            b_ub=np.zeros(count),
            A_eq=sparse.hstack([others, sparse.csr_array((others.shape[0], count))]),
            b_eq=np.zeros(others.shape[0]),
            bounds=[(None, None)] * columns.shape[1] + [(0, 1)] * count,
        )
        if not result.success:
            return False
        is_zero = result.x[-count:] > 0.5
        if is_zero[-1]:
            raise InfeasibleError
        for block, start in zip(self._blocks, accumulate(self._sizes, initial=0), strict=False):
            block.elements = [e for k, e in enumerate(block.elements) if not is_zero[start + k]]
        return bool(is_zero.any())

    def _drop_null_vectors(self, solver: str, monitor: SearchMonitor) -> bool:
        """Find, from a program's dual, vectors that every solution's Gram matrices annihilate."""
        indices = [*self._indices, np.array([[self._last]])]
        rows = self._float_rows()
        duals = monitor.wait_for(
            lambda: conic.boundary_duals(rows, indices, solver, monitor.seconds_left)
        )
        if duals is None:
            return False
        spectra = [np.linalg.eigh(dual) for dual in duals]
        threshold = 1e-3 * max(values[-1] for values, _ in spectra)
        if spectra[-1][0][-1] > threshold:
            raise InfeasibleError
        for block, (values, vectors) in zip(self._blocks, spectra, strict=False):
            if values[-1] > threshold:
                kernel = null_space(_recognised(vectors[:, values > threshold].T), len(values))
                block.elements = [_combined(block.elements, weights) for weights in kernel]
        return True


def _recognised(rows: Array) -> list[dict[int, poly.Rational]]:
    """Rows of simple fractions that span nearly the same space."""
    pivots = linalg.qr(rows, pivoting=True)[2][: len(rows)]
    return [dict(enumerate(map(_simplest, row))) for row in np.linalg.solve(rows[:, pivots], rows)]


def _simplest(value: float) -> poly.Rational:
    guesses = (Fraction(value).limit_denominator(2**bits) for bits in range(20))
    return rational(next(guess for guess in guesses if abs(guess - value) < 3e-4))


def _combined(elements: Sequence[_Element], weights: dict[int, poly.Rational]) -> _Element:
    result: _Element = {}
    for index, weight in weights.items():
        for entry, value in elements[index].items():
            result[entry] = result.get(entry, 0) + weight * value
    return {entry: value for entry, value in result.items() if value}


def _factor(block: _Block, gram: list[list[poly.Rational]]) -> sos.WeightedSquares:
    """The exact LDL^T factors of a Gram matrix, as squares over plain monomials."""
    basis = sorted({entry for element in block.elements for entry in element})
    weights, vectors = [], []
    for k, row in enumerate(gram):
        if row[k] <= 0:
            raise SolverFailureError("the solution is too near the edge to round")
        column = {j: row[j] / row[k] for j in range(k, len(row)) if row[j]}
        for i in list(column)[1:]:
            for j, value in column.items():
                gram[i][j] -= row[i] * value
        vector = {at: poly.to_fraction(c) for at, c in _combined(block.elements, column).items()}
        denominator = math.lcm(*(value.denominator for value in vector.values()))
        vectors.append([int(vector.get(entry, 0) * denominator) for entry in basis])
        weights.append(poly.to_fraction(row[k]) / denominator**2)
    return sos.WeightedSquares(block.multiplier, basis, weights, vectors)
