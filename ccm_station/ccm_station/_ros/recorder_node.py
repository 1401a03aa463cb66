"""The recorder node: writes the fleet's topics to a rosbag2 with MCAP storage."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.serialization import deserialize_message, serialize_message

from ccm_core import InputError
from ccm_core.internal import STAMPED, endpoints, twist_for
from ccm_core.internal.ros import CcmNode, message_type, qos, run_node, stamp_of
from ccm_model.internal import Network, parse_with_files
from ccm_planning.internal import network_from
from ccm_station._ros.bag_writer import BagWriter
from ccm_station._settings import RecorderSettings

_DEPTH = 1000  # messages queued on each topic
_DRAIN_SECONDS = 2.0  # time limit for writing what is still queued at the end
_DISCOVERY_SECONDS = 0.25  # between looks at the ROS graph
_ROBOT_TOPICS = (endpoints.METRIC, endpoints.REFERENCE, endpoints.STATE, endpoints.COMMAND)


def _as_the_other(kind: str, data: bytes) -> bytes:
    if kind == STAMPED:
        return bytes(serialize_message(deserialize_message(data, TwistStamped).twist))
    message = TwistStamped(twist=deserialize_message(data, Twist))
    message.header.stamp = stamp_of(time.time_ns())
    return bytes(serialize_message(message))


class _TwistRecorder:
    """Records a robot's cmd_vel, whose type follows that of its base.

    A bag has one type for each topic: that of its first message. Others are converted.
    """

    def __init__(self, node: CcmNode[Any], bag: BagWriter, robot: str, kind: str) -> None:
        self._node, self._bag, self._qos = node, bag, qos(endpoints.LATEST, _DEPTH)
        self._topic = endpoints.CMD_VEL.name(robot, node.fleet)
        self._written: tuple[str, Callable[[bytes], None]] | None = None
        self._subscribe(kind)

    def _subscribe(self, kind: str) -> None:
        self._kind = kind
        self._subscription = self._node.create_subscription(
            message_type(kind), self._topic, self._record, self._qos, raw=True
        )

    def _record(self, data: bytes) -> None:
        self._written = self._written or (self._kind, self._bag.topic(self._topic, self._kind))
        kind, write = self._written
        write(data if kind == self._kind else _as_the_other(self._kind, data))

    def look(self) -> None:
        kind = twist_for(self._node.get_publishers_info_by_topic(self._topic), self._kind)
        if kind and kind != self._kind:
            self._node.destroy_subscription(self._subscription)
            self._subscribe(kind)


class RecorderNode(CcmNode[RecorderSettings]):
    def __init__(self) -> None:
        super().__init__("recorder", RecorderSettings, "/ccm")
        network = network_from(self.settings.model, self.settings.design)
        self._model = network.text
        self._bag, self._has_failed = BagWriter(self.settings.bag), False
        self._is_simulated = bool(self.get_parameter("use_sim_time").value)
        self._has_messages: dict[tuple[endpoints.Endpoint, str], bool] = {}
        """By recorded topic and robot: whether any message has come."""
        for topic in (endpoints.CLOCK, endpoints.DIAGNOSTICS, endpoints.PLAN):
            self._record(topic, "")
        self._sensors: dict[str, endpoints.Endpoint] = {}
        self._twists: dict[str, _TwistRecorder] = {}
        self._add_robots(network)
        self.subscribe(endpoints.DESIGN, "", self._on_design)
        self.every(_DISCOVERY_SECONDS, self._look)

    def _look(self) -> None:
        """Subscribe to each sensor last, since a simulator starts once it has this subscriber."""
        try:
            self._bag.check()
        except InputError as error:  # the node stays, as a simulator may yet wait for it
            self._has_failed = True
            self.get_logger().error(f"{error}; the run goes on")
        for twists in self._twists.values():
            twists.look()
        for robot, sensor in self._sensors.items():
            is_new = (sensor, robot) not in self._has_messages
            if is_new and (not self._is_simulated or self._is_connected(robot)):
                self._record(sensor, robot)

    def _is_connected(self, robot: str) -> bool:
        """Whether nothing more that the robot or its simulator sends would be missed.

        Each end of a topic discovers the other by itself, at times seconds apart. The graph shows
        what this end has found, and a command shows that the controller has found this end.
        """

        def is_found(topic: endpoints.Endpoint) -> bool:
            return bool(self.count_publishers(topic.name(robot, self.fleet)))

        actuator = endpoints.CMD_VEL if robot in self._twists else endpoints.COMMAND
        # A user's own controller publishes no state, and may be silent until the start.
        has_found_us = self._has_messages[endpoints.COMMAND, robot] or not is_found(endpoints.STATE)
        return is_found(self._sensors[robot]) and is_found(actuator) and has_found_us

    def _add_robots(self, network: Network) -> None:
        usual = endpoints.CMD_VEL if self.settings.stamped_twist else endpoints.BODY_VELOCITY
        for name in [name for name in network.agents if name not in self._sensors]:
            drive = network.agents[name].kind.type.drive
            self._sensors[name] = endpoints.ODOMETRY if drive else endpoints.MEASUREMENT
            for topic in _ROBOT_TOPICS:
                self._record(topic, name)
            if drive:
                self._twists[name] = _TwistRecorder(self, self._bag, name, usual.type)

    def _on_design(self, message: Any) -> None:
        """Record any robots that a new design adds."""
        if message.model != self._model:
            files = dict(zip(message.file_names, message.file_texts, strict=False))
            with suppress(InputError):
                self._add_robots(parse_with_files(message.model, "the served model", files))

    def _record(self, topic: endpoints.Endpoint, robot: str) -> None:
        name, is_latched = topic.name(robot, self.fleet), topic.delivery == endpoints.LATCHED
        write = self._bag.topic(name, topic.type, is_latched)

        def on_message(data: bytes) -> None:
            write(data)
            self._has_messages[topic, robot] = True

        self._has_messages[topic, robot] = False
        profile = qos(endpoints.LATCHED if is_latched else endpoints.LATEST, _DEPTH)
        self.create_subscription(message_type(topic.type), name, on_message, profile, raw=True)

    def finish(self) -> None:
        deadline, before = time.monotonic() + _DRAIN_SECONDS, -1
        while before < self._bag.received and time.monotonic() < deadline:
            before = self._bag.received
            self.executor.spin_once(0.05)
        self._bag.close()
        if self._has_failed:
            self.exit_status = InputError.exit_status
        elif silent := [
            topic.name(robot, self.fleet)
            for robot, sensor in self._sensors.items()
            for topic in (sensor, *_ROBOT_TOPICS)
            if not self._has_messages.get((topic, robot))
        ]:
            self.get_logger().warning(f"the bag has nothing from {', '.join(silent)}")


def main() -> None:
    run_node(RecorderNode)
