"""Reading a Bool or an Empty together with the publisher that sent it.

Jazzy's rclpy leaves the publisher out of a message's info, so this calls rcl itself.
"""

import ctypes
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSProfile

_GID_BYTES = 16  # in a publisher's id
_PROCESS_DIGITS = 24  # of that id in hexadecimal, which DDS makes the same throughout a process
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # what the graph says until it has heard of a publisher's node

_take = ctypes.CDLL(rclpy_implementation.__file__).rcl_take
_take.argtypes = [ctypes.c_void_p] * 4


class _MessageInfo(ctypes.Structure):
    """rmw_message_info_t, with room to spare."""

    _fields_ = (
        ("sent", ctypes.c_int64),
        ("received", ctypes.c_int64),
        ("number", ctypes.c_int64),  # -1 if the middleware does not number messages
        ("reception_number", ctypes.c_int64),
        ("middleware", ctypes.c_char_p),
        ("gid", ctypes.c_uint8 * _GID_BYTES),
        ("spare", ctypes.c_uint8 * 256),
    )


class _Unserved(ReentrantCallbackGroup):  # type: ignore[misc]
    """Keeps rclpy's executor from taking a subscription's messages."""

    def can_execute(self, _entity: object) -> bool:
        return False


class SignedMessage(NamedTuple):
    data: bool
    publisher: str
    number: int
    """It grows with each message of this publisher."""
    sent: float
    """In s, by the publisher's system clock."""


def share_a_process(first: str, second: str) -> bool:
    return first[:_PROCESS_DIGITS] == second[:_PROCESS_DIGITS]


def publishers_of(node: Any, topic: str) -> dict[str, str]:
    """Each one's id and its node's full name, which is empty until that is discovered."""
    return {
        bytes(end.endpoint_gid[:_GID_BYTES]).hex(): (
            f"{end.node_namespace.rstrip('/')}/{end.node_name}" * (end.node_name != _UNNAMED)
        )
        for end in node.get_publishers_info_by_topic(topic)
    }


class SignedTopic:
    """A `Dispatcher` delivers each message at once. With an executor, call `drain` often."""

    def __init__(
        self,
        node: Any,
        kind: Any,
        name: str,
        profiles: Iterable[QoSProfile],
        callback: Callable[[SignedMessage], None],
    ) -> None:
        """A message comes once for each of the `profiles` that matches its publisher's."""
        self._callback, self._data, self._info = callback, ctypes.c_bool(), _MessageInfo()
        self._group = _Unserved()
        options = {
            "callback_group": self._group,
            # Else rclpy warns that a publisher is not heard, though another profile suits it.
            "event_callbacks": SubscriptionEventCallbacks(use_default_callbacks=False),
        }
        self._readers = [
            node.create_subscription(kind, name, lambda _: None, profile, **options)
            for profile in profiles
        ]
        for reader in self._readers:
            reader.drain = self.drain
        self.name = str(self._readers[0].topic_name)

    def drain(self) -> None:
        data, info = self._data, self._info
        for reader in self._readers:
            while not _take(reader.handle.pointer, ctypes.byref(data), ctypes.byref(info), None):
                number = info.number if info.number > 0 else info.sent
                said = SignedMessage(data.value, bytes(info.gid).hex(), number, info.sent * 1e-9)
                self._callback(said)
