"""Stopping and resuming a whole fleet, from its station or from an operator's command."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from std_msgs.msg import Bool, Empty

from ccm_core._errors import InputError, RunError
from ccm_core._interface import endpoints
from ccm_core._interface.stops import (
    FLEET_WIDE,
    LAST_COUNT,
    REPORT_KEY,
    StopEntry,
    StopKind,
    StopLedger,
    new_source,
    reported_stops,
    why_it_stands,
)
from ccm_core._ros.node import CcmNode, message_type, qos
from ccm_core._ros.signed_topic import publishers_of
from ccm_core._ros.stop_topics import POLL_SECONDS, StopTopics
from ccm_msgs.msg import StopRecord, Stops

_OPEN_SECONDS = 2.5  # for which a resume still ends older stops, as robots report once a second
_REPORT_LAG = 0.5  # s by which a robot's report of a protective stop may trail its progress report
_DEPTH = 1000  # diagnostics in the queue, which all robots share


class StopSender:
    """Publishes a ledger, latched, and repeats its gist on /ccm/halt and /ccm/release.

    Those two are for other programs. They have no order, so the ledger tells robots to ignore them.
    """

    def __init__(self, node: Any, fleet: str, robots: Sequence[str] = ()) -> None:
        """With `robots`, it speaks to those alone."""
        self._node, self.ledger = node, StopLedger(time.monotonic)
        self._message, self._published = Stops(robots=robots), self.ledger.summary()
        self._is_halting = False
        self._release, self._halt, self._stops = (
            node.create_publisher(message_type(t.type), t.name(fleet=fleet), qos(t.delivery))
            for t in (endpoints.RELEASE, endpoints.HALT, endpoints.STOPS)
        )
        self.source = " ".join((new_source(), *self._ids(self._halt)))
        """It names the publisher that repeats its stops, for a node that misses the ledger."""
        self.own: list[str] = []
        """The ids of its publishers on those two topics."""
        self.topics = StopTopics(node, fleet, self.ledger, self.publish)

    def poll(self) -> None:
        self.topics.poll()
        self.publish()

    def _ids(self, publisher: Any) -> list[str]:
        names = publishers_of(self._node, publisher.topic_name)
        return [gid for gid in names if names[gid] == self._node.get_fully_qualified_name()]

    def publish(self) -> None:
        if len(self.own) < 2:
            self.own = self._ids(self._halt) + self._ids(self._release)
        self.ledger.merge(StopEntry(gid, StopKind.PUBLISHER, ended=LAST_COUNT) for gid in self.own)
        if self._published == (summary := self.ledger.summary()):
            return
        self._published, self._message.records = (
            summary,
            [
                StopRecord(**entry._asdict() | {"kind": entry.kind.value})
                for entry in self.ledger.entries()
                if entry.kind in FLEET_WIDE or not entry.stands
            ],
        )
        self._stops.publish(self._message)
        if self._is_halting:
            self._say_whether_halted()

    def _say_whether_halted(self) -> None:
        if not self.ledger.standing(*FLEET_WIDE):
            self._is_halting = False
            self._halt.publish(Bool(data=False))

    def stop(self, owner: str) -> None:
        self.ledger.make(self.source, StopKind.FLEET, owner)
        self.publish()
        self._is_halting = True
        self._halt.publish(Bool(data=True))

    def announce_resume(self) -> None:
        """This also lets a plan go on that awaits a resume."""
        self._say_whether_halted()
        self._release.publish(Empty())


class FleetStop(StopSender):
    """The station's services. It keeps every stop of the fleet that it hears of, also from a
    robot, for robots that missed it or start later."""

    def __init__(self, node: CcmNode[Any]) -> None:
        super().__init__(node, node.fleet)
        self._message.is_from_station = True
        self._open_until, self._asked = -math.inf, dict[StopKind, float]()
        """When the last resume was asked for, by the kinds of stop that it ends."""
        topic = endpoints.DIAGNOSTICS
        node.create_subscription(
            message_type(topic.type),
            topic.name(fleet=node.fleet),
            self._on_reports,
            qos(endpoints.LATEST, _DEPTH),
        )
        node.trigger(endpoints.FLEET_STOP, self._serve_stop)
        node.trigger(endpoints.FLEET_RESUME, self._serve_resume)
        node.every(POLL_SECONDS, self.poll)

    def _on_reports(self, message: Any) -> None:
        pairs = (pair for entry in message.status for pair in entry.values)
        for text in (pair.value for pair in pairs if pair.key == REPORT_KEY):
            with suppress(InputError):
                self.ledger.merge(s for s in reported_stops(text) if s.kind is not StopKind.ROBOT)
                self._go_on_resuming()

    def _go_on_resuming(self) -> None:
        for kind, asked in self._asked.items() if time.monotonic() < self._open_until else ():
            self.ledger.end(self.ledger.made_by(asked, kind))

    def _resume(self, asked: float, lag: float = 0.0) -> None:
        self.ledger.end(filter(self.topics.may_end, self.ledger.made_by(asked, *FLEET_WIDE)))
        self._keep_open({StopKind.FLEET: asked, StopKind.PROTECTIVE: asked + lag})
        self.announce_resume()

    def _keep_open(self, asked: dict[StopKind, float]) -> None:
        self._asked, self._open_until = asked, time.monotonic() + _OPEN_SECONDS
        self._go_on_resuming()
        self.publish()

    def _reply(self, order: str) -> str:
        readers = self._node.get_subscriptions_info_by_topic(self._stops.topic_name)
        count = sum(end.node_namespace != self._node.get_namespace() for end in readers)
        return f"{order} sent to {count} robots"

    def _serve_stop(self) -> str:
        self.stop(endpoints.FLEET_STOP.name())
        return self._reply("stop")

    def _serve_resume(self) -> str:
        self._resume(self.topics.asked())
        if standing := self.ledger.standing(*FLEET_WIDE):
            raise RunError(why_it_stands(standing, "another resume"))
        return self._reply("resume")

    def set_stop(self, is_stop: bool) -> None:
        """For a simulator's events. It knows of a protective stop by a progress report."""
        self.stop("the simulator") if is_stop else self._resume(time.monotonic(), _REPORT_LAG)

    def end_protective_stops(self) -> None:
        self._keep_open({StopKind.PROTECTIVE: time.monotonic() + _REPORT_LAG})
        self._release.publish(Empty())
