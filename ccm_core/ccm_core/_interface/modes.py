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
    """Coming to rest, until the fault clears."""
    STOPPED = 4
    """Coming to rest, in an operator's stop or a protective stop, until a resume."""
    WAITING = 5
    """Coming to rest, until a share, a measurement, a reference or the plan comes."""
