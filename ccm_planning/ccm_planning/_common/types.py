"""What every kind of reference offers."""

from typing import NamedTuple, Protocol

from ccm_core.internal import Array, Range


class Margin(NamedTuple):
    """Where one state or input is nearest to an end of its range, or furthest beyond it."""

    name: str
    is_input: bool
    bounds: Range
    room: float
    """Negative beyond the range, and infinite if it has no ends."""
    value: float
    time: float
    reach: Range
    """Its least and its greatest value."""


class References(Protocol):
    end: float
    """The time up to which the reference is defined."""
    step: float
    """A step of time over which it is smooth, if its formulas are."""
    is_constant: bool
    """Whether it is known to rest."""
    effort: float
    """The work for each step, where one value that is found for all times at once counts 1."""
    most_steps: float
    """Over a longer time, the steps grow."""
    notes: tuple[str, ...]
    """What was changed from the paths as they were given, each a line for the user."""

    def at(self, time: float) -> tuple[Array, Array]:
        """The whole network's states and inputs. It is fastest if time only increases."""

    def sample(self, times: Array) -> Array:
        """A row for each time: the states, and then the inputs."""
