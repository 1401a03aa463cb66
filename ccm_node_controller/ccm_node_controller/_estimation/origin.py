"""Guesses where a robot's odometry frame lies in the fleet's, if no parameter gives that."""

import math
from collections.abc import Mapping, Sequence

from ccm_core.internal import MAP_FRAME, WORLD_FRAME, Values, frame_name, placed
from ccm_node_controller._settings import ControllerSettings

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


class Placement:
    """Where the odometry's frame lies in the fleet's."""

    def __init__(self, origin: Values) -> None:
        self.origin = self._found = origin
        """x, y and yaw."""
        self.has_driven = False

    def update(
        self,
        pose: Mapping[str, float],
        frame: str,
        reference: Mapping[str, float],
        start: Values,
        settings: ControllerSettings,
    ) -> None:
        """For a robot with no localisation. `reference` is empty until there is one."""
        may_find = settings.find_origin and frame_name(frame) != frame_name(settings.frame)
        is_unplaced = may_find and start and not any(settings.odometry_origin)
        if is_unplaced and not self.has_driven:
            place = [reference.get(field, 0.0) for field in ("x", "y", "yaw")]
            places = [place] if reference and math.isfinite(sum(place)) else []
            self._found = found_origin(pose, frame, start, places)
        self.origin = self._found if is_unplaced else settings.odometry_origin
