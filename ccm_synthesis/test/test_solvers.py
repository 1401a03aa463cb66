"""The solvers' own linear algebra, beside plain NumPy and whole Gram matrices."""

import numpy as np
import pytest

from ccm_synthesis import synthesize, verify
from ccm_synthesis._solvers import conic
from ccm_synthesis._solvers.batch import Batch, Pattern
from ccm_synthesis._solvers.eigenvalues import least_eigenvalues, weakest_directions
from support.models import fleet


def symmetric(random, count, size):
    matrices = random.normal(size=(count, size, size))
    return matrices + matrices.swapaxes(1, 2)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 21])
def test_least_eigenvalues_and_their_directions(size):
    matrices = symmetric(np.random.default_rng(size), 150, size)
    matrices[:3] = [np.zeros((size, size)), np.eye(size), np.diag(-np.arange(size))]
    least, vectors = np.linalg.eigvalsh(matrices)[:, 0], weakest_directions(matrices)
    assert least_eigenvalues(matrices) == pytest.approx(least, abs=1e-12)
    assert np.einsum("ki,kij,kj->k", vectors, matrices, vectors) == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(("size", "count"), [(1, 1), (4, 8), (6, 19)])
def test_the_schur_complement(size, count):
    random, (rows, columns) = np.random.default_rng(size), np.triu_indices(size)
    unknown_of, entry_of = np.nonzero(random.random((count, len(rows))) < 0.7)
    pattern = Pattern(size, np.arange(count), rows, columns, entry_of, unknown_of)
    weights = symmetric(random, 5, size)
    batch = Batch(pattern, weights, random.normal(size=(5, len(entry_of))), weights, weights)
    products = np.array([weights @ batch.change(unit) for unit in np.eye(count)])
    assert batch.schur(weights) == pytest.approx(np.einsum("asij,bsji->ab", products, products))


def test_gram_matrices_in_blocks_lose_nothing(monkeypatch):
    model = fleet({"x": "v", "v": "x - x^3 + u"}, region={"x": [-1, 1]})
    split, counts = conic.diagonal_blocks, []

    def counted(equations, indices):
        needed, blocks = split(equations, indices)
        counts.append(len(blocks) - len(indices))
        return needed, blocks

    monkeypatch.setattr(conic, "diagonal_blocks", counted)
    in_blocks = verify(synthesize(model, degree=2)).overshoot
    assert max(counts) > 0
    monkeypatch.setattr(conic, "diagonal_blocks", lambda e, whole: (np.arange(e.shape[1]), whole))
    assert in_blocks == pytest.approx(verify(synthesize(model, degree=2)).overshoot, rel=1e-3)
