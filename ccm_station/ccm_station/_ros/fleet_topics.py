"""What the station's and the simulator's nodes send and wait for."""

from collections.abc import Iterable
from typing import Any

from ccm_core.internal import Endpoint, endpoints
from ccm_model.internal import Network


def sensor_topic(network: Network, agent: str) -> Endpoint:
    return endpoints.ODOMETRY if network.agents[agent].kind.type.drive else endpoints.MEASUREMENT


def twist_type(ends: Iterable[Any]) -> str | None:
    """The kind of twist that these publishers or subscribers use."""
    kinds = (endpoints.CMD_VEL.type, endpoints.BODY_VELOCITY.type)
    return next((end.topic_type for end in ends if end.topic_type in kinds), None)


def all_heard(publishers: Iterable[Any], listeners: int = 1) -> bool:
    return all(publisher.get_subscription_count() >= listeners for publisher in publishers)
