"""What a controller is doing. The numbers travel in messages and stand in CSV files."""

from enum import IntEnum


class Mode(IntEnum):
    TRACKING = 0
    """Full feedback, covered by the proof."""
    UNPROVED = 1
    """Full feedback that the proof does not cover: outside the region, saturated, and so on."""
    FALLBACK = 2
    """Feedback without some neighbour's state."""
    SAFE = 3
    """The safe command, until the fault clears."""
    STOPPED = 4
    """The safe command, in an operator's stop or a protective stop, until a resume."""
    WAITING = 5
    """The safe command, until a share, a measurement, a reference or the plan comes."""
