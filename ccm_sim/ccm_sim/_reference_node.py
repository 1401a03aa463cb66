"""The reference node: the model's references and the markers, for Gazebo and real robots."""

from functools import partial
from typing import Any

from ccm_core import _graph
from ccm_core._ros.node import NANO, CcmNode, run
from ccm_sim._fleet_topics import ReferencePublishers
from ccm_sim._markers import Markers
from ccm_sim._references import check_duration, references_of
from ccm_sim._settings import ReferenceSettings
from ccm_synthesis._model.reader import network_from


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
                _graph.COMMAND, name, partial(self._on_command, name), delivery=_graph.LATEST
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
    run(ReferenceNode)
