"""The types that several stages share."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array, Range

Indices = NDArray[np.intp]


class Margin(NamedTuple):
    """Where one state or input is nearest to an end of its range, or furthest beyond it."""

    name: str
    is_input: bool
    bounds: Range
    room: float  # negative beyond the range, and infinite if the range is unbounded
    value: float
    time: float
    reach: Range  # its least and its greatest value


class References(Protocol):
    """The reference trajectory of a whole network, however it was given."""

    end: float  # s, the time up to which it is defined
    step: float  # s, a time step over which it is smooth, if its formulas are
    is_constant: bool  # whether it is known to be an equilibrium
    effort: float  # the work for each step; one value computed for all times at once counts 1
    max_steps: float  # beyond this many, a longer duration is covered by longer steps
    notes: tuple[str, ...]  # what was changed from the given paths, as lines for the user

    def at(self, time: float) -> tuple[Array, Array]:
        """The whole network's states and inputs. It is fastest if time only increases."""

    def sample(self, times: Array) -> Array:
        """A row for each time: the states, and then the inputs."""
