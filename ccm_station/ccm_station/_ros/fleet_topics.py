"""What the station's and the simulator's nodes send and wait for."""

from array import array
from collections.abc import Iterable
from typing import Any

from ccm_core.internal import Array, Endpoint, endpoints
from ccm_core.internal.ros import CcmNode, stamp_of
from ccm_model.internal import Indexing, Network
from ccm_msgs.msg import Reference


def sensor_topic(network: Network, agent: str) -> Endpoint:
    return endpoints.ODOMETRY if network.agents[agent].kind.type.drive else endpoints.MEASUREMENT


def twist_type(ends: Iterable[Any]) -> str | None:
    """The kind of twist that these publishers or subscribers use."""
    kinds = (endpoints.CMD_VEL.type, endpoints.BODY_VELOCITY.type)
    return next((end.topic_type for end in ends if end.topic_type in kinds), None)


def all_heard(publishers: Iterable[Any], listeners: int = 1) -> bool:
    return all(publisher.get_subscription_count() >= listeners for publisher in publishers)


class ReferencePublishers:
    def __init__(self, node: CcmNode[Any], network: Network) -> None:
        self.publishers = {
            name: node.publisher(endpoints.REFERENCE, name) for name in network.agents
        }
        self._indexing, self._message = Indexing(network), Reference()

    def publish(self, stamp: int, states: Array, inputs: Array) -> None:
        message = self._message
        message.stamp = stamp_of(stamp)
        for name, publisher in self.publishers.items():
            message.state = array("d", states[self._indexing.states[name]].tobytes())
            message.input = array("d", inputs[self._indexing.inputs[name]].tobytes())
            publisher.publish(message)
