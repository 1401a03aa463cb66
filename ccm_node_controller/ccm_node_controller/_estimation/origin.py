"""Guesses where a robot's odometry frame lies in the fleet's, if no parameter gives that."""

import math
from collections.abc import Mapping, Sequence

from ccm_core.internal import MAP_FRAME, WORLD_FRAME, placed

FLEET_FRAME = (0.0, 0.0, 0.0)  # x, y and yaw of an odometry frame that is the fleet's own
_SHARED_FRAMES = (WORLD_FRAME, MAP_FRAME)
METRES_FOR_A_RADIAN = 0.3  # weighs an error in yaw against one in position


def found_origin(
    pose: Mapping[str, float], frame: str, start: Sequence[float], places: Sequence[Sequence[float]]
) -> Sequence[float]:
    """Odometry either counts from where the model starts the robot, or is in the fleet's frame.

    Unless the frame's name tells, it is whichever brings the robot nearer to that start, or to one
    of the other `places` (x, y and yaw) where it may be.
    """
    if frame.strip("/") in _SHARED_FRAMES:
        return FLEET_FRAME

    def distance(origin: Sequence[float]) -> float:
        here = placed(pose, origin)
        return min(
            math.hypot(here["x"] - x, here["y"] - y)
            + METRES_FOR_A_RADIAN * abs(math.remainder(here["yaw"] - yaw, math.tau))
            for x, y, yaw in (start, *places)
        )

    return min((start, FLEET_FRAME), key=distance)
