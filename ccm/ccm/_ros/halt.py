"""`ccm stop` and `ccm resume`. Each robot's own report confirms them."""

import sys
import time
from collections.abc import Sequence
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from ccm._fleet.table import by_number
from ccm._ros.console import Console, no_fleet, open_console
from ccm_core.internal import endpoints
from ccm_core.internal.ros import qos


class _Call:
    """A Trigger that is called as soon as its service appears."""

    def __init__(self, console: Console, service: str) -> None:
        self._client = console.node.create_client(Trigger, service)
        self._future: Any = None

    def is_pending(self) -> bool:
        if self._future is None and self._client.service_is_ready():
            self._future = self._client.call_async(Trigger.Request())
        return self._future is not None and not self._future.done()

    @property
    def is_answered(self) -> bool:
        return self._future is not None and bool(self._future.done())


def _send(console: Console, robots: Sequence[str], is_stop: bool) -> list[_Call]:
    if robots:
        service = endpoints.STOP if is_stop else endpoints.RESUME
        return [_Call(console, service.name(robot)) for robot in robots]
    # The topic needs no station. The station's service keeps the word for robots that come later.
    topic = endpoints.HALT
    console.node.create_publisher(Bool, topic.name(), qos(topic.delivery)).publish(
        Bool(data=is_stop)
    )
    return [_Call(console, (endpoints.FLEET_STOP if is_stop else endpoints.FLEET_RESUME).name())]


def halt(robots: Sequence[str], is_stop: bool) -> bool:
    """No names mean the whole fleet. Returns whether every robot that runs has confirmed."""
    console = open_console()
    calls, told = _send(console, robots, is_stop), set[str]()

    def has_confirmed(robot: str) -> bool:
        return robot in console.reports and (console.reports[robot].mode == "stopped") == is_stop

    def has_heard(robot: str) -> bool:
        """A resume of the fleet leaves a stop of the robot alone."""
        report = console.reports.get(robot)
        return has_confirmed(robot) or bool(report and report.reason == "stop of the robot")

    def is_done() -> bool:
        pending = [call.is_pending() for call in calls]
        for robot in by_number({*filter(has_confirmed, robots or console.reports)} - told):
            print(f"{robot} is {'stopped' if is_stop else 'free to move'}", flush=True)
            told.add(robot)
        if robots:
            return all(call.is_answered for call in calls) and all(map(has_confirmed, robots))
        is_heard = console.has_found_all() and bool(console.running() or calls[0].is_answered)
        return is_heard and not any(pending) and all(map(has_heard, console.running()))

    console.wait(is_done)
    running = set(robots) or console.running()
    if not (running or calls[0].is_answered):
        raise no_fleet()
    for robot in by_number(set(robots) or console.expected()):
        if not has_confirmed(robot):
            print(_complaint(console, robot, robot in running), file=sys.stderr)
    if not running:
        print(f"no robot is running; the station keeps the {'stop' if is_stop else 'resume'}")
    return all(map(has_confirmed, running))


def _complaint(console: Console, robot: str, is_wanted: bool) -> str:
    if (report := console.reports.get(robot)) is None:
        return f"{'error' if is_wanted else 'warning'}: {robot} did not answer"
    if report.mode == "stopped":
        return f"error: {robot} is still under a {report.reason}; `ccm resume {robot}` ends that"
    return (
        f"error: {robot} has NOT confirmed the stop; it was {report.mode} "
        f"{time.monotonic() - report.heard:.0f} s ago"
    )
