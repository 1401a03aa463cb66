"""The topics by which a robot keeps to one station."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ccm_core.internal import endpoints, read_station
from ccm_core.internal.ros import CcmNode, station_message
from ccm_node_controller._supervisor.robot_loop import RobotLoop


class AllegiancePorts:
    def __init__(self, node: CcmNode[Any], loop: RobotLoop) -> None:
        self._loop, self._echoes = loop, node.publisher(endpoints.STATION_ECHO)
        node.subscribe(endpoints.STATION, "", self._hear)

    def _hear(self, message: Any) -> None:
        if echo := self._loop.on_station(read_station(message)):
            self._echoes.publish(station_message(echo))

    def news(self) -> list[str]:
        """What the robot's status must say of the stations, whatever its mode."""
        (own, other), exclusion = self._loop.stations(), self._loop.supervisor.exclusion
        ignored = [f"it keeps to its station ({own}), and ignores a second ({other})"] * bool(other)
        return [exclusion.text, *ignored] if exclusion else ignored

    def add_to(self, entry: DiagnosticStatus) -> None:
        entry.values.append(KeyValue(key="station", value=self._loop.stations()[0]))
        for text in self.news():
            entry.level = max(entry.level, DiagnosticStatus.WARN)
            if text not in entry.message:
                entry.message += f"{';' if ': ' in entry.message else ':'} {text}"
