"""A path or a goal, as it was sent. The messages are only read here, so this needs no ROS."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccm_core import InputError
from ccm_core.internal import Array, Transform

Points = NDArray[np.complex128]
MAX_POSES = 20_000  # in one path
_MAX_METRES = 1000.0  # the length of one path
_MAX_DISTANCE = 1e8  # m, from the origin to any pose


@dataclass(frozen=True, eq=False)
class PathRequest:
    """A path or a goal, in the fleet's frame. A path with no points asks for a halt."""

    topic: str
    robot: str  # empty for the whole formation
    points: Points
    headings: Array  # the yaw of each pose, or NaN where the pose gives none
    times: Array | None = None
    is_goal: bool = False

    @property
    def name(self) -> str:
        return f"the {'goal' if self.is_goal else 'path'} on {self.topic}"

    @property
    def is_halt(self) -> bool:
        return not len(self.points)

    def check(self) -> None:
        if len(self.points) > MAX_POSES:
            raise InputError(f"it has {len(self.points):,} poses, over the limit of {MAX_POSES:,}")
        if not (is_sound := np.abs(self.points) < _MAX_DISTANCE).all():
            point = self.points[index := int(is_sound.argmin())]
            raise InputError(f"pose {index + 1} is at x = {point.real:g}, y = {point.imag:g}")
        if (length := np.abs(np.diff(self.points)).sum()) > _MAX_METRES:
            raise InputError(f"it is {length:,.0f} m long, over the limit of {_MAX_METRES:,g} m")


def _times(poses: Sequence[Any]) -> Array | None:
    """The time of each pose from the first. None if the stamps do not increase, as when zero."""
    stamps = np.array([p.header.stamp.sec * 10**9 + p.header.stamp.nanosec for p in poses])
    return (stamps - stamps[0]) / 1e9 if len(poses) > 1 and np.diff(stamps).min() > 0 else None


def read_request(
    topic: str, robot: str, message: Any, frames: Callable[[str], Transform]
) -> PathRequest:
    """Read a Path or a PoseStamped. `frames` gives the pose of a frame in the fleet's frame."""
    is_goal = not hasattr(message, "poses")
    poses, points, headings = [message] if is_goal else message.poses, [], []
    known: dict[str, Transform] = {}
    # Planners such as NavFn leave every orientation but the last at the identity.
    has_headings = any(p.pose.orientation.z for p in poses[:-1])
    for number, pose in enumerate(poses, 1):
        frame, q = message.header.frame_id or pose.header.frame_id, pose.pose.orientation
        if frame not in known:
            known[frame] = frames(frame)
        if not math.isfinite(q.x + q.y + q.z + q.w):
            raise InputError(f"the orientation of pose {number} is not finite")
        own = Transform.read(pose.pose.position, q)
        is_given = math.isfinite(sum(own.rotation)) and (has_headings or number == len(poses))
        if not math.isfinite(sum(own.position)):
            raise InputError(f"the position of pose {number} is not finite")
        fields = (known[frame] @ (own if is_given else Transform(own.position))).fields()
        points.append(complex(fields["x"], fields["y"]))
        headings.append(fields["yaw"] if is_given else math.nan)
    times = _times(poses)
    return PathRequest(topic, robot, np.array(points, complex), np.array(headings), times, is_goal)
