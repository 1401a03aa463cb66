"""Filling a frame tree from /tf and /tf_static."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ccm_core._interface import endpoints
from ccm_core._interface.frames import ChainedTransform, FrameTree, Transform
from ccm_core._ros.node import CcmNode, message_type, nanoseconds

NO_TF = "tf2_msgs is not installed, so /tf cannot be read"
_DEPTH = 100  # many nodes publish on each topic, so a short queue would drop transforms
_MOVING = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def store_transforms(
    tree: FrameTree, transforms: list[Any], heard: float, is_own: bool = False
) -> None:
    """Store TransformStamped messages. `heard` is their time of arrival, or infinity if static."""
    for item in transforms:
        transform = Transform.read(item.transform.translation, item.transform.rotation)
        relation = ChainedTransform(transform, heard, nanoseconds(item.header.stamp))
        tree.add(item.header.frame_id, item.child_frame_id, relation, is_own)


def listen_to_frames(
    node: CcmNode[Any], tree: FrameTree, robot: str = "", now: Callable[[], float] = time.monotonic
) -> bool:
    """Subscribe to the global tf topics, and to those in the robot's or the fleet's namespace.

    Returns False, and does nothing, where tf2_msgs is missing.
    """
    try:
        kind = message_type(endpoints.TF.type)
    except ImportError:
        return False

    def receive(is_static: bool, is_own: bool, message: Any) -> None:
        store_transforms(tree, message.transforms, math.inf if is_static else now(), is_own)

    for space in {"", f"{node.fleet}/{robot}".rstrip("/")}:
        for topic, profile in ((endpoints.TF, _MOVING), (endpoints.TF_STATIC, _STATIC)):
            callback = partial(receive, topic is endpoints.TF_STATIC, bool(space))
            node.create_subscription(kind, topic.name(fleet=space), callback, profile)
    return True
