"""One matrix inequality at many samples, which all have the same pattern of zeros."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ccm_core.internal import Array
from ccm_proof.internal import compiled
from ccm_synthesis._solvers.program import Indices

_VECTOR = 8  # doubles in a cache line, and in the widest SIMD register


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

    def schur(self, weights: Array, samples: slice = slice(None)) -> Array:
        """The sum over the samples of trace(G A_a G A_b), for symmetric weights G."""
        own, count = self.pattern, len(self.pattern.unknowns)
        halved = self.slopes[samples] * np.where(own.rows == own.columns, 0.5, 1.0)[own.entry_of]
        entries = np.resize(np.arange(len(own.rows)), _padded(len(own.rows)))
        by_row, by_column = (np.take(weights, k[entries], axis=2) for k in (own.rows, own.columns))
        shapes = (len(own.rows), len(entries)), (count, len(entries)), (len(own.rows), count)
        lower, terms = _aligned(count, count), (own.rows, own.columns, own.entry_of, own.unknown_of)
        _add_schur(by_row, by_column, halved, terms, (*(_aligned(*s) for s in shapes), lower))
        lower = np.tril(lower[:, :count])
        return np.asarray(2 * (lower + np.tril(lower, -1).T))


def _padded(length: int) -> int:
    return length + -length % _VECTOR


def _aligned(rows: int, columns: int) -> Array:
    """Zeros, in rows that are padded so that each starts on a cache line."""
    room = np.zeros(rows * _padded(columns) + _VECTOR)
    start = -(room.ctypes.data // room.itemsize) % _VECTOR
    return room[start : start + rows * _padded(columns)].reshape(rows, _padded(columns))


@compiled
def _add_schur(by_row: Any, by_column: Any, slopes: Any, terms: Any, work: Any) -> None:
    """For each sample: G E G for each entry E, then G A_a G, then its product with each A_b."""
    rows, columns, entry_of, unknown_of = terms
    units, spread, turned, lower = work
    count, entries = spread.shape
    for sample in range(len(slopes)):
        first, second = by_row[sample], by_column[sample]
        for entry in range(len(rows)):
            i, j = rows[entry], columns[entry]
            for k in range(entries):
                units[entry, k] = first[i, k] * second[j, k] + first[j, k] * second[i, k]
        for unknown in range(count):
            for k in range(entries):
                spread[unknown, k] = 0.0
        for term in range(len(entry_of)):
            slope, unknown, entry = slopes[sample, term], unknown_of[term], entry_of[term]
            for k in range(entries):
                spread[unknown, k] += slope * units[entry, k]
        for entry in range(len(rows)):
            for unknown in range(count):
                turned[entry, unknown] = spread[unknown, entry]
        for term in range(len(entry_of)):
            slope, unknown, entry = slopes[sample, term], unknown_of[term], entry_of[term]
            for k in range((unknown | _VECTOR - 1) + 1):
                lower[unknown, k] += slope * turned[entry, k]
