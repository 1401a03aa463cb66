"""A robot's ledger of stops, and what it remembers over a restart. The node and the virtual fleet
both run this."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ccm_core.internal import FLEET_WIDE, StopEntry, StopKind, StopLedger, new_source
from ccm_node_controller._estimation.origin import Place
from ccm_node_controller._supervisor.causes import Reason
from ccm_node_controller._supervisor.machine import StopScope
from ccm_node_controller._supervisor.robot_loop import RobotLoop

_KINDS = {StopScope.FLEET: FLEET_WIDE, StopScope.ROBOT: (StopKind.ROBOT,)}


class RobotMemory(NamedTuple):
    stops: tuple[StopEntry, ...] = ()
    """With those that have ended, so that a late message does not bring one back."""
    protective_stop: Reason | None = None
    place: Place | None = None


class RobotStops:
    """Keeps the state machine's stops in step with the ledger. Make it before the first share."""

    def __init__(self, loop: RobotLoop, clock: Callable[[], float], memory: RobotMemory) -> None:
        self._loop, self._supervisor, self._recalled = loop, loop.supervisor, memory
        self.ledger, self._own = StopLedger(clock), new_source()
        self._clock, self._started = clock, clock()
        self._latched: tuple[str, Reason] | None = None
        """The protective stop, after its source in the ledger."""
        self._supervisor.on_first_share = self._recall
        self.hear(memory.stops)

    def _recall(self) -> None:
        if driver := self._supervisor.driver:
            driver.placement.recall(self._recalled.place)
        if self._recalled.protective_stop:
            self._supervisor.trip(self._recalled.protective_stop)
            self.watch(self._clock() - self._started)  # a resume since the start can end it

    def memory(self) -> RobotMemory:
        supervisor, driver = self._supervisor, self._supervisor.driver
        stops = tuple(e for e in self.ledger.entries() if e.kind is not StopKind.PROTECTIVE)
        if supervisor.share is None:
            return self._recalled._replace(stops=stops)
        place = driver.placement.place(driver.is_lost) if driver else None
        return RobotMemory(stops, supervisor.safety.protective_stop, place)

    def hear(self, entries: Iterable[StopEntry]) -> None:
        self.ledger.merge(entries)
        self.apply()

    def stop(self, owner: str) -> None:
        """Stop this robot alone."""
        self.ledger.make(self._own, StopKind.ROBOT, owner)
        self.apply()

    def apply(self) -> None:
        """Act on the ledger's news."""
        self.watch()
        wanted = {scope: bool(self.ledger.standing(*kinds)) for scope, kinds in _KINDS.items()}
        for scope in sorted(wanted, key=wanted.__getitem__, reverse=True):  # stops come first
            if wanted[scope] != (scope in self._supervisor.safety.operator_stops):
                self._loop.set_stop(scope, wanted[scope])
        if self._latched and (entry := self.ledger.get(self._latched[0])) and not entry.stands:
            if entry.at_start and (driver := self._supervisor.driver) and driver.is_lost:
                driver.place_anew(None)
            self._latched = None  # so a resume that is refused does not act later
            self.resume()

    def resume(self) -> None:
        """End the protective stop, whichever it is, if nothing else stands against that."""
        self._loop.resume()
        self.watch()

    def watch(self, age: float = 0.0) -> None:
        """Enter a protective stop in the ledger. Call it often."""
        reason, latched = self._supervisor.safety.protective_stop, self._latched
        if latched and not (reason and reason.cause is latched[1].cause):
            self.ledger.end([StopEntry(latched[0], StopKind.PROTECTIVE, made=1)])
            self._latched = None
        if reason and not self._latched:
            self._latched = new_source(), reason
            source, owner = self._latched[0], self._supervisor.agent
            self.ledger.merge([StopEntry(source, StopKind.PROTECTIVE, owner, made=1, age=age)])
