"""The reference node: the station of a real fleet, with its references, stop and markers."""

import math
import time

from ccm_core import Design
from ccm_core.internal import PLAN_ROLE, content_of, is_reset
from ccm_core.internal.ros import NANO, CcmNode, FleetStop, StationPorts, run_node
from ccm_planning.internal import network_from
from ccm_station._coordinator.coordinator import Coordinator
from ccm_station._coordinator.served import trajectory_of
from ccm_station._ros.markers import Markers
from ccm_station._ros.plan_ports import PlanPorts
from ccm_station._settings import ReferenceSettings

_LINGER_SECONDS = 0.5  # for which the node runs on after the plan has finished
_PATIENCE_SECONDS = 30.0  # for which a halted plan may outlast the `duration`


class ReferenceNode(CcmNode[ReferenceSettings]):
    def __init__(self) -> None:
        super().__init__("reference", ReferenceSettings, "/ccm")
        settings = self.settings
        if not settings.publish_references:
            self._markers = Markers(self, network_from(settings.model, settings.design))
            StationPorts(self, on_admitted=self._serve_stop)
            return
        station = StationPorts(self, PLAN_ROLE, on_admitted=self._open)
        network = network_from(settings.model, settings.design)
        station.describe(network.name, network.agents)
        self._markers = Markers(self, network)
        trajectory = trajectory_of(network, settings.duration)
        design_id = content_of(Design.load(settings.design)).design_id if settings.design else ""
        self._coordinator = Coordinator(trajectory, self.get_logger().info, design_id)
        self._coordinator.awaits_design = settings.await_design
        self._uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self._ports = PlanPorts(self, station, self._coordinator, lambda: self._elapsed)
        self._elapsed, self._last = 0.0, math.nan
        """The seconds that have passed, with the jumps of the clock left out."""
        self._began = self._moved = self._finished = math.inf

    def _serve_stop(self) -> None:
        FleetStop(self)

    def _open(self) -> None:
        self._serve_stop()
        self.every(self.settings.period, self._publish)
        robots = ", ".join(self._coordinator.trajectory.network.agents)
        self.get_logger().info(f"waiting for the measurements of {robots}")

    def _publish(self) -> None:
        stamp, last = self.get_clock().now().nanoseconds, self._last
        self._last = now = stamp / NANO if self._uses_sim_time else time.monotonic()
        if now < last and is_reset(last, now):
            self._coordinator.restart()
            self._began = self._moved = self._finished = math.inf
        elif 0 <= now - last <= 1 + 2 * self.settings.period:
            self._elapsed += now - last
        self._ports.tick(stamp)
        self._markers.follow(self._ports)
        if ending := self._ending():
            self.get_logger().info(ending)
            self.exit_status = 0

    def _ending(self) -> str:
        """With a `duration`, the node does not wait for ever."""
        plan, now, duration = self._coordinator.plan, self._elapsed, self.settings.duration
        if not plan.run_id:
            return ""
        self._began = min(self._began, now)
        self._moved = now if plan.pace else min(self._moved, now)
        self._finished = min(self._finished, now) if plan.is_finished else math.inf
        if self._coordinator.expects_requests(now - self._began):
            return ""
        if now - self._finished > _LINGER_SECONDS:
            return "the reference has ended"
        if 0 < duration < now - self._began and now - self._moved > _PATIENCE_SECONDS:
            return f"the duration is over, with the plan halted at t = {plan.progress:.1f} s"
        return ""


def main() -> None:
    run_node(ReferenceNode)
