"""What a user asks of a search."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Request:
    rate: Fraction | None
    """None asks for the best rate."""
    gain: str
    """A structure, or AUTOMATIC."""
    solver: str | None
    degree: int | None
    gain_price: float
    tube_states: frozenset[str]
    confine_tubes: bool
    scheduler: str | None
    may_lower_rate: bool = False
    """Whether the rate is ccm's own choice."""
