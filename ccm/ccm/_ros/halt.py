"""`ccm stop` and `ccm resume`. Each robot's own report confirms them."""

import socket
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from std_srvs.srv import Trigger

from ccm._fleet.table import Report, by_number, printable
from ccm._ros.call import Call
from ccm._ros.console import open_console
from ccm_core.internal import FLEET_WIDE, StopEntry, StopKind, endpoints, why_it_stands
from ccm_core.internal.ros import StopSender, entries_of

_RELEASES = 3  # how often a resume is announced on the topics that keep no order
_RELEASE_SECONDS = 0.1  # after each


class _Order(ABC):
    """A stop or a resume, for some robots or, with no names, for the whole fleet."""

    noun: str
    outcome: str

    def __init__(self, fleet: str, robots: Sequence[str]) -> None:
        self.console, self.robots, self._told = open_console(fleet), robots, set[str]()
        self.sender = StopSender(self.console.node, fleet, robots)

    @abstractmethod
    def send(self) -> tuple[bool, bool]:
        """Send what is due. Returns whether those asked have answered, and whether one may yet."""

    @abstractmethod
    def has_heard(self, report: Report) -> bool: ...

    @abstractmethod
    def complaint(self, robot: str, report: Report) -> str:
        """Why the order has not had its outcome; empty if it has."""

    def _is_done(self) -> bool:
        console, reports = self.console, self.console.reports
        self.sender.poll()
        has_answer, is_pending = self.send()
        for robot in by_number({*(self.robots or reports)} & reports.keys() - self._told):
            if not self.complaint(robot, reports[robot]):
                print(f"{robot} is {self.outcome}", flush=True)
                self._told.add(robot)
        running = self.robots or console.running()
        is_found = self.robots or (console.has_found_all(has_answer) and (running or has_answer))
        is_heard = all(robot in reports and self.has_heard(reports[robot]) for robot in running)
        return bool(is_found) and is_heard and not is_pending

    def carry_out(self) -> bool:
        """Returns whether every robot that runs has confirmed it."""
        console = self.console
        console.wait(self._is_done)
        running, has_answer = set(self.robots) or console.running(), self.send()[0]
        if not (running or has_answer):
            raise console.no_fleet()
        problems = []
        for robot in by_number(set(self.robots) or console.expected()):
            if (report := console.reports.get(robot)) is None:
                level = "error" if robot in running else "warning"
                problems.append(f"{level}: {robot} did not answer")
            elif complaint := self.complaint(robot, report):
                problems.append(f"error: {robot} {complaint}")
        if not (self.robots or has_answer):
            problems.append(
                f"warning: no station answered, so no later robot hears of this {self.noun}"
            )
        for line in problems:
            print(printable(line), file=sys.stderr)
        if not running:
            print(f"no robot is running; the station keeps the {self.noun}")
        return not any(line.startswith("error") for line in problems)


class StopOrder(_Order):
    noun, outcome = "stop", "stopped"

    def __init__(self, fleet: str, robots: Sequence[str]) -> None:
        super().__init__(fleet, robots)
        if not robots:  # the topics need no station
            self.sender.stop(f"ccm stop on {socket.gethostname()}")
        names = [endpoints.STOP.name(robot, fleet) for robot in robots]
        self._calls = [
            Call(self.console.node.create_client(Trigger, name), Trigger.Request(), True)
            for name in names or [endpoints.FLEET_STOP.name(fleet=fleet)]
        ]

    def send(self) -> tuple[bool, bool]:
        for call in self._calls:
            call.send_if_due()
        return all(c.is_answered for c in self._calls), any(c.is_pending for c in self._calls)

    def has_heard(self, report: Report) -> bool:
        """An earlier stop does not count, since its owner may end it."""
        if self.robots:
            return "robot" in report.stops
        sources = [stop.source for stop in report.standing]
        return self.sender.source in sources if sources else bool(report.stops)

    def complaint(self, robot: str, report: Report) -> str:
        if not self.has_heard(report):
            ago = time.monotonic() - report.heard
            return f"has NOT confirmed the stop; it was {report.mode} {ago:.0f} s ago"
        restless = report.values.get("restless", "")
        return restless and f"has taken the stop, but may still be moving: {restless}"


class ResumeOrder(_Order):
    """It ends only stops that are older than itself, by name, so it may arrive late or twice."""

    noun, outcome = "resume", "free to move"

    def __init__(self, fleet: str, robots: Sequence[str], asked: float, at_start: bool) -> None:
        """`asked` is when the operator gave the command, by `time.monotonic`."""
        super().__init__(fleet, robots)
        self._asked, self._at_start = asked, at_start
        self._kinds = (*FLEET_WIDE, *[StopKind.ROBOT] * bool(robots))
        self._undecided: list[StopEntry] = []
        self._at_station: list[StopEntry] | None = None
        self.console.on_report, self.sender.topics.on_message = self._on_report, self._on_ledger

    def _on_report(self, robot: str, report: Report) -> None:
        if robot in self.robots or not self.robots:
            self.sender.ledger.merge(report.standing)

    def _on_ledger(self, message: Any) -> None:
        if message.is_from_station and not self.robots:
            self._at_station = entries_of(message)

    def _is_ended(self, stop: StopEntry) -> bool:
        known = self.sender.ledger.get(stop.source)
        return stop.stands and known is not None and known.ended >= stop.made

    def send(self) -> tuple[bool, bool]:
        ledger, topics = self.sender.ledger, self.sender.topics
        self._undecided = []
        for stop in ledger.made_by(self._asked, *self._kinds):
            if topics.may_end(stop):
                ledger.end([stop])
                if stop.kind is StopKind.PUBLISHER:
                    print(printable(f"ended the stop by {stop.maker}, which has left the network"))
            elif not topics.is_present(stop):
                self._undecided.append(stop)
        if not self._undecided:  # a robot keeps its protective stop while another stop stands
            ledger.end(ledger.made_by(self._asked, StopKind.PROTECTIVE), self._at_start)
        self.sender.publish()
        if (kept := self._at_station) is None:
            return False, bool(self._undecided)
        is_heard = any(entry.source in self.sender.own for entry in kept)
        has_answer = is_heard and not any(map(self._is_ended, kept))
        return has_answer, bool(self._undecided) or not has_answer

    def has_heard(self, report: Report) -> bool:
        return not any(map(self._is_ended, report.standing))

    def complaint(self, robot: str, report: Report) -> str:
        if not self.has_heard(report):
            return f"has NOT confirmed the resume; it was {report.mode}"
        if report.stops:
            name, fleet = f" {robot}" * ("robot" in report.stops), self.console.fleet
            command = f"`ccm resume{name}{f' --namespace {fleet}' * bool(fleet)}`"
            return f"is still stopped: {why_it_stands(report.standing, command)}"
        hold = report.values.get("hold", "")
        return hold and f"still holds in a protective stop, as {hold}"

    def carry_out(self) -> bool:
        is_confirmed = super().carry_out()
        if self.robots:
            return is_confirmed
        if is_confirmed and (standing := self.sender.ledger.standing(*FLEET_WIDE)):
            print(printable(f"warning: {why_it_stands(standing, '`ccm resume`')}"), file=sys.stderr)
        for _ in range(_RELEASES):
            self.sender.announce_resume()
            self.console.wait(self.sender.poll, _RELEASE_SECONDS)
        return is_confirmed
