"""A matrix inequality imposed on a grid only. That is cheap and optimistic, to guide a search."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from ccm_core.internal import Array, feature_values
from ccm_proof.internal import Space, poly
from ccm_synthesis._solvers.program import Identity, triangle_index
from ccm_synthesis._sos.relaxation import monomials

_MAX_POINTS = 60  # a larger grid is sampled at random


def grid_points(space: Space, basis: Iterable[int]) -> Array:
    """Values of the space's variables, by row: Chebyshev points along each that the basis has."""
    groups, _ = monomials.degrees(space, basis)
    axes = [np.cos(np.linspace(0, np.pi, 2 * degree + 2)) for degree in groups.values()]
    if np.prod([len(axis) for axis in axes]) <= _MAX_POINTS:
        grid = np.array(list(product(*axes)))
    else:
        random = np.random.default_rng(0)
        grid = np.array([random.choice(axis, _MAX_POINTS) for axis in axes]).T
    points = np.zeros((len(grid), space.count))
    points[:, list(groups)] = grid
    for slot, chart in enumerate(space.charts):
        for state, pair in chart.angles.items():
            variables = [space.offsets[slot] + index for index in pair]
            low, high = map(float, chart.kind.region[state] or (0, 5 * np.pi / 3))
            states = np.zeros((len(grid), chart.size))
            scaled = points[:, monomials.group_of(space, variables[0])]
            states[:, state] = low + (high - low) * (scaled + 1) / 2
            points[:, variables] = feature_values(chart.features, states)[:, pair]
    return points


def identity_at(points: Array, matrix: poly.Matrix, used_rows: Sequence[int]) -> Identity:
    """The matrix, on the rows that it uses, is positive semidefinite at each point."""
    size = len(used_rows)
    index, count = triangle_index(size), size * (size + 1) // 2
    everything = np.arange(count * len(points))
    rows, columns, values = [], [], []
    for (row, column), entry in matrix.items():
        by_unknown: dict[int, Array] = {}
        for monomial, coefficient in entry.terms.items():
            value = np.full(len(points), float(coefficient))
            for variable, exponent in poly.factors(monomial):
                value *= points[:, variable] ** exponent
            unknown = monomial & poly.UNKNOWN_MASK
            by_unknown[unknown] = by_unknown.get(unknown, 0) + value
        place = everything[index[used_rows.index(row), used_rows.index(column)] :: count]
        for unknown, value in by_unknown.items():
            rows.append(place)
            columns.append(np.full(len(points), unknown))
            values.append(value)
    known = (np.concatenate(rows), np.concatenate(columns), np.concatenate(values))
    gram = (everything, everything, np.ones(len(everything)))
    return Identity(len(everything), known, gram, (size,) * len(points))
