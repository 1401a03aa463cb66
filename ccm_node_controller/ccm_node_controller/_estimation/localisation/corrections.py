"""Moving the odometry's frame to where localisation has it: gently, or not at all."""

import math

from ccm_node_controller._estimation.jumps import BLENDING_SHARE, FLOORS, LARGEST_ANGLE, jump_size
from ccm_node_controller._estimation.localisation.track import Pose, wrapped

_SMOOTHING_SECONDS, _LONGEST_STEP = 0.1, 0.2
_DRIFT_SHARE = 0.2
"""Of the robot's own motion: how much faster a gap is closed, since drift grows with it."""
_CONFIRMING_SECONDS = 0.25
"""For so long a large correction may turn out to be a stray pose."""


def _closed(gap: float, moved: float, top: float, seconds: float) -> float:
    """The share of a gap to close in one step, in which the odometry `moved`.

    One that slipping wheels explain is closed as fast as they turn, so they make no progress.
    """
    is_slip = gap * seconds <= 2 * _SMOOTHING_SECONDS * moved
    most = BLENDING_SHARE * top * seconds + moved * (1.0 if is_slip else _DRIFT_SHARE)
    return min(-math.expm1(-seconds / _SMOOTHING_SECONDS), most / gap) if gap else 0.0


class Corrections:
    """Gaps are measured at the robot: far from the origin, a slight turn of the frame is metres."""

    def __init__(self) -> None:
        self.origin: Pose | None = None
        """Of the odometry's frame in the fleet's, as it is used."""
        self._last = -math.inf, Pose()
        self._gap, self._large_since = (0.0, 0.0), math.inf
        self.cause = ""
        """Why the robot must hold, if it must."""

    @property
    def doubt(self) -> str:
        if self._large_since < math.inf:
            return "a localised pose was set aside"
        is_blending = self._gap[0] > FLOORS[0] or self._gap[1] > FLOORS[1]
        return "a correction of the pose is being blended in" * is_blending

    def follow(
        self, time: float, wanted: Pose, odometry: Pose, tops: list[float], largest: float
    ) -> None:
        """`wanted` is the localised pose. The first is taken as it comes."""
        (before, last), self._last = self._last, (time, odometry)
        used = self.origin @ odometry if self.origin else wanted
        shift, turn = wanted.place - used.place, wrapped(wanted.yaw - used.yaw)
        self._gap = abs(shift), abs(turn)
        if abs(shift) > largest or abs(turn) > LARGEST_ANGLE:
            self._large_since = min(self._large_since, time)
            if not self.cause and time - self._large_since >= _CONFIRMING_SECONDS:
                self.cause = f"its localised pose jumped by {jump_size(shift, turn)}"
            return
        self._large_since, self.cause = math.inf, ""
        seconds = min(max(time - before, 0.0), _LONGEST_STEP)
        moved = abs(odometry.place - last.place), abs(wrapped(odometry.yaw - last.yaw))
        shares = [_closed(*each, seconds) for each in zip(self._gap, moved, tops, strict=True)]
        used = Pose(used.place + shares[0] * shift, used.yaw + shares[1] * turn)
        self.origin = used.origin_for(odometry)
