"""The types that several stages share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array, Range
from ccm_model.internal import Reference

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Samples:
    """One agent's rows, as a file or a planner gave them: at least two, with at least one state."""

    times: Array | None  # s, from any origin; None for waypoints
    columns: Mapping[str, Array]  # by the name of a state or an input, in the model's units
    lines: Sequence[int]  # the line of the file, or the number of the pose, that each row came from
    speeds: Array | None = None  # along the path, if no state takes them; negative in reverse
    notes: tuple[str, ...] = ()  # what the reader converted, assumed or left out, for the user
    elapsed: Array | None = None  # `times` from 0, with digits that a float of an epoch stamp loses


@dataclass(frozen=True)
class LiveReference(Reference):
    """A path that was sent while the fleet runs. `file` only names it in messages."""

    rows: Samples = field(kw_only=True)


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
