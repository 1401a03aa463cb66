"""Coordinate frames: the latest transforms of a tf tree, and poses transformed between its frames.

The messages are only read here, so this needs no ROS.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

MAP_FRAME = "map"
"""The fleet's frame, unless a node is told another."""
_MAX_FRAMES = 10_000  # in one tree; further ones are ignored
_MAX_DISTANCE = 1e100  # m, small enough that no chain of transforms overflows
_GIMBAL_LOCK = 1 - 1e-12  # the sine of a pitch at which roll and yaw cannot be told apart
_Vector = tuple[float, float, float]


def frame_name(frame_id: str) -> str:
    """As in tf2, a leading slash means nothing."""
    return frame_id.lstrip("/")


class Transform(NamedTuple):
    """The pose of a body or a frame within another frame."""

    position: _Vector = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """A unit quaternion: x, y, z, w."""

    @classmethod
    def planar(cls, x: float, y: float, yaw: float) -> "Transform":
        return cls((x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))

    @classmethod
    def of(cls, fields: Mapping[str, float]) -> "Transform":
        """From the odometry fields of a pose. One that is left out is zero."""
        halves = [fields.get(angle, 0.0) / 2 for angle in ("roll", "pitch", "yaw")]
        (cr, cp, cy), (sr, sp, sy) = map(math.cos, halves), map(math.sin, halves)
        w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
        y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
        return cls((fields.get("x", 0.0), fields.get("y", 0.0), fields.get("z", 0.0)), (x, y, z, w))

    @classmethod
    def read(cls, position: Any, q: Any) -> "Transform":
        """From a message's point or vector, and its quaternion. A zero quaternion gives NaN."""
        norm = math.hypot(q.x, q.y, q.z, q.w)
        scale = 1 / norm if 1e-6 < norm < math.inf else math.nan
        rotation = q.x * scale, q.y * scale, q.z * scale, q.w * scale
        return cls((position.x, position.y, position.z), rotation)

    @property
    def is_finite(self) -> bool:
        return sum(map(abs, (*self.position, *self.rotation))) < _MAX_DISTANCE

    @property
    def tilt(self) -> float:
        """The angle between the two frames' z axes."""
        x, y, z, w = self.rotation
        return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))

    def carry(self, point: _Vector) -> _Vector:
        """Transform a point from the child frame into the parent frame."""
        (x, y, z, w), (a, b, c), (d, e, f) = self.rotation, point, self.position
        u, v, t = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
        return (
            d + a + w * u + y * t - z * v,
            e + b + w * v + z * u - x * t,
            f + c + w * t + x * v - y * u,
        )

    def __matmul__(self, inner: "Transform") -> "Transform":
        (x, y, z, w), (a, b, c, d) = self.rotation, inner.rotation
        rotation = (
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        )
        return Transform(self.carry(inner.position), rotation)

    def inverse(self) -> "Transform":
        (a, b, c), (x, y, z, w) = self.position, self.rotation
        return Transform(Transform(rotation=(-x, -y, -z, w)).carry((-a, -b, -c)), (-x, -y, -z, w))

    def fields(self) -> dict[str, float]:
        """The pose as odometry fields: x, y, z, roll, pitch and yaw."""
        (a, b, c), (x, y, z, w) = self
        sine = 2 * (w * y - z * x)
        if abs(sine) > _GIMBAL_LOCK:  # as is a tracker's pose with y up, at a heading of 90 degrees
            roll, pitch = 0.0, math.copysign(math.pi / 2, sine)
            yaw = math.atan2(2 * w * z, w * w - z * z)
        else:
            roll, pitch = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)), math.asin(sine)
            yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return {"x": a, "y": b, "z": c, "roll": roll, "pitch": pitch, "yaw": yaw}


class ChainedTransform(NamedTuple):
    """The pose of one frame in another, through a chain of transforms, and how old it is."""

    transform: Transform
    heard: float = math.inf
    """When the oldest transform of the chain was received; infinite if all are static."""
    stamp: int = 0
    """The stamp of that oldest transform, in nanoseconds."""

    def __matmul__(self, inner: "ChainedTransform") -> "ChainedTransform":
        older = min(self, inner, key=lambda relation: relation.heard)
        return ChainedTransform(self.transform @ inner.transform, older.heard, older.stamp)


class _Edge(NamedTuple):
    parent: str
    relation: ChainedTransform
    is_own: bool


class FrameTree:
    """Each frame has one parent, and keeps only its latest transform."""

    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}

    def add(
        self, parent: str, child: str, relation: ChainedTransform, is_own: bool = False
    ) -> None:
        """Store a transform. One that `is_own` came on a robot's own tf topic, and overrides /tf.

        Robots that have tf topics of their own all use the same frame names.
        """
        parent, child = frame_name(parent), frame_name(child)
        last = self._edges.get(child)
        if not (parent and child and parent != child and relation.transform.is_finite):
            return
        if (last.is_own and not is_own) if last else len(self._edges) >= _MAX_FRAMES:
            return
        if last and relation.heard < math.inf and last.relation[::2] == relation[::2]:
            # A localiser that has lost its sensor may repeat itself, stamp and all.
            relation = last.relation if relation.stamp else relation
        self._edges[child] = _Edge(parent, relation, is_own)

    def _ancestors(self, frame: str) -> dict[str, ChainedTransform]:
        """The pose of the frame in each of its ancestors, nearest first. A loop ends the chain."""
        found, relation = {frame: ChainedTransform(Transform())}, ChainedTransform(Transform())
        while (edge := self._edges.get(frame)) and edge.parent not in found:
            frame, relation = edge.parent, edge.relation @ relation
            found[frame] = relation
        return found

    def relation(self, frame: str, within: str) -> ChainedTransform | None:
        """The pose of `frame` in the frame `within`, or None if no chain connects them."""
        outer = self._ancestors(frame_name(within))
        for shared, inner in self._ancestors(frame_name(frame)).items():
            if back := outer.get(shared):
                return back._replace(transform=back.transform.inverse()) @ inner
        return None
