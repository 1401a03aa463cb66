"""The topics from which a robot is localised."""

import math
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ccm_core import InputError
from ccm_core.internal import POSE_TYPES, FrameTree, Transform, endpoints, frame_name
from ccm_core.internal.ros import NO_TF, CcmNode, listen_to_frames, message_type, nanoseconds, qos
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.listeners import short_type

_BARE = POSE_TYPES[0]  # has no covariance
_OCCASIONAL = POSE_TYPES[1]  # may come only while the robot moves


def read_fix(kind: str, message: Any) -> Fix:
    pose, spread = message.pose, 0.0
    if kind != _BARE:
        pose, spread = pose.pose, math.sqrt(max(pose.covariance[0], pose.covariance[7], 0.0))
    header, transform = message.header, Transform.read(pose.position, pose.orientation)
    return Fix(nanoseconds(header.stamp), header.frame_id, transform, spread, kind != _OCCASIONAL)


def _delivery(publishers: list[Any]) -> str:
    """AMCL latches its pose, and publishes no other until the robot moves."""
    is_latched = all(
        end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        and end.qos_profile.reliability == ReliabilityPolicy.RELIABLE
        for end in publishers
    )
    return endpoints.LATCHED if is_latched else endpoints.LATEST


class PosePorts:
    """The tf topics, or a topic of poses, which is read as its publisher offers it."""

    def __init__(
        self,
        node: CcmNode[ControllerSettings],
        frames: FrameTree,
        on_fix: Callable[[Fix], None],
        now: Callable[[], float],
    ) -> None:
        self._node, self._frames, self._on_fix, self._now = node, frames, on_fix, now
        self._has_tf: bool | None = None
        self._subscription: Any = None
        self._manner, self._topic = ("", ""), ""
        if not node.settings.uses_tf:
            self._topic = node.resolve_topic_name(node.settings.localisation)
        elif not self._listen_to_frames():
            raise InputError(
                f"localisation:=tf: {NO_TF}. Install it, or give a topic of poses, "
                "as in localisation:=amcl_pose"
            )

    def _listen_to_frames(self) -> bool:
        if self._has_tf is None:
            node = self._node
            self._has_tf = listen_to_frames(node, self._frames, node.robot_name(), self._now)
        return self._has_tf

    def _hear(self, message: Any) -> None:
        fix = read_fix(self._manner[0], message)
        if frame_name(fix.frame) not in ("", frame_name(self._node.settings.frame)):
            self._listen_to_frames()  # only now, since /tf is busy
        self._on_fix(fix)

    def look(self) -> str:
        """Subscribe, once the topic has a publisher. Returns what is wrong."""
        if not self._topic:
            return ""
        node, ends = self._node, self._node.get_publishers_info_by_topic(self._topic)
        if not ends:
            return f"nothing publishes {self._topic}"
        kinds = {end.topic_type for end in ends}
        kind = next((kind for kind in (self._manner[0], *POSE_TYPES) if kind in kinds), "")
        if not kind:
            return (
                f"{self._topic} carries {short_type(min(kinds))}, "
                f"not one of {', '.join(map(short_type, POSE_TYPES))}"
            )
        manner = kind, _delivery([end for end in ends if end.topic_type == kind])
        if manner != self._manner:
            if self._subscription is not None:
                node.destroy_subscription(self._subscription)
            self._manner = manner
            self._subscription = node.create_subscription(
                message_type(kind), self._topic, self._hear, qos(manner[1])
            )
        return NO_TF if self._has_tf is False else ""
