"""The reference node: the model's references and the markers, for Gazebo and real robots."""

from functools import partial
from typing import Any

from ccm_core.internal import endpoints
from ccm_core.internal.ros import NANO, CcmNode, run_node
from ccm_model.internal import network_from
from ccm_station._references.references import check_duration, references_of
from ccm_station._ros.fleet_topics import ReferencePublishers
from ccm_station._ros.markers import Markers
from ccm_station._settings import ReferenceSettings


class ReferenceNode(CcmNode[ReferenceSettings]):
    """The reference's time starts once every robot's controller has a share and has been heard."""

    def __init__(self) -> None:
        super().__init__("reference", ReferenceSettings, "/ccm")
        settings = self.settings
        network = network_from(settings.model, settings.design)
        Markers(self, network)
        if not settings.publish_references:
            return
        self._references = references_of(network, settings.duration)
        if settings.duration:
            check_duration(self._references, settings.duration)
        self._targets = ReferencePublishers(self, network)
        self._awaited = {
            name: self.subscribe(
                endpoints.COMMAND, name, partial(self._on_command, name), delivery=endpoints.LATEST
            )
            for name in network.agents
        }
        self._elapsed, self._last = 0, 0
        self.every(settings.period, self._publish)
        self.get_logger().info(f"waiting for the measurements of {', '.join(self._awaited)}")

    def _on_command(self, name: str, message: Any) -> None:
        if name in self._awaited and (message.stamp.sec or message.stamp.nanosec):
            self.destroy_subscription(self._awaited.pop(name))
            if not self._awaited:
                self.get_logger().info("the robots are moving")

    def _publish(self) -> None:
        now, last = self.get_clock().now().nanoseconds, self._last
        self._last = now
        if self._awaited:
            return
        if now < last and self.get_parameter("use_sim_time").value:
            self._elapsed = 0  # the simulation was reset
        elif 0 <= now - last <= (1 + 2 * self.settings.period) * NANO:  # more is a clock's jump
            self._elapsed += now - last
        if self._elapsed > (self.settings.duration or self._references.end) * NANO:
            self.get_logger().info("the reference has ended")
            self.exit_status = 0
            return
        self._targets.publish(now, *self._references.at(self._elapsed / NANO))


def main() -> None:
    run_node(ReferenceNode)
