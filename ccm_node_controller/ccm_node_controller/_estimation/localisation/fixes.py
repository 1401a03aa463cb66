"""Poses from a localiser or from motion capture: which to accept, and when each was measured."""

import math
from collections import deque
from typing import NamedTuple

from ccm_core.internal import ChainedTransform, FrameTree, Transform, frame_name, shorten
from ccm_node_controller._estimation.localisation.odometry_history import MEMORY_SECONDS
from ccm_node_controller._estimation.stamp_filter import FRESH, StampFilter

_MAX_SPREAD = 1.0  # m, the largest standard deviation of an accepted position
MAX_TILT = 0.8  # rad, beyond which the pose has the robot on its side
_FAST_SECONDS = 0.1  # a source with a shorter period than this counts as fast
_MAX_LATE = 2.0  # s; a stamp further behind the odometry's is from another clock
_MAX_LATE_IF_FAST = 0.5  # s, the same for a fast source
_MAX_EARLY = 0.1  # s, the same for a stamp that is ahead
_FROZEN_METRES = 0.1  # commanded travel after which a pose that never changes is rejected
_MAX_WAITING = 200  # poses in the queue


class Fix(NamedTuple):
    """A position fix: one pose message from a localiser or from motion capture."""

    stamp: int
    frame: str
    pose: Transform
    spread: float = 0.0
    """The standard deviation of its position, in metres."""
    is_steady: bool = True
    """Whether its source goes on publishing while the robot stands, which AMCL does not."""


def unrelated_words(what: str, frame: str, fleet_frame: str) -> str:
    if not frame_name(frame):
        return f"{what} has no frame id"
    return (
        f"{what} is in the frame {shorten(frame)}, "
        f"and no transform joins that to the fleet's {shorten(fleet_frame)}"
    )


def tilt_words(pose: Transform, key: str) -> str:
    """For a pose that is tilted by over `MAX_TILT`. `key` is the model's for its up axis."""
    up = "-z" if pose.tilt > math.pi - MAX_TILT else "y"
    return (
        "has the robot on its side; z must point up, unless the model states another axis, "
        f"as in `{key}: {up}`"
    )


class FixQueue:
    """A queue that keeps each position fix until the odometry has reached its time."""

    def __init__(self, frames: FrameTree, fleet_frame: str) -> None:
        self._frames, self._fleet_frame = frames, fleet_frame
        self.stream = StampFilter()
        self._waiting: deque[tuple[Fix, float]] = deque(maxlen=_MAX_WAITING)
        self._latest: Fix | None = None
        self._interval, self._frozen = math.inf, 0.0
        self.problem = ""
        """Why the latest fix was rejected, if it was."""
        self.heard = -math.inf
        """When the last accepted fix arrived."""

    def forget(self) -> None:
        self._waiting.clear()
        self._latest, self.heard, self.problem = None, -math.inf, ""

    @property
    def is_steady(self) -> bool:
        return self._latest is None or self._latest.is_steady

    def hear(self, fix: Fix, now: float, speed: float) -> bool:
        """Queue a fix, and return whether it is new. `speed` is the commanded speed."""
        interval = self.stream.silence(now)
        if self.stream.offer(fix.stamp, now, MEMORY_SECONDS) != FRESH:
            return False
        last, self._latest, self._interval = self._latest, fix, interval
        is_repeat = last is not None and last[1:] == fix[1:]
        # Motion capture that has lost the robot may repeat its last pose, with new stamps.
        self._frozen = self._frozen + speed * min(interval, _FAST_SECONDS) if is_repeat else 0.0
        if self._frozen > _FROZEN_METRES:
            self.problem = "the pose stays exactly the same, though the robot was told to move"
            return False
        if self.problem or not is_repeat:
            self._waiting.append((fix, self.stream.sent))
        elif not self._waiting:
            self.heard = now
        return True

    def in_fleet_frame(self, fix: Fix, oldest: float) -> dict[str, float] | None:
        """The fix's fields, or None with a `problem`. A transform before `oldest` is stale."""
        relation = self._frames.relation(fix.frame, self._fleet_frame)
        pose = (relation or ChainedTransform(Transform())).transform @ fix.pose
        self.problem = ""
        if relation is None:
            self.problem = unrelated_words("the pose", fix.frame, self._fleet_frame)
        elif relation.heard < oldest:
            self.problem = f"the transform from the frame {shorten(fix.frame)} is stale"
        elif not fix.pose.is_finite:
            self.problem = "the pose is not finite, or its quaternion is zero"
        elif not fix.spread <= _MAX_SPREAD:
            self.problem = f"the pose is uncertain by more than {_MAX_SPREAD:g} m"
        elif pose.tilt > MAX_TILT:
            self.problem = f"the pose {tilt_words(pose, 'localisation_up')}"
        return None if self.problem else pose.fields()

    def take(
        self, time: float, stamp: int, now: float, oldest: float
    ) -> tuple[float, dict[str, float]] | None:
        """The time and fields of the newest fix that odometry of this time and stamp has passed."""
        found, most = None, _MAX_LATE_IF_FAST if self._interval < _FAST_SECONDS else _MAX_LATE
        while self._waiting:
            fix, sent = self._waiting[0]
            measured = time + (fix.stamp - stamp) * 1e-9
            if not (fix.stamp and stamp and -_MAX_EARLY <= sent - measured <= most):
                measured = sent
            if measured > time:
                break
            found = measured, self._waiting.popleft()
        if found is None:
            return None
        if (fields := self.in_fleet_frame(found[1][0], oldest)) is None:
            if self.heard == -math.inf and not self._waiting:  # its transform may yet arrive
                self._waiting.append(found[1])
            return None
        self.heard = now - self.stream.silence(now)
        return found[0], fields
