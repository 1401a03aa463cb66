"""The controller node: topics and services around a `RobotLoop`."""

import math
import time
from array import array
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from ccm_core import Design, InputError
from ccm_core.internal import (
    Drive,
    ProgressReport,
    Share,
    ThrottledLogger,
    content_of,
    endpoints,
    is_reset,
    read_odometry,
    read_plan,
    read_progress_report,
    read_share,
)
from ccm_core.internal.ros import (
    NANO,
    CcmNode,
    StationPorts,
    fill_progress_report,
    nanoseconds,
    run_node,
    stamp_of,
)
from ccm_msgs.msg import AgentState, Command, RelayedState, Standing
from ccm_node_controller._estimation.localisation.fixes import Fix
from ccm_node_controller._first_start import announcing_compilation
from ccm_node_controller._kernel.group import load_kernel
from ccm_node_controller._ros.allegiance_ports import AllegiancePorts
from ccm_node_controller._ros.command_ports import CommandPorts
from ccm_node_controller._ros.diagnostics import diagnostic_status
from ccm_node_controller._ros.pose_ports import PosePorts
from ccm_node_controller._ros.stop_ports import StopPorts
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._storage import Storage
from ccm_node_controller._supervisor.causes import Cause
from ccm_node_controller._supervisor.command import Decision, safe_command_warning
from ccm_node_controller._supervisor.robot_loop import WATCH_SECONDS, RobotLoop
from ccm_node_controller._supervisor.setup_check import check_setup
from ccm_node_controller._supervisor.supervisor import Supervisor
from ccm_node_controller._tracking.neighbours import Announcement
from ccm_node_controller._wall_clock import WallClock

_LOOK_SECONDS = 0.25  # between looks at who publishes and subscribes to the base's topics
_REPORT_SECONDS = 1.0  # between diagnostics, while nothing changes
_DISCOVERY_SECONDS = 2.0  # for which a missing publisher or subscriber may only be undiscovered
_CLOCK_LATENESS = 0.1  # s by which a measurement may overtake the /clock message of its time
_LINGER_SECONDS = 0.3  # at shutdown, as Fast DDS drops the unread messages of a publisher that left


def _announcement(message: Any, *more: Any) -> Announcement:
    head = nanoseconds(message.stamp), message.design_id, message.holding
    return Announcement(*head, message.state, message.reference, *more)


def _filled(message: Any, said: Announcement) -> Any:
    message.stamp.sec, message.stamp.nanosec = divmod(said.stamp, NANO)
    message.design_id, message.holding = said.design_id, said.holding
    message.state, message.reference = array("d", said.state), array("d", said.reference)
    return message


class ControllerNode(CcmNode[ControllerSettings]):
    """The robot's name is the last part of the node's namespace."""

    def __init__(self) -> None:
        super().__init__("controller", ControllerSettings)
        self._agent = agent = self.robot_name()
        self._uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self._supervisor = Supervisor(agent, self.settings, self._uses_sim_time)
        check_setup(agent, self.settings, None)
        self._loop = RobotLoop(
            self._supervisor, self._now, time.monotonic, self._send, self._announce
        )
        locator = self._supervisor.locator
        self._poses = locator and PosePorts(self, locator.frames, self._on_fix, self._now)
        with announcing_compilation(self.get_logger().info):
            load_kernel()
        self._last_now = self._stamped_now = self._last_report = -math.inf
        self._wall_clock = WallClock()
        self._rewound = 0.0
        """The seconds by which simulated time has stepped back, in all."""
        self._reported: object = None
        self._problems: dict[str, float] = {}
        """What is wrong with the topics of the base and of its localisation, and since when."""
        self._notice = ""
        self._throttled_log = ThrottledLogger()
        self._command, self._state = Command(), AgentState()
        self._progress_report = Standing()
        # Publishers are discovered in this order, so whoever hears a command has the states too.
        self._states = self.publisher(endpoints.STATE, agent)
        self._commands = self.publisher(endpoints.COMMAND, agent)
        self._diagnostics = self.publisher(endpoints.DIAGNOSTICS)
        self._delivery = endpoints.RELIABLE if self.settings.lockstep else endpoints.LATEST
        self._neighbours: dict[str, Any] = {}
        self._drive: Drive | None = None
        self._ports: CommandPorts | None = None
        self._sensor: Any = None
        # If its command's station is refused, this must not be a robot's second controller.
        StationPorts(self, on_admitted=self._open)

    def _open(self) -> None:
        agent = self._agent
        self._stations = AllegiancePorts(self, self._loop)
        self._storage = Storage(self.settings.share_file, agent, self.fleet)
        self._stops = StopPorts(self, self._loop, self._storage, self._publish_status)
        self.subscribe(endpoints.REFERENCE, agent, self._on_reference, delivery=self._delivery)
        self._restore()
        self.subscribe(endpoints.METRIC, agent, self._on_share)
        self.every(WATCH_SECONDS, self._watch)
        self.every(_LOOK_SECONDS, self._look)
        self.get_logger().info("ready")

    def _restore(self) -> None:
        if self.settings.design:
            self._adopt(content_of(Design.load(self.settings.design)).share(self._agent))
            return
        try:
            if share := self._storage.load_share():
                self._adopt(share)
                self.get_logger().info(f"resumed the saved share of design {share.design_id}")
        except InputError as error:
            self._refuse(error)

    def apply(self, settings: ControllerSettings) -> None:
        self._supervisor.settings = settings
        self._warn_of_safe_command()

    def _now(self) -> float:
        """The robot's time in s. It never goes back, though simulated time may."""
        if not self._uses_sim_time:
            return time.monotonic()
        now = float(self.get_clock().now().nanoseconds * 1e-9)
        if now < self._last_now:
            self._rewound += max(self._last_now, self._stamped_now) - now
            self._stamped_now = now
            if is_reset(self._last_now, now):
                self._supervisor.forget_times()
            else:
                self._supervisor.expect_new_clock(now + self._rewound)
        self._last_now = now
        return max(now, self._stamped_now) + self._rewound

    def _on_share(self, message: Any) -> None:
        self._loop.on_share(message.station, partial(self._take_share, message))

    def _take_share(self, message: Any) -> None:
        try:
            share = read_share(message)
            self._adopt(share)
        except InputError as error:
            self._refuse(error)
            return
        self._supervisor.exclusion = None
        self.get_logger().info(f"running design {share.design_id}")
        try:
            self._storage.save_share(share)
        except InputError as error:
            self.get_logger().warning(f"a restart will not resume: {error}")

    def _warn_of_safe_command(self) -> None:
        share, wanted = self._supervisor.share, self._supervisor.settings.safe_command
        if share and (warning := safe_command_warning(share.law, wanted)):
            self.get_logger().warning(warning)

    def _refuse(self, error: InputError) -> None:
        self._supervisor.refused_share = reason = Cause.REFUSED_SHARE(error)
        self.get_logger().error(reason.text)

    def _adopt(self, share: Share) -> None:
        drive, supervisor = share.law.drive, self._supervisor
        check_setup(self._agent, self.settings, share)
        if self._sensor is not None and drive != self._drive:
            self.destroy_subscription(self._sensor)
            self._loop.halt(Cause.NEW_TOPICS())
            supervisor.forget_times()
            self._sensor = None
        supervisor.adopt(share)
        self._warn_of_safe_command()
        for name in self._neighbours.keys() - share.subscribed:
            self.destroy_subscription(self._neighbours.pop(name))
        for name in share.subscribed - self._neighbours.keys():
            self._neighbours[name] = self.subscribe(
                endpoints.STATE, name, partial(self._on_neighbour, name), delivery=self._delivery
            )
        if drive:
            self._ports = self._ports or CommandPorts(self, self._agent)
            self._ports.steer_with(share.law.motion.wheelbase if share.law.motion else 0.0)
            self._ports.look()
        if self._sensor is not None:
            return
        self._drive = drive
        topic, callback = (
            (endpoints.ODOMETRY, self._on_odometry)
            if drive
            else (endpoints.MEASUREMENT, self._on_measurement)
        )
        self._sensor = self.subscribe(topic, self._agent, callback, delivery=self._delivery)

    def _on_reference(self, message: Any) -> None:
        stamp, plan = nanoseconds(message.stamp), next(map(read_plan, message.plan), None)
        station = message.plan[0].station if plan else ""
        self._loop.on_reference(stamp, message.state, message.input, plan, station)

    def _on_neighbour(self, name: str, message: Any) -> None:
        if name in self._neighbours:
            relayed = tuple((own.agent, _announcement(own)) for own in message.relayed)
            said = _announcement(message, read_progress_report(message), relayed)
            self._loop.on_neighbour(name, said)

    def _age_of(self, stamp: int) -> float:
        age = (self.get_clock().now().nanoseconds - stamp) / NANO
        if self._uses_sim_time and -_CLOCK_LATENESS < age < 0:
            self._stamped_now = max(self._stamped_now, stamp * 1e-9)
        return float(age)

    def _on_fix(self, fix: Fix) -> None:
        self._loop.on_pose(fix, self._age_of(fix.stamp))

    def _on_odometry(self, message: Any) -> None:
        stamp, frame = nanoseconds(message.header.stamp), message.header.frame_id
        self._loop.on_odometry(stamp, read_odometry(message), frame, self._age_of(stamp))

    def _on_measurement(self, message: Any) -> None:
        self._loop.on_measurement(nanoseconds(message.stamp), message.state)

    def _announce(self, said: Announcement) -> None:
        """The message already has the progress report that went with the last command."""
        if said.relayed or self._state.relayed:
            self._state.relayed = [_filled(RelayedState(agent=n), own) for n, own in said.relayed]
        self._states.publish(_filled(self._state, said))

    def _send(self, decision: Decision, report: ProgressReport | None, now: float) -> None:
        message = self._command
        message.stamp.sec, message.stamp.nanosec = divmod(decision.stamp, NANO)
        if self._drive and self._ports and decision.command:
            stamp = message.stamp if self.settings.lockstep else self._stamp_at(now)
            self._ports.publish(stamp, decision.command)
        message.input, message.mode = array("d", decision.input), int(decision.mode)
        message.energy, message.missing = decision.energy, decision.missing
        if report:
            fill_progress_report(self._progress_report, report)
            message.standing = self._state.standing = [self._progress_report]
        self._commands.publish(message)

    def _stamp_at(self, now: float) -> Any:
        """The ROS time of a decision, by which its acceleration was limited.

        A base controller drops a twist that looks old, as a stale measurement's stamp would.
        """
        if self._uses_sim_time:
            return stamp_of(round((now - self._rewound) * NANO))
        return stamp_of(self._wall_clock.nanoseconds_at(now))

    def _look(self) -> None:
        """Find what is wrong with the topics of the base and of its localisation."""
        problems = [self._poses.look()] if self._poses else []
        if self._drive and self._ports:
            odometry, locator = self._sensor.topic_name, self._supervisor.locator
            if not (self.count_publishers(odometry) or (locator and locator.is_alone)):
                problems.append(f"nothing publishes {odometry}")
            problems.append(self._ports.look())
        now = time.monotonic()
        self._problems = {text: self._problems.get(text, now) for text in problems if text}
        self._notice = "; ".join(
            text for text, since in self._problems.items() if now - since > _DISCOVERY_SECONDS
        )

    def _watch(self) -> None:
        self._loop.watch()
        self._publish_status()

    def _publish_status(self) -> None:
        supervisor, now = self._supervisor, self._now()
        condition = supervisor.condition(now), self._notice, *self._stations.news()
        news, seconds = (condition, self._stops.ledger.summary()), time.monotonic()
        if news != self._reported or seconds - self._last_report >= _REPORT_SECONDS:
            status, stops = supervisor.status(now), self._stops.ledger.standing()
            entry = diagnostic_status(self._agent, status, self._notice, stops)
            self._stations.add_to(entry)
            report = DiagnosticArray(status=[entry])
            report.header.stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(report)
            if line := self._throttled_log.line(condition, entry.message, seconds):
                self.get_logger().info(line)
            self._reported, self._last_report = news, seconds

    def finish(self) -> None:
        if self._supervisor.share:
            self._loop.halt(Cause.SHUTDOWN())
            time.sleep(_LINGER_SECONDS)


def main() -> None:
    run_node(ControllerNode)
