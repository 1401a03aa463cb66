"""A lean way to spin a node whose callbacks are plain functions.

rclpy's executor builds a new wait set, and a task, for every callback, which costs several times
a whole control step. This keeps one wait set and calls subscriptions and timers directly. It
leaves services and QoS events to the executor, and everything if rclpy lacks a private call.

rclpy's events executor is as fast. But it keeps a destroyed publisher alive until its next turn, so
`cmd_vel` could not change its type, and it cannot be spun from inside a service's callback.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

_EXECUTOR_SECONDS = 1.0  # between turns of the executor, which QoS events wait for
_Call = tuple[Callable[..., object], tuple[Any, ...]]


class Dispatcher:
    """The node's `entity_changes` must grow whenever it makes or destroys an entity.

    With no `executor` it serves only topics and timers, as a service's callback may need.
    """

    def __init__(self, node: Any, executor: Any) -> None:
        self._node, self._executor = node, executor
        self._seen_changes, self._executor_due, self._is_lean = -1, 0.0, True
        before = node.entity_changes
        node.destroy_timer(node.create_timer(_EXECUTOR_SECONDS, lambda: None))
        if node.entity_changes < before + 2:
            self._fall_back("it does not call _wake_executor")

    def _fall_back(self, cause: object) -> None:
        self._is_lean = False
        self._node.get_logger().warning(
            f"this rclpy lacks a private call that ccm uses ({cause}), "
            "so its own executor runs the node, which is slower"
        )

    def _rebuild(self) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        node, self._seen_changes = self._node, self._node.entity_changes
        self._subscriptions = list(node.subscriptions)
        self._timers = list(node.timers)
        self._services = list(node.services) if self._executor else []
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions),
            0,
            len(self._timers),
            0,
            len(self._services),
            0,
            node.context.handle,
        )

    def _due_calls(self, timeout: float) -> Iterator[_Call]:
        """The caller makes the calls, so that a callback's error is never taken for rclpy's."""
        try:
            if self._seen_changes != self._node.entity_changes:
                self._rebuild()
            wait_set = self._wait_set
            wait_set.clear_entities()
            subscriptions = [(wait_set.add_subscription(s.handle), s) for s in self._subscriptions]
            timers = [(wait_set.add_timer(timer.handle), timer) for timer in self._timers]
            services = [wait_set.add_service(service.handle) for service in self._services]
            wait_set.wait(int(timeout * 1e9))
            for index, subscription in subscriptions:
                if not wait_set.is_ready("subscription", index):
                    continue
                if drain := getattr(subscription, "drain", None):  # it takes its own messages
                    yield drain, ()
                elif taken := subscription.handle.take_message(
                    subscription.msg_type, subscription.raw
                ):
                    yield subscription.callback, (taken[0],)
            for index, timer in timers:
                if wait_set.is_ready("timer", index) and timer.is_ready():
                    timer.handle.call_timer()
                    yield timer.callback, ()
            is_called = any(wait_set.is_ready("service", index) for index in services)
            if self._executor and (is_called or time.monotonic() > self._executor_due):
                self._executor_due = time.monotonic() + _EXECUTOR_SECONDS
                yield self._executor.spin_once, (0,)
        except (ImportError, AttributeError, TypeError) as error:
            self._fall_back(error)

    def spin_once(self, timeout: float) -> None:
        if not self._is_lean:
            self._executor.spin_once(timeout) if self._executor else time.sleep(timeout)
            return
        for callback, arguments in self._due_calls(timeout):
            callback(*arguments)
            if self._seen_changes != self._node.entity_changes:
                return
