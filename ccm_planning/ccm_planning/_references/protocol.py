"""What every kind of reference offers."""

from typing import Protocol

from ccm_core.internal import Array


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
