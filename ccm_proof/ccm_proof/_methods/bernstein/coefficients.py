"""From Taylor models to Bernstein coefficients, between which a polynomial always lies."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from ccm_core.internal import Array
from ccm_proof._methods.bernstein.taylor import ROUNDING, UNDERFLOW, Basis, TaylorModel


def _chebyshev(degree: int) -> list[list[int]]:
    """The coefficients of each T_k in powers of x."""
    rows = [[1], [0, 1]]
    while len(rows) <= degree:
        rows.append([2 * a - b for a, b in zip([0, *rows[-1]], [*rows[-2], 0, 0], strict=True)])
    return rows


@cache
def _of_powers(highest: int, degree: int) -> tuple[Array, Array, Array]:
    """The powers of x in the Chebyshev basis, the T_k in Bernstein's, and a mask of k <= degree."""
    weights = np.zeros((highest + 1, highest + 1))
    for power in range(highest + 1):
        for j in range(power + 1):
            weights[power, abs(power - 2 * j)] += math.comb(power, j) / 2**power
    controls = np.zeros((highest + 1, degree + 1))
    for k, row in enumerate(_chebyshev(highest)[: min(degree, highest) + 1]):
        for b in range(degree + 1):
            controls[k, b] = sum(c * _blossom(power, b, degree) for power, c in enumerate(row))
    return weights, controls, (np.arange(highest + 1) <= degree).astype(float)


def _blossom(power: int, index: int, degree: int) -> Fraction:
    """The Bernstein coefficient of x^power: the mean product of that many of `degree` signs, of
    which `index` are positive."""
    products = (
        (-1) ** (power - j) * math.comb(index, j) * math.comb(degree - index, power - j)
        for j in range(power + 1)
    )
    return Fraction(sum(products), math.comb(degree, power))


@cache
def _conversion(basis: Basis, degrees: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Monomials to products of Chebyshev polynomials, those to Bernstein's, and which are kept."""
    weights: Array = np.ones((basis.size, basis.size))
    controls, kept = weights[:, :1], weights[0]
    for powers, degree in zip(basis.exponents.T, degrees, strict=True):
        own_weights, own_controls, own_kept = _of_powers(basis.degree, degree)
        weights = weights * own_weights[np.ix_(powers, powers)]
        controls = (controls[:, :, None] * own_controls[powers, None]).reshape(basis.size, -1)
        kept = kept * own_kept[powers]
    return weights, controls, kept


def control_points(models: Sequence[TaylorModel], degrees: tuple[int, ...]) -> tuple[Array, Array]:
    """Coefficients, a column for each model, and how far each function is from its polynomial.

    Higher degrees are dropped in the Chebyshev basis, where they are smallest.
    """
    weights, controls, kept = _conversion(models[0].basis, degrees)
    powers = np.array([model.coefficients for model in models])
    series = powers @ weights
    radii = np.array([model.radius for model in models]) + np.abs(series) @ (1 - kept)
    sizes = np.abs(powers) @ weights @ (1 + np.abs(controls).max(axis=1))
    return (series @ controls).T, radii + 4 * ROUNDING * (radii + sizes) + UNDERFLOW
