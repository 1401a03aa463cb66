"""A semidefinite program as plain arrays, and what solving it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array
from ccm_proof.internal import poly

Indices = NDArray[np.int64]
Triplets = tuple[Indices, Indices, Array]
"""Rows, columns and values of a sparse matrix."""


@dataclass(frozen=True)
class Identity:
    """An SOS identity, by coefficients: `known` @ unknowns = `gram` @ the Gram entries.

    Unknown 0 is the constant 1. The entries are the upper triangles, row by row, in turn.
    """

    rows: int
    known: Triplets
    gram: Triplets
    sizes: tuple[int, ...]


@cache
def triangle_index(size: int) -> Indices:
    """The position of each entry of a symmetric matrix in its upper triangle."""
    index = np.zeros((size, size), dtype=np.int64)
    index[np.triu_indices(size)] = np.arange(size * (size + 1) // 2)
    return np.maximum(index, index.T)


def gram_indices(sizes: Sequence[int]) -> list[Indices]:
    starts = np.cumsum([0, *(size * (size + 1) // 2 for size in sizes)])
    return [start + triangle_index(size) for start, size in zip(starts, sizes, strict=False)]


@dataclass
class Cost:
    """A linear cost plus weighted Euclidean norms of unknowns, and caps on some unknowns."""

    linear: dict[int, float] = field(default_factory=dict)
    norms: list[tuple[float, list[int]]] = field(default_factory=list)
    caps: dict[int, float] = field(default_factory=dict)

    @classmethod
    def total(cls, costs: Sequence["Cost"]) -> "Cost":
        result = cls()
        for cost in costs:
            for unknown, weight in cost.linear.items():
                result.linear[unknown] = result.linear.get(unknown, 0.0) + weight
            result.norms += cost.norms
            result.caps |= cost.caps
        return result


@dataclass(frozen=True)
class SemidefiniteProgram:
    identities: Sequence[Identity]
    cost: Cost

    def unknowns(self) -> Indices:
        """The unknowns that appear, in order, starting with 0."""
        return np.unique(np.concatenate([[0], *(i.known[1] for i in self.identities)]))


@dataclass(frozen=True)
class ExactSolution:
    """The exact value of each unknown, and a certificate for each obligation, by its key."""

    unknowns: Mapping[int, poly.Rational]
    certificates: dict[str, Any]
