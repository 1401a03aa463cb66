"""A stand-in for ros_gz_bridge, for the odometry and the twists of a run."""

import json
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Thread
from typing import Any

import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from ccm_core import RunError
from ccm_core.internal import end_children, endpoints, start_child
from ccm_core.internal.ros import CcmNode, qos, run_node
from ccm_sim._gazebo.topics import TO_ROS
from ccm_sim._settings import BridgeSettings

_WATCH_SECONDS = 0.1  # between checks of the relay, and for new publishers
_GRACE_SECONDS = 2.0  # that the relay is given to end


def _fill(target: Any, source: Mapping[str, Any], axes: str = "xyz") -> None:
    """Protobuf leaves out whatever is zero."""
    for axis in axes:
        setattr(target, axis, float(source.get(axis, 0.0)))


def _fill_odometry(message: Any, source: Mapping[str, Any]) -> None:
    header, pose, twist = (source.get(part, {}) for part in ("header", "pose", "twist"))
    stamp, frames = header.get("stamp", {}), {d["key"]: d["value"] for d in header.get("data", ())}
    message.header.stamp.sec = int(stamp.get("sec", 0))
    message.header.stamp.nanosec = int(stamp.get("nsec", 0))
    (message.header.frame_id,) = frames.get("frame_id", ("",))
    (message.child_frame_id,) = frames.get("child_frame_id", ("",))
    _fill(message.pose.pose.position, pose.get("position", {}))
    _fill(message.pose.pose.orientation, pose.get("orientation", {}), "xyzw")
    _fill(message.twist.twist.linear, twist.get("linear", {}))
    _fill(message.twist.twist.angular, twist.get("angular", {}))


class BridgeNode(CcmNode[BridgeSettings]):
    def __init__(self) -> None:
        super().__init__("bridge", BridgeSettings, "/ccm")
        entries = yaml.safe_load(Path(self.settings.config_file).read_text(encoding="utf-8"))
        words = [e[key] for e in entries for key in ("direction", "gz_topic_name", "gz_type_name")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        self._relay = start_child([self.settings.relay, *words], **pipes)
        self._odometry: dict[int, Any] = {}
        self._awaited: dict[int, str] = {}
        """The topics of twists whose publishers have not been found yet."""
        for number, entry in enumerate(entries):
            topic, reliably = entry["ros_topic_name"], qos(endpoints.RELIABLE)
            if entry["direction"] == TO_ROS:
                self._odometry[number] = self.create_publisher(Odometry, topic, reliably)
            else:
                self._awaited[number] = self.resolve_topic_name(topic)
        self._reader = Thread(target=self._from_gazebo, daemon=True)
        self._reader.start()
        self.every(_WATCH_SECONDS, self._watch)

    def _to_gazebo(self, number: int, twist: Any) -> None:
        parts = {"linear": twist.linear, "angular": twist.angular}
        text = json.dumps({name: {"x": v.x, "y": v.y, "z": v.z} for name, v in parts.items()})
        with suppress(BrokenPipeError):  # `_watch` reports it
            print(f"{number} {text}", file=self._relay.stdin)

    def _from_gazebo(self) -> None:
        message = Odometry()
        for line in self._relay.stdout or ():
            if line.endswith("}\n"):  # the relay may be cut off, and Gazebo may print there
                number, _, text = line.partition(" ")
                _fill_odometry(message, json.loads(text))
                self._odometry[int(number)].publish(message)

    def _watch(self) -> None:
        if not self._reader.is_alive():
            raise RunError("the bridge has lost its relay to Gazebo")
        # The simulator starts once it finds this subscriber, which must by then have found it.
        for number, topic in list(self._awaited.items()):
            if self.count_publishers(topic):
                del self._awaited[number]
                callback = partial(self._to_gazebo, number)
                self.create_subscription(Twist, topic, callback, qos(endpoints.RELIABLE))

    def finish(self) -> None:
        end_children([self._relay], _GRACE_SECONDS)
        self._reader.join(_GRACE_SECONDS)


def main() -> None:
    run_node(BridgeNode)
