"""Semidefinite constraints as plain arrays, which need no solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array

Indices = NDArray[np.int64]
Triplets = tuple[Indices, Indices, Array]
"""Rows, columns and values of a sparse matrix."""


@dataclass(frozen=True)
class Identity:
    """Equations: `known` times the unknowns equals `gram` times the Gram matrices' entries.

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
