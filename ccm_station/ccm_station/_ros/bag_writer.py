"""Writing a rosbag2 with MCAP storage."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from ccm_core import InputError
from ccm_core.internal import check_new_folder, endpoints
from ccm_core.internal.ros import NANO, qos


def _offered_qos(is_latched: bool) -> Any:
    """What ccm's own publishers offer, and so what rosbag2 offers when it plays the topic."""
    from rosbags import interfaces as bag

    profile = qos(endpoints.LATCHED if is_latched else endpoints.RELIABLE)
    never = bag.QosTime(*divmod(2**63 - 1, NANO))
    return bag.Qos(
        history=bag.QosHistory.KEEP_LAST,
        depth=profile.depth,
        reliability=bag.QosReliability[profile.reliability.name],
        durability=bag.QosDurability[profile.durability.name],
        deadline=never,
        lifespan=never,
        liveliness=bag.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=never,
        avoid_ros_namespace_conventions=False,
    )


class BagWriter:
    def __init__(self, folder: str) -> None:
        try:
            from rosbags.rosbag2 import StoragePlugin, Writer

            from ccm_station._recording.bag_types import own_types
        except ImportError:
            raise InputError("recording needs rosbags: pip install rosbags") from None
        check_new_folder(folder)
        self._store = own_types()
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._is_open, self.written = False, 0

    def topic(self, name: str, kind: str, is_latched: bool = False) -> Callable[[bytes], None]:
        """A function that writes this topic's serialised messages. The first opens the bag."""
        if not self._is_open:
            self._writer.open()
            self._is_open = True
        about = {"typestore": self._store, "offered_qos_profiles": [_offered_qos(is_latched)]}
        connection = cache(lambda: self._writer.add_connection(name, kind, **about))

        def write(data: bytes) -> None:
            self._writer.write(connection(), time.time_ns(), data)
            self.written += 1

        return write

    def close(self) -> None:
        if self._is_open:
            self._writer.close()
