"""Moves the odometry's frame smoothly to where localisation puts it, and refuses large jumps."""

import math

from ccm_node_controller._estimation import pose_jumps
from ccm_node_controller._estimation.localisation.odometry_history import Pose, wrapped

_SMOOTHING_SECONDS = 0.1  # time constant with which a small gap is closed
_LONGEST_STEP = 0.2  # s, the most time that counts for one update
_DRIFT_FRACTION = 0.2  # of the robot's motion, added to the correction: drift grows with it
_CONFIRMING_SECONDS = 0.25  # for so long, a large correction may prove to be an outlier


def _fraction_to_close(gap: float, moved: float, top: float, seconds: float) -> float:
    """The fraction of a gap to close in one step, in which the odometry `moved`.

    A gap that wheel slip explains is closed as fast as the wheels turn, so slip moves no estimate.
    """
    is_slip = gap * seconds <= 2 * _SMOOTHING_SECONDS * moved
    most = pose_jumps.BLEND_FRACTION * top * seconds + moved * (1.0 if is_slip else _DRIFT_FRACTION)
    return min(-math.expm1(-seconds / _SMOOTHING_SECONDS), most / gap) if gap else 0.0


class FrameCorrector:
    """Closes the gap between the localised and the estimated pose, at a limited speed.

    The gap is measured at the robot: far from the origin, a slight turn of the frame is metres.
    """

    def __init__(self) -> None:
        self.origin: Pose | None = None
        """The pose of the odometry's frame in the fleet's, as corrected so far."""
        self._last = -math.inf, Pose()
        self._gap, self._large_since = (0.0, 0.0), math.inf
        self.cause = ""
        """Why the robot must make a protective stop; empty if it need not."""

    @property
    def doubt(self) -> str:
        """Why the proof does not cover the pose at present; empty if it does."""
        if self._large_since < math.inf:
            return "a localised pose was set aside"
        is_blending = self._gap[0] > pose_jumps.FLOORS[0] or self._gap[1] > pose_jumps.FLOORS[1]
        return "a correction of the pose is being blended in" * is_blending

    def follow(
        self, time: float, wanted: Pose, odometry: Pose, tops: list[float], largest: float
    ) -> None:
        """Move `origin` a step towards the localised pose `wanted`; at first, all the way."""
        (before, last), self._last = self._last, (time, odometry)
        used = self.origin @ odometry if self.origin else wanted
        shift, turn = wanted.place - used.place, wrapped(wanted.yaw - used.yaw)
        self._gap = abs(shift), abs(turn)
        if abs(shift) > largest or abs(turn) > pose_jumps.LARGEST_ANGLE:
            self._large_since = min(self._large_since, time)
            if not self.cause and time - self._large_since >= _CONFIRMING_SECONDS:
                self.cause = f"its localised pose jumped by {pose_jumps.jump_size(shift, turn)}"
            return
        self._large_since, self.cause = math.inf, ""
        seconds = min(max(time - before, 0.0), _LONGEST_STEP)
        moved = abs(odometry.place - last.place), abs(wrapped(odometry.yaw - last.yaw))
        parts = [
            _fraction_to_close(*each, seconds) for each in zip(self._gap, moved, tops, strict=True)
        ]
        used = Pose(used.place + parts[0] * shift, used.yaw + parts[1] * turn)
        self.origin = used.origin_for(odometry)
