"""Splitting Gram matrices into the blocks that a program's symmetries allow, at no loss.

Equations that neither an unknown nor a block enters are met by zeros, and the diagonal blocks of a
semidefinite matrix are semidefinite. The solver's work goes with the sixth power of a block's size.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ccm_synthesis._solvers.program import Indices


def diagonal_blocks(
    equations: sparse.csr_array, indices: Sequence[Indices]
) -> tuple[Indices, list[Indices]]:
    """The columns that are needed, and the blocks as places among those.

    `indices` has the column of each entry of each matrix. The other columns are always needed.
    """
    starts = np.cumsum([0, *map(len, indices)])
    pairs = zip(starts, indices, strict=False)
    first, second = np.hstack([s + np.indices(index.shape).reshape(2, -1) for s, index in pairs])
    columns, pattern = np.concatenate([index.ravel() for index in indices]), abs(equations)
    is_needed, count = np.ones(equations.shape[1], bool), 0
    is_needed[columns] = first == second
    while count < (count := int(is_needed.sum())):
        is_needed |= pattern.T @ (pattern @ is_needed > 0) > 0
        graph = sparse.csr_array((is_needed[columns], (first, second)))
        graph.eliminate_zeros()
        labels = csgraph.connected_components(graph, directed=False)[1]
        is_needed[columns] = labels[first] == labels[second]
    places, blocks = np.cumsum(is_needed) - 1, []
    for index, own in zip(indices, np.split(labels, starts[1:-1]), strict=True):
        blocks += [places[index[own == label][:, own == label]] for label in np.unique(own)]
    return np.flatnonzero(is_needed), blocks
