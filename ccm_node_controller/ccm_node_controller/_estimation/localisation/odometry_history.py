"""Planar poses, and the last seconds of a robot's odometry."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

MEMORY_SECONDS = 5.0  # how long odometry is kept, to be matched with late position fixes


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


class Pose(NamedTuple):
    """The planar pose of a robot, or of one frame in another. `place` is x + iy."""

    place: complex = 0j
    yaw: float = 0.0

    @classmethod
    def of(cls, fields: Mapping[str, float]) -> "Pose":
        return cls(complex(fields["x"], fields["y"]), fields["yaw"])

    def __matmul__(self, inner: "Pose") -> "Pose":
        return Pose(self.place + inner.place * cmath.rect(1, self.yaw), self.yaw + inner.yaw)

    def origin_for(self, inner: "Pose") -> "Pose":
        """The frame in which this pose reads as `inner`."""
        yaw = self.yaw - inner.yaw
        return Pose(self.place - inner.place * cmath.rect(1, yaw), yaw)


class OdometryHistory:
    """The odometry's recent poses, to look up where it was when a position fix was measured."""

    def __init__(self) -> None:
        self._times: deque[float] = deque()
        self._poses: deque[Pose] = deque()

    def add(self, time: float, pose: Pose) -> None:
        while self._times and self._times[-1] >= time:
            self._times.pop(), self._poses.pop()
        self._times.append(time)
        self._poses.append(pose)
        while self._times[0] < time - MEMORY_SECONDS:
            self._times.popleft(), self._poses.popleft()

    def at(self, time: float) -> Pose:
        """The interpolated pose; beyond either end, the pose at that end."""
        k = bisect_left(self._times, time)
        if k in (0, len(self._times)):
            return self._poses[max(k - 1, 0)]
        (place, yaw), later = self._poses[k - 1], self._poses[k]
        part = (time - self._times[k - 1]) / (self._times[k] - self._times[k - 1])
        return Pose(place + part * (later.place - place), yaw + part * wrapped(later.yaw - yaw))
