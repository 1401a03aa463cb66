"""The rows of a path, as a file or a planner gave them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ccm_core.internal import Array
from ccm_model.internal import Reference


@dataclass(frozen=True, eq=False)
class Samples:
    """One agent's rows: at least two, with at least one state."""

    times: Array | None
    """In seconds, from any origin; None for waypoints."""
    columns: Mapping[str, Array]
    """By the name of a state or an input, in the model's units."""
    lines: Sequence[int]
    """The line of the file, or the number of the pose, that each row came from."""
    speeds: Array | None = None
    """Along the path, if they are given and are no state of the agent. Negative in reverse."""
    notes: tuple[str, ...] = ()
    """What the reader converted, assumed or left out, for the user."""
    elapsed: Array | None = None
    """`times` from the first row, with the digits that a float of an epoch stamp loses."""


@dataclass(frozen=True)
class LiveReference(Reference):
    """A path that was sent while the fleet runs. `file` only names it in messages."""

    rows: Samples = field(kw_only=True)
