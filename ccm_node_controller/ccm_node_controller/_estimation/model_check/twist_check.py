"""Setting aside a twist that disagrees with the change of pose."""

import math

from ccm_node_controller._estimation.localisation.odometry_history import Pose
from ccm_node_controller._estimation.model_check import diagnosis
from ccm_node_controller._estimation.model_check.cusum import (
    GAP_SECONDS,
    STILL,
    AxisTolerance,
    CusumTest,
    Planar,
    step_between,
    twist_of,
)
from ccm_node_controller._estimation.pose_filter import Fields

_LINEAR = AxisTolerance(0.93, 1.07, 0.01, 0.03, 0.005)  # for each of the twist's speeds
_ANGULAR = AxisTolerance(0.93, 1.07, 0.02, 0.03, 0.02)  # for its turn rate
_LATENESS = 0.1  # s by which a twist may trail the pose, as a filtered one does
_ASIDE_SECONDS = 60.0  # after the last disagreement, since a wrong sign shows only now and then


class TwistCheck:
    """The pose is what the robot steers by, so it is the twist that gives way."""

    def __init__(self) -> None:
        self._test = CusumTest([(_LINEAR, _LINEAR, _ANGULAR)], window=0.0)
        self._last: tuple[float, Pose, Planar, Planar] = -math.inf, Pose(), STILL, STILL
        self._until = -math.inf
        self.remark = ""
        """Why the twist is set aside; empty while it is used."""

    def update(self, time: float, odometry: Fields, expected: Planar, is_sound: bool) -> None:
        """`expected` follows the commands. Unless `is_sound`, the message is not judged."""
        (before, start, earlier, foreseen), pose = self._last, Pose.of(odometry)
        twist = twist_of(odometry)
        is_sound = is_sound and math.isfinite(sum(twist))
        self._last = time if is_sound else -math.inf, pose, twist, expected
        if is_sound and time - before <= GAP_SECONDS:
            self._test.expect(time, earlier, twist)
            slack = [_LATENESS * abs(a - b) for a, b in zip(expected, foreseen, strict=True)]
            self._test.observe(step_between(start, pose), time - before, slack)
            if found := self._test.mismatches[0]:
                seen = found._replace(expected=found.found, found=found.expected)
                self.remark = self.remark or diagnosis.of_twist(seen)
                self._until = time + _ASIDE_SECONDS
        self.remark *= time < self._until
