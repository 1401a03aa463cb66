"""The node through which an operator's commands watch a running fleet."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor

from ccm._fleet.table import Report, printable
from ccm._last_steps import LAST_STEPS
from ccm_core import InputError, RunError
from ccm_core.internal import REPORT_KEY, Plan, endpoints, read_plan, reported_stops
from ccm_core.internal.ros import leave_ros, making_a_node, message_type, qos, start_ros

_PATIENCE_SECONDS = 8.0  # the longest wait for an answer
_DEPTH = 1000  # diagnostics in the queue, which all robots share
_QUIET_SECONDS = 3.5
"""Fast DDS announces each process every 3 s. Until then, one that is not heard may still exist."""
_QUIET_SECONDS_WITH_A_STATION = 0.5
"""Enough once the station has answered and listed its robots."""
_PREFIX = "ccm: "


class Console:
    def __init__(self, node: Any, fleet: str) -> None:
        self.node, self.fleet, self._executor = node, fleet, SingleThreadedExecutor()
        self._executor.add_node(node)
        self.reports: dict[str, Report] = {}
        self.on_report: Callable[[str, Report], None] = lambda *_: None
        self._known: set[str] = set()
        self._changed = time.monotonic()
        self.plan: tuple[float, Plan] | None = None
        """The latest from the station, after the time at which it came."""
        topic = endpoints.PLAN
        node.create_subscription(
            message_type(topic.type), topic.name(fleet=fleet), self._hear_plan, qos(topic.delivery)
        )
        topic = endpoints.DIAGNOSTICS
        node.create_subscription(
            message_type(topic.type),
            topic.name(fleet=fleet),
            self._hear,
            qos(endpoints.LATEST, _DEPTH),
        )

    def _hear_plan(self, message: Any) -> None:
        self.plan = time.monotonic(), read_plan(message)

    def _hear(self, message: Any) -> None:
        for entry in message.status:
            if entry.name.startswith(_PREFIX):
                values = {pair.key: printable(pair.value) for pair in entry.values}
                reason = printable(entry.message.partition(": ")[2])
                robot, standing = printable(entry.hardware_id), []
                with suppress(InputError):
                    standing = reported_stops(values.get(REPORT_KEY, "[]"))
                self.reports[robot] = report = Report(time.monotonic(), reason, values, standing)
                self.on_report(robot, report)

    def _publishing(self, topic: endpoints.Endpoint) -> set[str]:
        """The robots for which some node publishes this topic."""
        found = self.node.get_topic_names_and_types()
        robots = {name.split("/")[-2] for name, types in found if topic.type in types} - {""}
        return {r for r in robots if self.node.count_publishers(topic.name(r, self.fleet))}

    def running(self) -> set[str]:
        """The robots whose controllers are on the network."""
        return self._publishing(endpoints.COMMAND) | self.reports.keys()

    def expected(self) -> set[str]:
        """Those, and the robots for which a station has a share."""
        return self.running() | self._publishing(endpoints.METRIC)

    def has_found_all(self, has_answer: bool) -> bool:
        """Whether every robot that is expected has reported, and no other has appeared lately.

        `has_answer` says that the station has given what the command wants of it. Its list of
        robots is no sign of that, since its nodes and services are discovered one by one.
        """
        if (known := self.expected()) != self._known:
            self._known, self._changed = known, time.monotonic()
        has_station = has_answer and self._publishing(endpoints.METRIC)
        quiet = _QUIET_SECONDS_WITH_A_STATION if has_station else _QUIET_SECONDS
        return time.monotonic() - self._changed > quiet and known <= self.reports.keys()

    def wait(self, is_done: Callable[[], object], seconds: float = _PATIENCE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            self._executor.spin_once(0.02)

    def no_fleet(self, whom: str = "robot or station") -> RunError:
        place = f"on ROS_DOMAIN_ID={os.environ.get('ROS_DOMAIN_ID') or 0}"
        place += f" under {self.fleet}" if self.fleet else ""
        others = {
            name.rsplit("/", 2)[0] or "/"
            for name, types in self.node.get_topic_names_and_types()
            if endpoints.COMMAND.type in types
        } - {self.fleet or "/"}
        advice = f"there are fleets under --namespace {', '.join(sorted(others))}"
        return RunError(
            f"no {whom} answered {place}; {advice if others else '`ccm doctor` checks discovery'}"
        )


def open_console(fleet: str) -> Console:
    """It stays open until the command ends."""
    start_ros([])
    with making_a_node():
        node = rclpy.create_node(
            f"console_{os.getpid()}", namespace=f"{fleet}/ccm", start_parameter_services=False
        )
    LAST_STEPS.append(partial(leave_ros, node))
    return Console(node, fleet)
