"""The topics on which a station's node says that it runs, and finds out whether it may."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ccm_core._errors import RunError, shorten
from ccm_core._interface import endpoints
from ccm_core._plan.stations import (
    BEAT_SECONDS,
    DESIGN_ROLE,
    Allegiance,
    Candidacy,
    Election,
    Station,
    own_station,
    read_station,
)
from ccm_core._ros.node import CcmNode
from ccm_msgs import msg


def station_message(node: Station) -> Any:
    return msg.Station(**node._asdict())


class StationPorts:
    """Make it first, so that discovery goes on while the node loads its model.

    The node publishes nothing for a robot until `on_admitted`. It ends with a `RunError` if it
    must give way to another station. One that has no roles only waits for the outcome.
    """

    def __init__(
        self, node: CcmNode[Any], *roles: str, on_admitted: Callable[[], None] = lambda: None
    ) -> None:
        self._node, self._on_admitted = node, on_admitted
        self._election = Election(own_station(*roles), time.monotonic())
        self.id, self.is_admitted = self._election.own.id, not self._election.own.claims
        self._allegiance = Allegiance[Callable[[], None]]()
        self._strangers: set[str] = set()
        self._follow(self._election.own._replace(is_admitted=True), time.monotonic())
        self._publisher = node.publisher(endpoints.STATION) if roles else None
        if self.is_admitted:
            on_admitted()
            return
        topics = (endpoints.STATION, endpoints.STATION_ECHO) if roles else (endpoints.STATION,)
        self._subscriptions = [node.subscribe(topic, "", self._hear) for topic in topics]
        self._timer = node.every(BEAT_SECONDS, self._beat)

    def describe(self, model: str, robots: Iterable[str] = ()) -> None:
        self._election.own = self._election.own._replace(model=model, robots=list(robots))
        self._strangers -= {*self._election.own.robots}

    def obeys(self, station: str) -> bool:
        return self._allegiance.obeys(station, time.monotonic())

    def when_obeyed(self, station: str, action: Callable[[], None]) -> None:
        """Act on a latched message, now or once its station is this node's partner."""
        if self._allegiance.offer(station, action, time.monotonic()):
            action()

    def _hear(self, message: Any) -> None:
        heard, own, now = read_station(message), self._election.own, time.monotonic()
        self._election.hear(heard, now)
        if heard.robot and heard.id == own.id:
            self._name_if_stranger(heard.robot, now)
        elif not (heard.robot or heard.is_rival_of(own)):
            self._follow(heard, now)

    def _follow(self, node: Station, now: float) -> None:
        if action := self._allegiance.hear(node, now):
            action()

    def _name_if_stranger(self, robot: str, now: float) -> None:
        lacking, own = self._allegiance.model_without(robot, now), self._election.own
        is_own = isinstance(lacking, Station) and {*lacking.roles} == {*own.roles}
        if is_own and robot not in self._strangers and robot not in own.robots:
            self._strangers.add(robot)
            self._node.get_logger().warning(
                f"the robot {shorten(robot)} runs, but is not in the model {own.model}, "
                "so it is given nothing to do"
            )

    def _beat(self) -> None:
        election, now, node = self._election, time.monotonic(), self._node
        outcome = election.look(now)
        if self._publisher:
            if outcome is Candidacy.REFUSED:
                raise RunError(self._refusal())
            self._follow(election.own._replace(is_admitted=True), now)
            self._publisher.publish(station_message(election.own))
        if outcome is Candidacy.ADMITTED and not self.is_admitted:
            self.is_admitted = True
            if not self._publisher:
                node.destroy_timer(self._timer)
                node.destroy_subscription(self._subscriptions[0])
            self._on_admitted()

    def _refusal(self) -> str:
        senior, fleet = self._election.senior, self._node.fleet
        assert senior is not None
        change = "change its model with `ccm change`, " * (DESIGN_ROLE in senior.claims)
        return (
            f"another station already commands the fleet{f' {fleet}' * bool(fleet)}: {senior}. "
            f"This one {'gives way' if self.is_admitted else 'is refused'}. End that one first, "
            f"{change}or give another fleet its own --namespace"
        )
