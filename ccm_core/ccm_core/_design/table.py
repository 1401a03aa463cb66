"""Matrices of polynomials, stored as sparse tables of exact coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field, encode_exact

Array = NDArray[np.float64]
Values = Sequence[float]
Exponents = tuple[int, ...]
FUNCTIONS = ("identity", "sin", "cos")


def slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Consecutive parts of a vector, by name."""
    starts = accumulate(sizes.values(), initial=0)
    return {
        name: slice(start, start + size)
        for (name, size), start in zip(sizes.items(), starts, strict=False)
    }


@dataclass(frozen=True)
class Feature:
    """A variable of an agent's polynomials: (function(x[state]) - centre) / scale.

    A bounded feature lies in [-1, 1] throughout the proved region.
    """

    state: int
    function: str
    centre: Fraction
    scale: Fraction

    def to_json(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "function": self.function,
            "centre": encode_exact(self.centre),
            "scale": encode_exact(self.scale),
        }

    @classmethod
    def from_json(cls, source: Field, state_count: int) -> "Feature":
        function, scale = source["function"].text(), source["scale"].exact()
        if function not in FUNCTIONS:
            source["function"].fail(f"expected one of {', '.join(FUNCTIONS)}")
        if float(scale) < 1e-300:
            source["scale"].fail("expected a positive number")
        state = source["state"].integer(0, state_count - 1)
        return cls(state, function, source["centre"].exact(), scale)


def feature_values(features: Sequence[Feature], states: Array) -> Array:
    """Evaluate features at states of shape (..., n)."""
    values = np.empty((*states.shape[:-1], len(features)))
    for index, feature in enumerate(features):
        value = states[..., feature.state]
        if feature.function != "identity":
            value = np.sin(value) if feature.function == "sin" else np.cos(value)
        values[..., index] = (value - float(feature.centre)) / float(feature.scale)
    return values


@dataclass(frozen=True)
class PolynomialTable:
    """A matrix of polynomials: {(row, column, exponent of each feature): coefficient}."""

    rows: int
    columns: int
    terms: Mapping[tuple[int, int, Exponents], Fraction] = field(default_factory=dict)

    def dense(self, feature_count: int) -> tuple[NDArray[np.int64], Array]:
        """Exponents (monomials, features) and coefficients (monomials, rows, columns)."""
        monomials = {e: index for index, e in enumerate(sorted({key[2] for key in self.terms}))}
        coefficients = np.zeros((len(monomials), self.rows, self.columns))
        for (row, column, exponents), value in self.terms.items():
            coefficients[monomials[exponents], row, column] = value
        powers = np.array(list(monomials), dtype=np.int64).reshape(len(monomials), feature_count)
        return powers, coefficients

    def evaluate(self, features: Array) -> Array:
        """The matrix at feature values of shape (..., features)."""
        powers, coefficients = self.dense(features.shape[-1])
        monomials = np.prod(features[..., None, :] ** powers, axis=-1)
        return np.tensordot(monomials, coefficients, axes=1)

    def used_features(self) -> set[int]:
        return {i for _, _, exponents in self.terms for i, power in enumerate(exponents) if power}

    def is_symmetric(self) -> bool:
        return all(self.terms.get((c, r, e)) == value for (r, c, e), value in self.terms.items())

    def to_json(self) -> list[list[Any]]:
        return [[r, c, list(e), encode_exact(value)] for (r, c, e), value in self.terms.items()]

    @classmethod
    def from_json(
        cls, source: Field, rows: int, columns: int, feature_count: int
    ) -> "PolynomialTable":
        terms = {}
        for term in source.elements():
            row, column, powers, value = term.elements(4)
            exponents = tuple(powers.integers(feature_count))
            if min(exponents, default=0) < 0 or sum(exponents) > 2 * size_limits.DEGREE:
                powers.fail(f"expected a degree from 0 to {2 * size_limits.DEGREE}")
            key = (row.integer(0, rows - 1), column.integer(0, columns - 1), exponents)
            if key in terms:
                term.fail("the term appears twice")
            terms[key] = value.exact()
        return cls(rows, columns, terms)
