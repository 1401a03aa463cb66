"""The levels of the SOS hierarchy: programs of rising degree, in the order that they are tried."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ccm_proof.internal import SUM_OF_SQUARES, Chart, Layout


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """A level for any network. `Hierarchy` fits it to one."""

    degree: int  # of W
    variables: Literal["nonlinear", "unbounded", "all"] = "nonlinear"
    """W depends on the bounded states in nonlinear terms, on all in those, or on all bounded."""
    by_position: bool = False
    """Whether alike agents get different metrics in different places of the graph."""
    enclosure_degree: int = 0  # of the polynomials that stand for smooth terms
    boost: int = 0
    """By how much the degree of the SOS multipliers exceeds the least that could serve."""
    method: str = SUM_OF_SQUARES


USUAL = (
    Recipe(degree=0),
    Recipe(degree=2),
    Recipe(degree=0, by_position=True),
    Recipe(degree=0, enclosure_degree=2),
    Recipe(degree=2, enclosure_degree=2),
    Recipe(degree=2, enclosure_degree=2, variables="unbounded"),
)
# With a state-dependent B, the Killing condition calls for more variables and a higher degree.
USUAL_FOR_VARYING_INPUT = (
    Recipe(degree=2, enclosure_degree=2, variables="all"),
    Recipe(degree=4, enclosure_degree=2, variables="all"),
)
FURTHER = (
    Recipe(degree=2, enclosure_degree=2, by_position=True),
    Recipe(degree=0, enclosure_degree=4, by_position=True, boost=1),
    Recipe(degree=2, enclosure_degree=2, variables="all"),
    Recipe(degree=2, enclosure_degree=6),
    Recipe(degree=4, enclosure_degree=4),
    Recipe(degree=4, enclosure_degree=4, variables="unbounded"),
    Recipe(degree=2, enclosure_degree=4, boost=1),
    Recipe(degree=4, enclosure_degree=4, variables="all"),
    Recipe(degree=6, enclosure_degree=4),
)


@dataclass(frozen=True)
class Level:
    """One level of the SOS hierarchy for one network: the degrees and variables of its program."""

    layout: Layout
    degree: int  # of W
    metric_variables: Mapping[Chart, tuple[int, ...]]
    enclosure_degree: int
    boost: int
    growth: int
    method: str
    hold_share: Fraction
    """The fraction of the model's period and delay that the gains must tolerate."""

    def contains(self, other: "Level") -> bool:
        """Whether this level's program is at least as large in every way."""
        sizes = (
            (r.degree, r.enclosure_degree, r.boost, len(r.layout.charts)) for r in (self, other)
        )
        has_variables = all(
            {*self.metric_variables[c]} >= {*v} for c, v in other.metric_variables.items()
        )
        is_larger = all(mine >= theirs for mine, theirs in zip(*sizes, strict=True))
        return self.method == other.method and has_variables and is_larger

    def __str__(self) -> str:
        laws = len(self.layout.charts)
        parts = [f"W of degree {self.degree}", f"{laws} distinct metric{'s' * (laws > 1)}"]
        parts += [f"smooth terms to degree {self.enclosure_degree}"] * bool(self.enclosure_degree)
        parts += ["larger multipliers"] * bool(self.boost)
        parts += ["W unbounded"] * bool(self.growth)
        return ", ".join(parts)
