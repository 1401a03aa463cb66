"""The levels of the SOS hierarchy: programs of rising degree, in the order that they are tried."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ccm_proof.internal import SUM_OF_SQUARES, Chart, NetworkLayout


@dataclass(frozen=True, kw_only=True)
class LevelTemplate:
    """A level for any network. `Hierarchy` fits it to one."""

    degree: int  # of W
    variables: Literal["nonlinear", "unbounded", "all"] = "nonlinear"
    """W depends on the bounded states in nonlinear terms, the unbounded too, or all bounded."""
    by_position: bool = False
    """Whether alike agents get different metrics in different places of the graph."""
    enclosure_degree: int = 0  # of the polynomials that stand for smooth terms
    boost: int = 0
    """By how much the degree of the SOS multipliers exceeds the least that could serve."""
    method: str = SUM_OF_SQUARES


USUAL = (
    LevelTemplate(degree=0),
    LevelTemplate(degree=2),
    LevelTemplate(degree=0, by_position=True),
    LevelTemplate(degree=0, enclosure_degree=2),
    LevelTemplate(degree=2, enclosure_degree=2),
    LevelTemplate(degree=2, enclosure_degree=2, variables="unbounded"),
)
# With a state-dependent B, the Killing condition calls for more variables and a higher degree.
USUAL_FOR_VARYING_INPUT = (
    LevelTemplate(degree=2, enclosure_degree=2, variables="all"),
    LevelTemplate(degree=4, enclosure_degree=2, variables="all"),
)
FURTHER = (
    LevelTemplate(degree=2, enclosure_degree=2, by_position=True),
    LevelTemplate(degree=0, enclosure_degree=4, by_position=True, boost=1),
    LevelTemplate(degree=2, enclosure_degree=2, variables="all"),
    LevelTemplate(degree=2, enclosure_degree=6),
    LevelTemplate(degree=4, enclosure_degree=4),
    LevelTemplate(degree=4, enclosure_degree=4, variables="unbounded"),
    LevelTemplate(degree=2, enclosure_degree=4, boost=1),
    LevelTemplate(degree=4, enclosure_degree=4, variables="all"),
    LevelTemplate(degree=6, enclosure_degree=4),
)


@dataclass(frozen=True)
class HierarchyLevel:
    """One level of the SOS hierarchy for one network: the degrees and variables of its program."""

    layout: NetworkLayout
    degree: int  # of W
    metric_variables: Mapping[Chart, tuple[int, ...]]
    enclosure_degree: int
    boost: int
    growth: int  # W may grow like (1 + |unbounded states|^2) to this power
    method: str
    latency_fraction: Fraction
    """The fraction of the model's period and delay that the gains must tolerate."""

    def contains(self, other: "HierarchyLevel") -> bool:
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
