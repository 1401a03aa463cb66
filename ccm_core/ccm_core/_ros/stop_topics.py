"""The topics that feed a ledger of stops."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

from ccm_core._interface import endpoints
from ccm_core._interface.stops import LONG_AGO, StopEntry, StopKind, StopLedger
from ccm_core._ros.node import qos
from ccm_core._ros.signed_topic import SignedMessage, SignedTopic, publishers_of, share_a_process
from ccm_msgs.msg import Stops

POLL_SECONDS = 0.05  # between calls of `StopTopics.poll`
_DEPTH = 100  # messages in a queue, which all the publishers of a topic share
_QUIET_SECONDS = 3.5  # in which discovery finds any publisher, as Fast DDS announces each every 3 s
_STALL_SECONDS = 1.0  # between polls, past which a request may have waited behind a later stop
_BACKLOG_SECONDS = 0.2  # in which such requests have all been served
_LATCHED = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# No one profile gets both a latched message and those of a volatile or best-effort publisher.
_ANY_QOS = (_LATCHED, qos(endpoints.RELIABLE, _DEPTH), qos(endpoints.LATEST, _DEPTH))


def entries_of(message: Any) -> list[StopEntry]:
    """A stop of an unknown kind stops the fleet, and one of an unknown age is taken to be new."""
    kinds = {kind.value: kind for kind in StopKind}
    return [
        StopEntry(
            record.source,
            kinds.get(record.kind, StopKind.FLEET),
            record.owner,
            max(record.made, 0),
            max(record.ended, 0),
            record.age if 0 <= record.age <= LONG_AGO else 0.0,
            record.at_start,
        )
        for record in message.records
    ]


class StopTopics:
    """Hears /ccm/halt and /ccm/stops. The ledger must run on `time.monotonic`."""

    def __init__(
        self,
        node: Any,
        fleet: str,
        ledger: StopLedger,
        on_news: Callable[[], None],
        robot: str = "",
    ) -> None:
        self._node, self._ledger, self._on_news, self._robot = node, ledger, on_news, robot
        self._opened = self._polled = self._before_stall = time.monotonic()
        self._stalled_until = 0.0
        self._heard: set[str] = set()
        """The publishers whose stops this node has heard for itself."""
        self.on_message: Callable[[Any], None] = lambda _: None
        """Told of each message on /ccm/stops."""
        name = endpoints.HALT.name(fleet=fleet)
        self._halts = SignedTopic(node, Bool, name, _ANY_QOS, self._on_halt)
        node.create_subscription(Stops, endpoints.STOPS.name(fleet=fleet), self._on_stops, _LATCHED)

    def _on_stops(self, message: Any) -> None:
        self.on_message(message)
        if not message.robots or self._robot in message.robots:
            self._ledger.merge(entries_of(message))
            self._on_news()

    def _on_halt(self, said: SignedMessage) -> None:
        ledger, before = self._ledger, self._ledger.get(said.publisher)
        ledger.hear_publisher(said.publisher, said.number, said.data)
        if said.data:
            self._heard.add(said.publisher)
        elif before is None:
            self._end_predecessors(said.publisher)
        after = ledger.get(said.publisher)
        if not (before and after) or before.stands != after.stands:
            self._on_news()

    def _end_predecessors(self, publisher: str) -> None:
        """A node that makes a new publisher for each message still ends its own stop."""
        stops = self._ledger.standing(StopKind.PUBLISHER)
        if stops := [stop for stop in stops if share_a_process(stop.source, publisher)]:
            present = publishers_of(self._node, self._halts.name)
            gone = [stop for stop in stops if stop.source not in present]
            name = present.get(publisher, "")
            self._ledger.end(
                stop for stop in gone if not (name and stop.owner) or name == stop.owner
            )

    def poll(self) -> None:
        now = time.monotonic()
        if now - self._polled > _STALL_SECONDS:
            self._before_stall, self._stalled_until = self._polled, now + _BACKLOG_SECONDS
        self._polled = now
        self._halts.drain()
        if stops := [s for s in self._ledger.standing(StopKind.PUBLISHER) if not s.owner]:
            present = publishers_of(self._node, self._halts.name)
            if named := [
                s._replace(owner=present[s.source]) for s in stops if present.get(s.source)
            ]:
                self._ledger.merge(named)
                self._on_news()

    def asked(self) -> float:
        """When a request that is served now was sent, unless the network delayed it."""
        self.poll()
        return self._before_stall if self._polled < self._stalled_until else time.monotonic()

    def is_present(self, stop: StopEntry) -> bool:
        """Whether this is the stop of a publisher that still runs, and that alone may end it."""
        return stop.source in publishers_of(self._node, self._halts.name)

    def _is_repeat(self, stop: StopEntry) -> bool:
        """Whether its publisher only repeats a `StopSender`'s stops, whose source then names it."""
        sources = (e.source for e in self._ledger.entries() if e.kind is StopKind.FLEET)
        return any(stop.source in source.split()[1:] for source in sources)

    def may_end(self, stop: StopEntry) -> bool:
        """Whether an operator may. A publisher that this node has not found may yet run."""
        if stop.kind is not StopKind.PUBLISHER or self._is_repeat(stop):
            return True
        is_quiet = min(stop.age, time.monotonic() - self._opened) > _QUIET_SECONDS
        return (is_quiet or stop.source in self._heard) and not self.is_present(stop)
