"""A semidefinite program as plain arrays, and what solving it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ccm_proof.internal import Rational
from ccm_synthesis._solvers.identity import Identity, Indices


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
class Program:
    identities: Sequence[Identity]
    cost: Cost

    def unknowns(self) -> Indices:
        """The unknowns that appear, in order, starting with 0."""
        return np.unique(np.concatenate([[0], *(i.known[1] for i in self.identities)]))


@dataclass(frozen=True)
class Found:
    unknowns: Mapping[int, Rational]
    certificates: dict[str, Any]
