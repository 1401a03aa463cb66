"""One matrix inequality at many samples, which all have the same pattern of zeros."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ccm_core.internal import Array
from ccm_proof.internal import compiled
from ccm_synthesis._solvers.program import Indices


@dataclass(frozen=True, eq=False)
class Pattern:
    """The entries of an upper triangle that the unknowns move, as terms sorted by unknown."""

    size: int
    unknowns: Indices
    """The place in x of each unknown."""
    rows: Indices
    columns: Indices
    entry_of: Indices
    unknown_of: Indices

    @cached_property
    def summing(self) -> Any:
        """Adds the terms into whole symmetric matrices, flattened."""
        i, j, terms = self.rows[self.entry_of], self.columns[self.entry_of], len(self.entry_of)
        places = np.r_[i * self.size + j, j * self.size + i], np.tile(np.arange(terms), 2)
        halves = np.tile(np.where(i == j, 0.5, 1.0), 2)
        return sparse.csr_array((halves, places), shape=(self.size**2, terms))


@dataclass
class Batch:
    """constant + slopes . x >= 0 at each sample, with the slack and the dual matrix of each."""

    pattern: Pattern
    constant: Array
    slopes: Array  # [sample, term]
    slack: Array
    dual: Array

    def change(self, dx: Array) -> Array:
        terms = self.slopes * dx[self.pattern.unknowns[self.pattern.unknown_of]]
        return np.ascontiguousarray((self.pattern.summing @ terms.T).T).reshape(self.constant.shape)

    def at(self, x: Array) -> Array:
        return self.constant + self.change(x)

    def adjoint(self, matrices: Array) -> Array:
        """The product of each unknown's slopes with symmetric matrices, over all samples."""
        pattern = self.pattern
        rows, columns = pattern.rows, pattern.columns
        entries = matrices[:, rows, columns] * (2 - (rows == columns))
        terms = np.einsum("st,st->t", self.slopes, entries[:, pattern.entry_of])
        return np.asarray(np.bincount(pattern.unknown_of, terms, len(pattern.unknowns)), float)

    def schur(self, weights: Array) -> Array:
        """The sum over the samples of trace(G A_a G A_b), for symmetric weights G."""
        own, count = self.pattern, len(self.pattern.unknowns)
        halved = self.slopes * np.where(own.rows == own.columns, 0.5, 1.0)[own.entry_of]
        lower, work = np.zeros((count, count)), np.empty((2, count * len(own.rows)))
        turned = work[0].reshape(len(own.rows), count)
        spread = work[1].reshape(count, len(own.rows))
        by_row, by_column = (np.take(weights, k, axis=2) for k in (own.rows, own.columns))
        terms = own.rows, own.columns, own.entry_of, own.unknown_of
        _add_schur(by_row, by_column, halved, terms, turned, spread, lower)
        return np.asarray(2 * (lower + np.tril(lower, -1).T))


@compiled
def _add_schur(
    by_row: Any, by_column: Any, slopes: Any, terms: Any, turned: Any, spread: Any, lower: Any
) -> None:
    """For each sample: G A_a G at the entries that are used, then its product with each A_b."""
    rows, columns, entry_of, unknown_of = terms
    count, entries = spread.shape
    for sample in range(len(slopes)):
        first, second = by_row[sample], by_column[sample]
        for unknown in range(count):
            for k in range(entries):
                spread[unknown, k] = 0.0
        for term in range(len(entry_of)):
            i, j = rows[entry_of[term]], columns[entry_of[term]]
            slope, target = slopes[sample, term], spread[unknown_of[term]]
            a, b, c, d = first[i], second[j], first[j], second[i]
            for k in range(entries):
                target[k] += slope * (a[k] * b[k] + c[k] * d[k])
        for k in range(entries):
            for unknown in range(count):
                turned[k, unknown] = spread[unknown, k]
        for term in range(len(entry_of)):
            slope, source = slopes[sample, term], turned[entry_of[term]]
            target = lower[unknown_of[term]]
            for k in range(unknown_of[term] + 1):
                target[k] += slope * source[k]
