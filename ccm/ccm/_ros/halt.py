"""`ccm stop` and `ccm resume`. Each robot's own report confirms them."""

import math
import sys
import time
from collections.abc import Sequence

from std_msgs.msg import Bool, Empty
from std_srvs.srv import Trigger

from ccm._fleet.table import by_number
from ccm._ros.call import Call
from ccm._ros.console import Console, open_console
from ccm_core.internal import endpoints
from ccm_core.internal.ros import qos

_REPEAT_SECONDS = 1.0  # for which a resume is repeated after a new subscriber appears


class _ResumePublisher:
    """Ends protective stops. It is not latched, or it would resume robots that start later."""

    def __init__(self, console: Console) -> None:
        topic, self._reached = endpoints.RELEASE, 0
        name = topic.name(fleet=console.fleet)
        self._publisher = console.node.create_publisher(Empty, name, qos(topic.delivery))
        self._sent = self._until = -math.inf

    def reach_newcomers(self) -> None:
        """Discovery is not mutual at once, so it is sent again for a while."""
        now, count = time.monotonic(), self._publisher.get_subscription_count()
        if count > self._reached:
            self._reached, self._until = count, now + _REPEAT_SECONDS
        if count and self._sent + _REPEAT_SECONDS / 4 < now < self._until:
            self._sent = now
            self._publisher.publish(Empty())


def _send(console: Console, robots: Sequence[str], is_stop: bool) -> list[Call]:
    if robots:
        service = endpoints.STOP if is_stop else endpoints.RESUME
        names = [service.name(robot, console.fleet) for robot in robots]
    else:
        # The topic needs no station. The station latches it for robots that come later.
        topic = endpoints.HALT
        console.node.create_publisher(
            Bool, topic.name(fleet=console.fleet), qos(topic.delivery)
        ).publish(Bool(data=is_stop))
        service = endpoints.FLEET_STOP if is_stop else endpoints.FLEET_RESUME
        names = [service.name(fleet=console.fleet)]
    # A second resume could undo a stop that came after the first.
    clients = (console.node.create_client(Trigger, name) for name in names)
    return [Call(client, Trigger.Request(), is_safe_to_repeat=is_stop) for client in clients]


def halt(fleet: str, robots: Sequence[str], is_stop: bool) -> bool:
    """No names mean the whole fleet. Returns whether every robot that runs has confirmed."""
    console = open_console(fleet)
    calls, told = _send(console, robots, is_stop), set[str]()

    release = None if robots or is_stop else _ResumePublisher(console)

    def has_confirmed(robot: str) -> bool:
        if (report := console.reports.get(robot)) is None:
            return False
        return bool(report.stops) if is_stop else not (report.stops or report.values.get("hold"))

    def has_heard(robot: str) -> bool:
        """A resume of the fleet leaves a stop of the robot alone."""
        report = console.reports.get(robot)
        return has_confirmed(robot) or bool(report and report.stops == ["robot"])

    def is_done() -> bool:
        for call in calls:
            call.send_if_due()
        if release:
            release.reach_newcomers()
        for robot in by_number({*filter(has_confirmed, robots or console.reports)} - told):
            print(f"{robot} is {'stopped' if is_stop else 'free to move'}", flush=True)
            told.add(robot)
        if robots:
            return all(call.is_answered for call in calls) and all(map(has_confirmed, robots))
        has_answer = calls[0].is_answered
        is_heard = console.has_found_all(has_answer) and bool(console.running() or has_answer)
        return is_heard and not calls[0].is_pending and all(map(has_heard, console.running()))

    console.wait(is_done)
    running = set(robots) or console.running()
    if not (running or calls[0].is_answered):
        raise console.no_fleet()
    for robot in by_number(set(robots) or console.expected()):
        if not has_confirmed(robot):
            print(_complaint(console, robot, robot in running, is_stop), file=sys.stderr)
    if not running:
        print(f"no robot is running; the station keeps the {'stop' if is_stop else 'resume'}")
    return all(map(has_confirmed, running))


def _complaint(console: Console, robot: str, is_wanted: bool, is_stop: bool) -> str:
    if (report := console.reports.get(robot)) is None:
        return f"{'error' if is_wanted else 'warning'}: {robot} did not answer"
    if report.stops:
        command = f"ccm resume {robot}" + f" --namespace {console.fleet}" * bool(console.fleet)
        return f"error: {robot} is still under a {report.reason}; `{command}` ends that"
    if not is_stop:
        return f"error: {robot} still holds in a protective stop, as {report.values.get('hold')}"
    return (
        f"error: {robot} has NOT confirmed the stop; it was {report.mode} "
        f"{time.monotonic() - report.heard:.0f} s ago"
    )
