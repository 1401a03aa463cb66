"""What a user asks of a search."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class SearchRequest:
    rate: Fraction | None
    """None asks for the best rate."""
    gain: str
    """The structure of the gains, or AUTOMATIC."""
    solver: str | None
    degree: int | None
    gain_price: float
    tube_states: frozenset[str]
    confine_tubes: bool
    scheduler: str | None
    may_lower_rate: bool = False
    """Whether the rate is ccm's own choice."""
    is_fresh: bool = False
    """Whether to solve even for groups whose designs are remembered."""
    is_trial: bool = False
    """Whether to refuse where the search would go on to large programs."""
    pieces: int = 0
    """Into how many ranges of parameters a large family is cut, each with one law; 0 for none."""

    @property
    def options(self) -> str:
        """All that shapes the design, as a design records it."""
        tubes = ",".join(sorted(self.tube_states))
        chosen = {
            "rate": "auto" if self.may_lower_rate else float(self.rate or 0) or "max",
            "gain": self.gain,
            "gain_price": self.gain_price,
            "solver": self.solver and self.solver.lower(),
            "degree": self.degree,
            "minimise_tube": tubes or None,
            "confine_tubes": None if self.confine_tubes else "no",
        }
        return " ".join(f"{name}={value}" for name, value in chosen.items() if value is not None)
