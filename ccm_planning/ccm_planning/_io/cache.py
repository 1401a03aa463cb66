"""Caching what is parsed from a network's files, so that each is parsed once."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

from ccm_model.internal import Network

T = TypeVar("T")


def once(network: Network, origin: str, key: Hashable, make: Callable[[], T]) -> T:
    whole = origin, network.files[origin], key
    if whole not in network.parsed:
        network.parsed[whole] = make()
    return cast(T, network.parsed[whole])
