"""Where a robot's odometry frame lies in the fleet's, and whether a restart has lost that."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ccm_core.internal import MAP_FRAME, WORLD_FRAME, Plan, Values, frame_name, placed
from ccm_node_controller._estimation.localisation.odometry_history import Pose
from ccm_node_controller._settings import ControllerSettings

FLEET_FRAME = (0.0, 0.0, 0.0)  # x, y and yaw of an odometry frame that is the fleet's own
_SHARED_FRAMES = (WORLD_FRAME, MAP_FRAME)
METRES_FOR_A_RADIAN = 0.3  # weighs an error in yaw against one in position
_AT_ZERO = 0.02  # m from zero, within which odometry may just have been reset
_SAME_PLACE = 0.05  # m within which two places need not be told apart
_NEAR_ZERO = 0.1  # m; a robot with no memory doubts odometry that has counted less
_STANDING_SPEED = 0.05  # m/s, which a standing base may report
_DRIFT_METRES = 0.5  # that a robot may move after its place was last saved, if it is slow
_DRIFT_SECONDS = 2.0  # for which a faster one may move on


class Place(NamedTuple):
    """What a robot saves of where it is. Each pose is x, y and yaw."""

    origin: tuple[float, ...]
    pose: tuple[float, ...]
    """In the odometry's frame."""
    given: tuple[float, ...]
    """The parameter `odometry_origin` with which the controller was started."""
    speed: float
    is_run_over: bool
    lost: str = ""


def pose_distance(first: Values, second: Values) -> float:
    turn = abs(math.remainder(first[2] - second[2], math.tau))
    return math.hypot(first[0] - second[0], first[1] - second[1]) + METRES_FOR_A_RADIAN * turn


def _triple(fields: Mapping[str, float]) -> tuple[float, ...]:
    return fields.get("x", 0.0), fields.get("y", 0.0), fields.get("yaw", 0.0)


def _fields(pose: Values) -> dict[str, float]:
    return dict(zip(("x", "y", "yaw"), pose, strict=True))


def _in_fleet_frame(pose: Values, origin: Values) -> tuple[float, ...]:
    return _triple(placed(_fields(pose), origin))


def _origin_for(pose: Values, place: Values) -> tuple[float, ...]:
    """The origin that puts this pose of the odometry at this place."""
    wanted, own = (Pose(complex(x, y), yaw) for x, y, yaw in (place, pose))
    position, yaw = wanted.origin_for(own)
    return position.real, position.imag, yaw


def advice(origin: Mapping[str, float], condition: str = "it was not moved") -> str:
    """How to tell a robot where it is."""
    x, y, yaw = _triple(origin)
    pose = f"{x:.2f}, {y:.2f}, {math.remainder(yaw, math.tau):.3f}"
    return (
        f"if {condition}, set odometry_origin to [{pose}]; "
        "if it is back at its start, `ccm resume --at-start`"
    )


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
        here = _triple(placed(pose, origin))
        return min(pose_distance(here, place) for place in (start, *places))

    return min((start, FLEET_FRAME), key=distance)


class Placement:
    """Where the odometry's frame lies in the fleet's."""

    def __init__(self, origin: Values) -> None:
        self.origin = self._found = self._given = origin
        """x, y and yaw."""
        self.has_driven = False
        self.lost = ""
        """Why the robot cannot know where it is, with advice; empty if it can."""
        self._known: Values = ()
        """An origin that the robot was told or has kept, which needs no guess."""
        self._saved: Place | None = None
        """From before a restart, until the odometry bears it out."""
        self._pose: Mapping[str, float] = {}
        self._is_at_start = self._is_run_over = self._has_set_off = False
        self._is_rejoining: bool | None = None
        """Whether the robot had left its start before this controller heard its first plan."""

    def recall(self, saved: Place | None) -> None:
        """A new `odometry_origin` says where the robot is, as one set while it runs does."""
        given = tuple(self._given)
        if saved and any(given) and given not in (saved.given, saved.origin):
            self.tell(given)
        elif saved:
            self._saved, self._is_run_over = saved, saved.is_run_over

    def place(self, is_lost: bool) -> Place | None:
        """What to save. A robot that has only guessed, and never driven, has nothing."""
        if self._saved or not (self._pose and (self._known or self.has_driven)):
            return self._saved
        speed = math.hypot(self._pose.get("linear_x", 0.0), self._pose.get("linear_y", 0.0))
        poses = tuple(self.origin), _triple(self._pose), tuple(self._given)
        return Place(*poses, speed, self._is_run_over and not is_lost, self.lost)

    def lose(self, why: str) -> None:
        """The pose may be wrong, although the odometry counts on."""
        self.lost = f"{why}; {advice(_fields(self.origin), 'its pose is still right')}"

    def tell(self, origin: Values | None) -> None:
        """None says that the robot now stands where the model starts it."""
        self._known, self._is_at_start = origin or (), origin is None
        self.lost, self._saved, self._pose = "", None, {}

    def hear(self, plan: Plan) -> None:
        self._is_run_over, self._has_set_off = plan.is_finished, plan.has_set_off
        if self._is_rejoining is None:
            self._is_rejoining = plan.has_set_off

    def update(
        self,
        pose: Mapping[str, float],
        frame: str,
        reference: Mapping[str, float],
        start: Values,
        settings: ControllerSettings,
    ) -> None:
        """For a robot with no localisation. `reference` is empty until there is one."""
        is_own_frame = frame_name(frame) != frame_name(settings.frame)
        is_unplaced = (
            settings.find_origin and is_own_frame and start and not any(settings.odometry_origin)
        )
        if is_unplaced and not self.has_driven:
            place = _triple(reference)
            places = [place] if reference and math.isfinite(sum(place)) else []
            self._found = found_origin(pose, frame, start, places)
        self._pose, self.origin = pose, self._found if is_unplaced else settings.odometry_origin
        if self._is_at_start:
            self._known = _origin_for(_triple(pose), start or self._given)
            self._is_at_start = False
        if self._saved:
            is_shared = not is_own_frame or frame.strip("/") in _SHARED_FRAMES
            self._compare(_triple(pose), self._saved, is_shared)
        if self._is_rejoining and reference:
            self._is_rejoining = False
            self._check_rejoining(_triple(pose), _triple(reference), start)
        self.origin = self._known or self.origin

    def _compare(self, pose: Values, saved: Place, is_shared: bool) -> None:
        """Keep the saved origin if the odometry has counted on. Otherwise the robot is lost,
        unless its run was over, or the usual origin puts it where it was."""
        last = _in_fleet_frame(saved.pose, saved.origin)
        if not self.lost:
            moved, counted = pose_distance(pose, saved.pose), pose_distance(pose, FLEET_FRAME)
            reach = min(max(_DRIFT_METRES, _DRIFT_SECONDS * saved.speed), counted + _AT_ZERO)
            off = pose_distance(_in_fleet_frame(pose, self.origin), last)
            was_moving = saved.speed > _STANDING_SPEED
            is_there = off <= _SAME_PLACE and not was_moving
            if counted > _AT_ZERO and moved <= reach:
                self._known, self.lost = saved.origin, saved.lost
            elif saved.is_run_over or is_there or (is_shared and counted > _AT_ZERO):
                pass
            elif counted <= _NEAR_ZERO:
                when = f" as it drove at {saved.speed:.1f} m/s" * was_moving
                how = advice(_fields(_origin_for(pose, last)), "it stands where it was last seen")
                self.lost = f"its odometry was reset{when}; {how}"
            else:
                self.lost = (
                    f"its odometry changed by {moved:.2f} m while its controller was off; "
                    + advice(_fields(saved.origin), "its base stayed on")
                )
        if not self.lost:
            self._saved = None
        elif self._has_set_off:  # the others must keep clear of where it most likely is
            self.origin = _origin_for(pose, last)

    def _check_rejoining(self, pose: Values, reference: Values, start: Values) -> None:
        """Odometry at zero does not count from the start of a robot that has left its start."""
        if self._known or self.lost or pose_distance(pose, FLEET_FRAME) > _NEAR_ZERO:
            return
        here = _in_fleet_frame(pose, self.origin)
        from_start = pose_distance(here, start) if start else math.inf
        if pose_distance(here, reference) > min(max(from_start, _NEAR_ZERO), _DRIFT_METRES):
            how = advice(_fields(_origin_for(pose, reference)), "it stands on its reference")
            self.lost = f"its odometry was reset during the run, and it has no saved place; {how}"
