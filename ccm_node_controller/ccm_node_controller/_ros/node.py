"""The controller node: topics and services around the supervisor."""

import gc
import math
import time
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped

from ccm_core import Design, InputError
from ccm_core.internal import (
    Mode,
    Share,
    agent_name_problem,
    content_of,
    endpoints,
    fill_twist,
    read_odometry,
    read_share,
)
from ccm_core.internal.ros import NANO, CcmNode, nanoseconds, run_node
from ccm_msgs.msg import AgentState, Command
from ccm_node_controller._kernel.first_start import announcing_compilation
from ccm_node_controller._kernel.group import load_kernel
from ccm_node_controller._ros.diagnostics import diagnostic_status
from ccm_node_controller._safety.drive import VelocityCommand, state_from
from ccm_node_controller._safety.stream import DROPPED, FRESH
from ccm_node_controller._safety.supervisor import Decision, Supervisor
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._storage import Storage

_WATCH_SECONDS, _REPORT_SECONDS = 0.05, 1.0
_USUAL_PERIOD = 0.01
# Fast DDS drops the unread messages of a publisher that has gone, and lost ones need resending.
_LINGER_SECONDS = 0.3


class ControllerNode(CcmNode[ControllerSettings]):
    """The robot's name is the node's namespace."""

    def __init__(self) -> None:
        super().__init__("controller", ControllerSettings)
        self._agent = agent = self.get_namespace().strip("/")
        if agent_name_problem(agent):
            raise InputError("the namespace must be the robot's name: --ros-args -r __ns:=/robot1")
        self._supervisor = Supervisor(agent, self.settings)
        self._supervisor.check(self.settings, None)
        with announcing_compilation(self.get_logger().info):
            load_kernel()
        self._uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self._last_now = self._last_report = self._waiting_since = -math.inf
        self._reported: object = None
        self._owes_command = False
        self._command, self._state = Command(), AgentState()
        self._commands = self.publisher(endpoints.COMMAND, agent)
        self._states = self.publisher(endpoints.STATE, agent)
        self._diagnostics = self.publisher(endpoints.DIAGNOSTICS)
        self._delivery = endpoints.RELIABLE if self.settings.lockstep else endpoints.LATEST
        self._neighbours: dict[str, Any] = {}
        self._velocity: VelocityCommand | None = None
        self._twists: Any = None
        self._sensor: Any = None
        self._twist = TwistStamped()
        self._twist.header.frame_id = f"{agent}/base_link"
        self.subscribe(endpoints.REFERENCE, agent, self._on_reference, delivery=self._delivery)
        self._storage = Storage(self.settings.share_file, agent)
        self._restore()
        self.subscribe(endpoints.METRIC, agent, self._on_share)
        self.subscribe(endpoints.HALT, "", self._on_halt)
        self.trigger(
            endpoints.STOP, lambda: self._set_stops(self._supervisor.stops | {"robot"}), agent
        )
        self.trigger(endpoints.RESUME, lambda: self._set_stops(set()), agent)
        self.every(_WATCH_SECONDS, self._watch)
        gc.collect()
        gc.freeze()  # later collections pass over everything imported, and so stay short
        self.get_logger().info("ready")

    def _restore(self) -> None:
        self._supervisor.stops = self._storage.load_stops()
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
        self._supervisor.check(settings, self._supervisor.share)
        self._supervisor.settings = settings

    def _now(self) -> float:
        if not self._uses_sim_time:
            return time.monotonic()
        now = float(self.get_clock().now().nanoseconds * 1e-9)
        if now < self._last_now:
            self._supervisor.forget_times()
        self._last_now = now
        return now

    def _on_share(self, message: Any) -> None:
        try:
            share = read_share(message)
            self._adopt(share)
        except InputError as error:
            self._refuse(error)
            return
        self.get_logger().info(f"running design {share.design_id}")
        self._keep(partial(self._storage.save_share, share))

    def _refuse(self, error: InputError) -> None:
        self._supervisor.refused_share = f"refused a share: {error}"
        self.get_logger().error(self._supervisor.refused_share)

    def _keep(self, save: Callable[[], None]) -> None:
        try:
            save()
        except InputError as error:
            self.get_logger().warning(f"a restart will not resume: {error}")

    def _adopt(self, share: Share) -> None:
        self._supervisor.adopt(share)
        self._state.design_id = share.design_id
        for name in self._neighbours.keys() - share.neighbours.keys():
            self.destroy_subscription(self._neighbours.pop(name))
        for name in share.neighbours.keys() - self._neighbours.keys():
            self._neighbours[name] = self.subscribe(
                endpoints.STATE, name, partial(self._on_neighbour, name), delivery=self._delivery
            )
        drive = share.law.drive
        if self._sensor is not None and drive == (self._velocity.drive if self._velocity else None):
            return
        if self._sensor is not None:
            self.destroy_subscription(self._sensor)
            self._send(self._supervisor.hold(Mode.WAITING, "the design changed the robot's topics"))
            self._supervisor.forget_times()
        self._velocity = VelocityCommand(drive) if drive else None
        if drive and self._twists is None:
            self._twists = self.publisher(
                endpoints.CMD_VEL, self._agent, None if self.settings.stamped_twist else Twist
            )
        topic, callback = (
            (endpoints.ODOMETRY, self._on_odometry)
            if drive
            else (endpoints.MEASUREMENT, self._on_measurement)
        )
        self._sensor = self.subscribe(topic, self._agent, callback, delivery=self._delivery)

    def _on_halt(self, message: Any) -> None:
        stops = self._supervisor.stops
        self._set_stops(stops | {"fleet"} if message.data else stops - {"fleet"})

    def _set_stops(self, stops: set[str]) -> str:
        if stops != self._supervisor.stops:
            self._supervisor.stops = stops
            self._watch()
            self._keep(partial(self._storage.save_stops, stops))
        return f"{self._agent} is {'stopped' if stops else 'free to move'}"

    def _on_reference(self, message: Any) -> None:
        self._supervisor.hear_reference(
            nanoseconds(message.stamp), message.state, message.input, self._now()
        )
        if self._owes_command:
            self._announce(self._now())
            self._finish_tick()

    def _on_neighbour(self, name: str, message: Any) -> None:
        if name in self._neighbours:
            stamp = nanoseconds(message.stamp)
            self._supervisor.hear_neighbour(
                name,
                stamp,
                message.design_id,
                message.holding,
                message.state,
                message.reference,
                self._now(),
            )
            if self._owes_command:
                self._finish_tick()

    def _on_odometry(self, message: Any) -> None:
        if self._velocity:
            stamp = nanoseconds(message.header.stamp)
            fields = read_odometry(message, self.settings.odometry_origin)
            self._measured(
                stamp,
                state_from(self._velocity.drive, fields, self._supervisor.target(stamp).state),
            )

    def _on_measurement(self, message: Any) -> None:
        self._measured(nanoseconds(message.stamp), message.state)

    def _measured(self, stamp: int, state: Any) -> None:
        now, supervisor = self._now(), self._supervisor
        is_known_tick = stamp == supervisor.last.stamp and supervisor.last.is_feedback
        verdict = supervisor.hear_measurement(stamp, state, now)
        if verdict == DROPPED:
            return
        if not self.settings.lockstep:
            if verdict == FRESH:
                self._send(supervisor.decide(now))
                self._announce(now)
            return
        # A simulator in lockstep repeats a tick until all have answered.
        self._announce(now)
        if is_known_tick:
            self._send(supervisor.last)
            return
        if not self._owes_command:
            self._owes_command, self._waiting_since = True, time.monotonic()
        self._finish_tick()

    def _finish_tick(self) -> None:
        supervisor = self._supervisor
        is_complete = supervisor.has_reference_of_tick() and supervisor.has_neighbours_of_tick()
        if is_complete or time.monotonic() - self._waiting_since > self.settings.lockstep_timeout:
            self._owes_command = False
            self._send(supervisor.decide(self._now()))

    def _announce(self, now: float) -> None:
        """Tell the neighbours, unless the robot's own data are at fault."""
        supervisor, message = self._supervisor, self._state
        if self.settings.lockstep:
            if not supervisor.has_reference_of_tick() or supervisor.fault(now):
                return
        elif not supervisor.last.is_feedback and supervisor.fault(now):
            return
        message.stamp.sec, message.stamp.nanosec = divmod(supervisor.stamp, NANO)
        message.holding = bool(supervisor.stops) or supervisor.last.mode == Mode.SAFE
        message.state = array("d", supervisor.state)
        message.reference = array("d", supervisor.target(supervisor.stamp).state)
        self._states.publish(message)

    def _send(self, decision: Decision) -> None:
        message = self._command
        message.stamp.sec, message.stamp.nanosec = divmod(decision.stamp, NANO)
        if self._velocity:
            self._drive(self._velocity, decision)
        message.input, message.mode = array("d", decision.input), int(decision.mode)
        message.energy, message.missing = decision.energy, decision.missing
        self._commands.publish(message)

    def _drive(self, velocity: VelocityCommand, decision: Decision) -> None:
        settings, header = self.settings, self._twist.header
        if decision.is_feedback:
            stamp = decision.stamp or int(self._now() * NANO)
            period = settings.period or _USUAL_PERIOD
            fields = velocity.follow(
                stamp, self._supervisor.state, decision.input, period, settings.max_velocity_lead
            )
        else:
            fields = velocity.stop()
        # A base controller drops a twist that looks old, as a stale measurement's stamp would.
        header.stamp = self._command.stamp if settings.lockstep else self.get_clock().now().to_msg()
        fill_twist(self._twist.twist, fields)
        self._twists.publish(self._twist if settings.stamped_twist else self._twist.twist)

    def _watch(self) -> None:
        supervisor, now = self._supervisor, self._now()
        if self._owes_command:
            self._finish_tick()
        elif (held := supervisor.watch(now)) and supervisor.share:
            self._send(held)
        condition = (supervisor.last.mode, supervisor.last.missing, supervisor.refused_share)
        if condition != self._reported or time.monotonic() - self._last_report >= _REPORT_SECONDS:
            entry = diagnostic_status(self._agent, supervisor.status(now))
            report = DiagnosticArray(status=[entry])
            report.header.stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(report)
            if condition != self._reported:
                self.get_logger().info(entry.message)
            self._reported, self._last_report = condition, time.monotonic()

    def finish(self) -> None:
        if self._supervisor.share:
            self._send(self._supervisor.hold(Mode.STOPPED, "shutting down"))
            time.sleep(_LINGER_SECONDS)


def main() -> None:
    run_node(ControllerNode)
