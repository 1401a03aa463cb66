"""The services that stop and resume a whole fleet."""

from typing import Any

from std_msgs.msg import Bool, Empty

from ccm_core._interface import endpoints
from ccm_core._ros.node import CcmNode


class FleetStop:
    """The stop is latched, so that a robot which starts later receives it too."""

    def __init__(self, node: CcmNode[Any]) -> None:
        self._halt, self._release = map(node.publisher, (endpoints.HALT, endpoints.RELEASE))
        node.trigger(endpoints.FLEET_STOP, lambda: self.set_stop(True))
        node.trigger(endpoints.FLEET_RESUME, lambda: self.set_stop(False))

    def set_stop(self, is_stop: bool) -> str:
        self._halt.publish(Bool(data=is_stop))
        if not is_stop:
            self.end_protective_stops()
        count = self._halt.get_subscription_count()
        return f"{'stop' if is_stop else 'resume'} sent to {count} robots"

    def end_protective_stops(self) -> None:
        self._release.publish(Empty())
