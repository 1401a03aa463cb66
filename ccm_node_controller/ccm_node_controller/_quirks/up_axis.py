"""Noticing that the poses of a wheeled robot have another axis up than they are taken to have."""

import math
from collections import deque

from ccm_core.internal import Transform
from ccm_node_controller._estimation.localisation.fixes import MAX_TILT, tilt_words

_TURN = 0.1  # rad of commanded turn, and of tipping, after which the two are compared
_MEMORY_SECONDS = 3.0  # over which they are compared
_SAMPLE_SECONDS = 0.02  # the least time between the poses that are looked at
_YAW_FRACTION = 0.3  # of the tipping, which the turn about z must stay under
_MISMATCH = 4.0  # the most by which the commanded turn and the tipping may differ, as a factor
_SIGHTINGS = 3  # poses in a row, so that no stray one counts


class UpAxisMonitor:
    """Near zero heading, a pose with y up looks upright. But it tips when the robot turns.

    So does a robot that drives onto a ramp, which is told apart by not having been told to turn.
    """

    def __init__(self, source: str, key: str) -> None:
        """`key` is the one of the model that states the up axis of this source of poses."""
        self._source, self._key = source, key
        self._seen: deque[tuple[float, float, Transform]] = deque()
        self._sightings = 0

    def watch(self, now: float, pose: Transform, commanded: float) -> str:
        """What is wrong, if anything. `commanded` is the integral of the commanded turn rate."""
        seen = self._seen
        if (seen and 0 <= now - seen[-1][0] < _SAMPLE_SECONDS) or not pose.is_finite:
            return ""
        seen.append((now, commanded, pose))
        while now - seen[0][0] > _MEMORY_SECONDS:
            seen.popleft()
        _, before, first = seen[0]
        x, y, z, w = (pose @ first.inverse()).rotation
        tipping, turn = 2 * math.atan2(math.hypot(x, y), abs(w)), 2 * math.atan2(abs(z), abs(w))
        told = max(abs(commanded - before), 1e-9)
        is_tipped = (
            min(tipping, told) > _TURN
            and turn < _YAW_FRACTION * tipping
            and 1 / _MISMATCH < tipping / told < _MISMATCH
        )
        self._sightings = (self._sightings + 1) * (is_tipped or pose.tilt > MAX_TILT)
        if self._sightings < _SIGHTINGS:
            return ""
        seen.clear()
        if pose.tilt > MAX_TILT:
            return f"its {self._source} {tilt_words(pose, self._key)}"
        return (
            f"its {self._source} tipped by {math.degrees(tipping):.0f} degrees when it was told to "
            f"turn; state the tracker's up axis in the model, as in `{self._key}: y`"
        )
