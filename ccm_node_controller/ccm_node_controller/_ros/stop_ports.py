"""The topics and services that stop and resume a robot, and the saving of its stops and place."""

import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Empty

from ccm_core import RunError
from ccm_core.internal import FLEET_WIDE, StopKind, endpoints, why_it_stands
from ccm_core.internal.ros import (
    POLL_SECONDS,
    CcmNode,
    SignedMessage,
    SignedTopic,
    StopTopics,
    qos,
)
from ccm_node_controller._robot_stops import RobotStops
from ccm_node_controller._storage import MemoryFile, Storage
from ccm_node_controller._supervisor.causes import Cause
from ccm_node_controller._supervisor.robot_loop import RobotLoop

_SAVE_SECONDS = 0.25  # between savings of a place that changes, and between tries on a full disk
_LONGEST_DELAY = 60.0  # s; a message that seems older was stamped by a clock that differs


class StopPorts:
    def __init__(
        self, node: CcmNode[Any], loop: RobotLoop, storage: Storage, on_change: Callable[[], None]
    ) -> None:
        self._supervisor, self._on_change = loop.supervisor, on_change
        self._agent, self._warn = loop.supervisor.agent, node.get_logger().warning
        self._file = MemoryFile(storage.share_path, self._warn)
        self._stops = RobotStops(loop, time.monotonic, self._file.load())
        self.ledger = self._stops.ledger
        self._topics = StopTopics(node, node.fleet, self.ledger, self._apply, self._agent)
        node.trigger(endpoints.STOP, self._stop, self._agent)
        node.trigger(endpoints.RESUME, self._resume, self._agent)
        name, profile = endpoints.RELEASE.name(fleet=node.fleet), qos(endpoints.RELIABLE)
        self._releases = SignedTopic(node, Empty, name, [profile], self._on_release)
        node.every(POLL_SECONDS, self._poll)
        node.every(_SAVE_SECONDS, self._save)

    def _apply(self) -> None:
        self._stops.apply()
        self._save()
        self._on_change()

    def _poll(self) -> None:
        self._topics.poll()
        self._releases.drain()
        before = self.ledger.summary()
        self._stops.watch()
        if self.ledger.summary() != before:
            self._save()

    def _save(self) -> None:
        self._file.keep(self._stops.memory())

    def _on_release(self, said: SignedMessage) -> None:
        """It names no stop, so only its stamp can show that it is older than one."""
        if self.ledger.get(said.publisher):  # ccm's own, which has said in the ledger what it ends
            return
        self._stops.watch()
        age = time.time() - said.sent
        if any(
            stop.age < age < _LONGEST_DELAY for stop in self.ledger.standing(StopKind.PROTECTIVE)
        ):
            self._warn(
                f"ignored a release that was sent {age:.2g} s ago, before the protective stop"
            )
        else:
            self._stops.resume()

    def _stop(self) -> str:
        self._stops.stop(endpoints.STOP.name(self._agent))
        self._apply()
        return f"{self._agent} is stopped"

    def _resume(self) -> str:
        asked = self._topics.asked()
        self._stops.watch()
        self.ledger.end(filter(self._topics.may_end, self.ledger.made_by(asked)))
        self._apply()
        if standing := self.ledger.standing(*FLEET_WIDE, StopKind.ROBOT):
            raise RunError(f"{self._agent}: {why_it_stands(standing, 'another resume')}")
        if tripped := self._supervisor.safety.protective_stop:
            raise RunError(f"{self._agent} still {Cause.PROTECTIVE_STOP(tripped.text).text}")
        return f"{self._agent} is free to move"
