"""The topics and services that stop and resume a robot."""

from collections.abc import Callable
from typing import Any

from ccm_core import InputError, RunError
from ccm_core.internal import endpoints
from ccm_core.internal.ros import CcmNode
from ccm_node_controller._storage import Storage
from ccm_node_controller._supervisor.causes import Cause
from ccm_node_controller._supervisor.machine import StopScope
from ccm_node_controller._supervisor.robot_loop import RobotLoop


class StopPorts:
    def __init__(
        self, node: CcmNode[Any], loop: RobotLoop, storage: Storage, on_change: Callable[[], None]
    ) -> None:
        self._node, self._loop, self._storage, self._on_change = node, loop, storage, on_change
        self._agent = agent = loop.supervisor.agent
        for scope in storage.load_stops():
            loop.supervisor.stop(scope)
        node.subscribe(endpoints.HALT, "", lambda said: self._set_stop(StopScope.FLEET, said.data))
        node.trigger(endpoints.STOP, self._stop, agent)
        node.trigger(endpoints.RESUME, self._resume, agent)
        node.subscribe(endpoints.RELEASE, "", lambda _: loop.resume())

    def _set_stop(self, scope: StopScope, is_stop: bool) -> None:
        if self._loop.set_stop(scope, is_stop):
            self._on_change()
            try:
                self._storage.save_stops(self._loop.supervisor.safety.stop_names)
            except InputError as error:
                self._node.get_logger().warning(f"a restart will not resume: {error}")

    def _stop(self) -> str:
        self._set_stop(StopScope.ROBOT, is_stop=True)
        return f"{self._agent} is stopped"

    def _resume(self) -> str:
        self._set_stop(StopScope.ROBOT, is_stop=False)
        self._loop.resume()
        if tripped := self._loop.supervisor.safety.protective_stop:
            raise RunError(f"{self._agent} still {Cause.PROTECTIVE_STOP(tripped.text).text}")
        return f"{self._agent} is free to move"
