"""Helpers for the topics of the station's and the simulator's nodes."""

from collections.abc import Iterable
from typing import Any

from ccm_core.internal import Endpoint, endpoints
from ccm_model.internal import Network


def sensor_topic(network: Network, agent: str) -> Endpoint:
    return endpoints.ODOMETRY if network.agents[agent].kind.type.drive else endpoints.MEASUREMENT


def all_heard(publishers: Iterable[Any], listeners: int = 1) -> bool:
    return all(publisher.get_subscription_count() >= listeners for publisher in publishers)
