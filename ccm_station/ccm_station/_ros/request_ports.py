"""The topics on which paths and goals come."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.serialization import deserialize_message

from ccm_core import InputError
from ccm_core.internal import (
    MAP_FRAME,
    WORLD_FRAME,
    Endpoint,
    FrameTree,
    Transform,
    endpoints,
    frame_name,
    shorten,
)
from ccm_core.internal.ros import NO_TF, CcmNode, listen_to_frames, message_type, qos
from ccm_planning.internal import MAX_POSES, PathRequest, read_request
from ccm_station._coordinator.request_queue import RequestQueue, in_a_thread

_MAX_BYTES = 200 * MAX_POSES  # a longer message is refused before it is decoded
_NAVIGATOR = "bt_navigator"  # the node of Nav2 that takes goals


class RequestPorts:
    """Reading a long path takes long enough to starve the robots, so a thread does that too."""

    def __init__(self, node: CcmNode[Any], frame: str) -> None:
        self._node, self._frame, self._tree = node, frame_name(frame), FrameTree()
        self._has_tf = listen_to_frames(node, self._tree)
        self._topics: list[str] = []
        self._unread: dict[str, Callable[[], PathRequest]] = {}
        self._reading: tuple[str, Future[PathRequest]] | None = None
        self._goal_topic = self.listen(endpoints.GOAL)
        self.listen(endpoints.FLEET_PATH)

    def listen(self, topic: Endpoint, robot: str = "") -> str:
        kind, given = message_type(topic.type), topic.name(robot, self._node.fleet)
        name = self._node.topic_name(topic, robot)

        def receive(data: bytes) -> None:
            self._unread.pop(name, None)
            self._unread[name] = partial(self._read, name, robot, kind, data)

        self._node.create_subscription(kind, given, receive, qos(topic.delivery), raw=True)
        self._topics.append(name)
        return name

    @property
    def has_planner(self) -> bool:
        return any(self._node.count_publishers(name) for name in self._topics)

    @property
    def drawing_frame(self) -> str:
        """The markers' frame. A click on a marker must mean the place that it shows."""
        is_elsewhere = self._tree.relation(WORLD_FRAME, self._frame) or self._frame != MAP_FRAME
        return self._frame if is_elsewhere else WORLD_FRAME

    def _place_of(self, frame: str) -> Transform:
        """A frame with no name is the fleet's, as is that of the markers, in which RViz clicks."""
        name = frame_name(frame)
        if relation := self._tree.relation(name or self._frame, self._frame):
            return relation.transform
        if name == WORLD_FRAME and self._frame == MAP_FRAME:
            return Transform()
        cause = "no transform joins them" if self._has_tf else NO_TF
        raise InputError(f"its frame is {shorten(name)}, not the fleet's {self._frame}; {cause}")

    def _read(self, topic: str, robot: str, kind: Any, data: bytes) -> PathRequest:
        if len(data) > _MAX_BYTES:
            raise InputError(f"its {len(data) / 1e6:.0f} MB are far over {MAX_POSES:,} poses")
        return read_request(topic, robot, deserialize_message(data, kind), self._place_of)

    def _is_for_nav2(self, topic: str) -> bool:
        """Nav2 takes the same clicks, and then a straight approach would ignore its obstacles."""
        listeners = self._node.get_subscriptions_info_by_topic(topic)
        return topic == self._goal_topic and any(end.node_name == _NAVIGATOR for end in listeners)

    def tick(self, request_queue: RequestQueue, now: float) -> None:
        if self._reading and self._reading[1].done():
            (topic, result), self._reading = self._reading, None
            name = f"the {'goal' if topic == self._goal_topic else 'path'} on {topic}"
            if error := result.exception():
                request_queue.refuse(topic, name, str(error), now)
            elif self._is_for_nav2(topic):
                self._node.get_logger().info(f"{name} is left to Nav2's {_NAVIGATOR}")
            else:
                request_queue.offer(result.result(), now)
        if self._unread and not self._reading:
            topic = next(iter(self._unread))
            self._reading = topic, in_a_thread(self._unread.pop(topic))
