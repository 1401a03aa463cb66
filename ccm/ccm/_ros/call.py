"""Calling a service whose reply may be lost.

A server that has not yet discovered a new client's reader acts on the request, and drops the reply.
"""

import math
import time
from typing import Any

_REPEAT_SECONDS = 1.0  # with no reply, after which a request is sent again


class Call:
    """Sent once the service appears, and again until it is answered if it `is_safe_to_repeat`."""

    def __init__(self, client: Any, request: Any, is_safe_to_repeat: bool) -> None:
        self._client, self._request = client, request
        self._interval = _REPEAT_SECONDS if is_safe_to_repeat else math.inf
        self._replies: list[Any] = []
        self._due = -math.inf

    def send_if_due(self) -> None:
        now = time.monotonic()
        if now >= self._due and not self.is_answered and self._client.service_is_ready():
            self._replies.append(self._client.call_async(self._request))
            self._due = now + self._interval

    @property
    def is_answered(self) -> bool:
        return any(reply.done() for reply in self._replies)

    @property
    def is_pending(self) -> bool:
        return bool(self._replies) and not self.is_answered
