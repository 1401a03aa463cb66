"""The test drive node: drives one base to and fro, and records its odom and cmd_vel."""

import math
import time
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import TwistStamped
from rclpy.serialization import serialize_message

from ccm_core import RunError
from ccm_core.internal import (
    FLEET_WIDE,
    POSE_TYPES,
    StopLedger,
    base_ends,
    endpoints,
    fill_twist,
    twist_for,
)
from ccm_core.internal.ros import POLL_SECONDS, CcmNode, StopTopics, message_type, qos, run_node
from ccm_station._identification.gentle_drive import STANDSTILL_ADVICE, GentleDrive
from ccm_station._identification.recordings import LOCALISATION_TOPIC
from ccm_station._ros.bag_writer import BagWriter
from ccm_station._settings import DriveSettings

_PERIOD = 0.02  # s, between twists
_CONNECT_SECONDS = 15.0  # time limit for finding the base's topics
_WARNING_SECONDS = 3.0  # from the notice until the base moves
_STALE_SECONDS = 0.5  # with no odometry, after which the drive ends
_LAST_STOPS = 15  # zero twists that are sent at the end
_SPARE_METRES = 0.3  # by which the base may go further than planned


class DriveNode(CcmNode[DriveSettings]):
    """The drive ends early on a stop, and if the odometry is lost, strays or stands still."""

    def __init__(self) -> None:
        super().__init__("test_drive", DriveSettings)
        self._robot = robot = self.robot_name()
        self._bag, self._drive = BagWriter(self.settings.bag), GentleDrive(self.settings)
        self._topic = self.topic_name(endpoints.CMD_VEL, robot)
        self._twists: Any = None
        self._has_set_off = False
        self._place = self._home = (math.nan, math.nan, math.nan)
        self._received, self._start, self._stop = -math.inf, time.monotonic(), ""
        self.subscribe(endpoints.ODOMETRY, robot, self._on_odometry)
        self._ledger = StopLedger(time.monotonic)
        self.every(POLL_SECONDS, StopTopics(self, self.fleet, self._ledger, self._on_stops).poll)
        self.trigger(endpoints.STOP, lambda: self._halt("robot"), robot)
        self.every(_PERIOD, self._tick)

    def _on_stops(self) -> None:
        if self._ledger.standing(*FLEET_WIDE):
            self._halt("fleet")

    def _halt(self, whose: str) -> str:
        self._stop = f"a stop of the {whose}"
        return "the test drive ends"

    def _on_odometry(self, message: Any) -> None:
        position = message.pose.pose.position
        self._place, self._received = (position.x, position.y, position.z), time.monotonic()
        if self._twists is not None:
            self._write_odometry(serialize_message(message))

    def _connect(self, now: float) -> None:
        odometry = self.topic_name(endpoints.ODOMETRY, self._robot)
        listeners = self.get_subscriptions_info_by_topic(self._topic)
        kind = twist_for(base_ends(listeners, self.get_publishers_info_by_topic(odometry)))
        if kind is None or now - self._received > _STALE_SECONDS:
            if now - self._start > _CONNECT_SECONDS:
                lack = f"no odometry on {odometry}" if kind else f"nothing listens to {self._topic}"
                raise RunError(f"{lack}; --remap chooses other topics")
            return
        if self.count_publishers(self._topic):
            raise RunError(f"another node publishes {self._topic}; end that first")
        recorded_as = endpoints.ODOMETRY.name(self._robot)
        self._write_odometry = self._bag.topic(recorded_as, endpoints.ODOMETRY.type)
        self._write_twist = self._bag.topic(endpoints.CMD_VEL.name(self._robot), kind)
        self._twists = self.publisher(endpoints.CMD_VEL, self._robot, message_type(kind))
        self._start, self._home = now + _WARNING_SECONDS, self._place
        self.get_logger().info(
            f"in {_WARNING_SECONDS:g} s, {self._robot} drives up to {self._drive.reach:.2g} m "
            f"ahead and back, for {self._drive.seconds:.0f} s. Ctrl-C stops it. Watch that it sets "
            "off forwards and first bends left; a base that is wired in reverse needs room behind"
        )

    def _record_localisation(self) -> None:
        """Poses from a tracker or a localiser show its up axis, and which way the robot went."""
        topic = self.resolve_topic_name(LOCALISATION_TOPIC)
        kinds = {end.topic_type for end in self.get_publishers_info_by_topic(topic)}
        if kind := next((kind for kind in POSE_TYPES if kind in kinds), None):
            write = self._bag.topic(f"/{self._robot}/{LOCALISATION_TOPIC}", kind)
            self.create_subscription(
                message_type(kind),
                topic,
                lambda m: write(serialize_message(m)),
                qos(endpoints.LATEST),
            )
        elif topic != self.resolve_topic_name(LOCALISATION_TOPIC, only_expand=True):
            self.get_logger().warning(f"nothing publishes poses on {topic}, so none are recorded")

    def _reason_to_end(self, now: float) -> str:
        if self.count_publishers(self._topic) > 1:
            return f"another node that publishes {self._topic}"
        if now - self._received > _STALE_SECONDS:
            return "the loss of the odometry"
        if not math.dist(self._place, self._home) <= self._drive.reach + _SPARE_METRES:
            return f"the base being {math.dist(self._place, self._home):.2g} m from its start"
        if self._drive.is_unanswered(now - self._start, self._place):
            return f"odometry that stands still. {STANDSTILL_ADVICE}"
        return self._stop

    def _tick(self) -> None:
        self._bag.check()
        now = time.monotonic()
        if self._twists is None:
            self._connect(now)
        elif cause := self._reason_to_end(now):
            raise RunError(f"the test drive was ended by {cause}")
        elif now - self._start > self._drive.seconds:
            self.get_logger().info(f"done. Next: ccm identify {self.settings.bag} --plot fit.png")
            self.exit_status = 0
        elif now >= self._start:
            if not self._has_set_off:  # by now, its publisher has been discovered
                self._has_set_off = True
                self._record_localisation()
            self._send(self._drive.twist(now - self._start))

    def _send(self, fields: Mapping[str, float]) -> None:
        message = TwistStamped()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = f"{self._robot}/base_link"
        fill_twist(message.twist, fields)
        sent = message if self._twists.msg_type is TwistStamped else message.twist
        self._twists.publish(sent)
        self._write_twist(serialize_message(sent))

    def finish(self) -> None:
        for _ in range(_LAST_STOPS if self._has_set_off else 0):
            self._send({})
            time.sleep(_PERIOD)
        self._bag.close()


def main() -> None:
    run_node(DriveNode)
