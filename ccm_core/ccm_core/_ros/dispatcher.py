"""A lean way to spin a node whose callbacks are plain functions.

rclpy's executor builds a new wait set, and a task, for every callback, which costs several times
a whole control step. This keeps one wait set and calls subscriptions and timers directly. It
leaves services and QoS events to the executor.
"""

import time
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy

_EXECUTOR_SECONDS = 1.0


class Dispatcher:
    """The node's `entity_changes` must grow whenever it makes or destroys an entity."""

    def __init__(self, node: Any, executor: Any) -> None:
        self._node, self._executor = node, executor
        self._seen_changes, self._executor_due = -1, 0.0

    def _rebuild(self) -> None:
        node, self._seen_changes = self._node, self._node.entity_changes
        self._subscriptions = list(node.subscriptions)
        self._timers = list(node.timers)
        self._services = list(node.services)
        self._wait_set = _rclpy.WaitSet(
            len(self._subscriptions),
            0,
            len(self._timers),
            0,
            len(self._services),
            0,
            node.context.handle,
        )

    def spin_once(self, timeout: float) -> None:
        node = self._node
        if self._seen_changes != node.entity_changes:
            self._rebuild()
        wait_set = self._wait_set
        wait_set.clear_entities()
        subscriptions = [(wait_set.add_subscription(s.handle), s) for s in self._subscriptions]
        timers = [(wait_set.add_timer(timer.handle), timer) for timer in self._timers]
        services = [wait_set.add_service(service.handle) for service in self._services]
        wait_set.wait(int(timeout * 1e9))
        for index, subscription in subscriptions:
            if wait_set.is_ready("subscription", index):
                if taken := subscription.handle.take_message(
                    subscription.msg_type, subscription.raw
                ):
                    subscription.callback(taken[0])
                if self._seen_changes != node.entity_changes:
                    return
        for index, timer in timers:
            if wait_set.is_ready("timer", index) and timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
                if self._seen_changes != node.entity_changes:
                    return
        if time.monotonic() > self._executor_due or any(
            wait_set.is_ready("service", index) for index in services
        ):
            self._executor_due = time.monotonic() + _EXECUTOR_SECONDS
            self._executor.spin_once(0)
