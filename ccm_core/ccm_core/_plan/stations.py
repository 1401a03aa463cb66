"""One station commands a fleet: whom a robot keeps to, and which of two stations gives way.

A station is the nodes that were started together. Each fills some roles, and a role has one
holder. Nodes that were started apart work together if their roles differ.
"""

import math
import os
import re
import secrets
import socket
import time
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, TypeVar

T = TypeVar("T")
DESIGN_ROLE = "design"  # serves the shares
PLAN_ROLE = "plan"  # sends the references
PLANT_ROLE = "plant"  # simulates the robots
BEAT_SECONDS = 0.2  # between a node's announcements
ECHO_SECONDS = 1.0  # between a robot's echoes of each node, while it hears no rival
_LEASE_SECONDS = 2.0  # of silence, after which a node has lost its roles
_FOLLOWER_SECONDS = 3.5  # for which an echo counts, so that two may be lost
_LISTENING_SECONDS = 1.0  # for a rival, before a node acts; and to a senior one, before it yields
_KEPT_MESSAGES = 4  # latched ones, each from another station
_VARIABLE = "CCM_STATION"  # by which a command tells its nodes that they are one station


class Station(NamedTuple):
    """The contents of a Station message, which describes each field."""

    id: str
    host: str = ""
    pid: int = 0
    since: str = ""
    model: str = ""
    roles: Sequence[str] = ()
    claims: Sequence[str] = ()
    robots: Sequence[str] = ()
    is_admitted: bool = False
    followers: int = 0
    robot: str = ""

    def __str__(self) -> str:
        model = f", with the model {self.model}" * bool(self.model)
        text = f"process {self.pid} on {self.host}{model}, since {self.since}"
        return "".join(filter(str.isprintable, text[:300]))

    @property
    def key(self) -> tuple[str, ...]:
        """What tells one node from another."""
        return self.id, *self.roles

    def is_rival_of(self, other: "Station") -> bool:
        """Whether this node fills a role that the other's station needs."""
        return self.id != other.id and not {*self.roles}.isdisjoint(other.claims)


def read_station(message: Any) -> Station:
    return Station(*(getattr(message, name) for name in Station._fields))


def station_variables(*claims: str) -> dict[str, str]:
    """The environment in which nodes form one station, with these roles."""
    words = f"{time.time_ns():020}-{secrets.token_hex(4)}", str(os.getpid()), *claims
    return {_VARIABLE: " ".join(words)}


def own_station(*roles: str) -> Station:
    """This node. Unless a command started it with others, it is a station by itself."""
    words = os.environ.get(_VARIABLE, "")
    is_given = re.match(r"[0-9]{20}-\w+ [0-9]{1,9} ", words)
    name, pid, *claims = (words if is_given else station_variables(*roles)[_VARIABLE]).split()
    since = time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(int(name[:20]) / 1e9))
    return Station(name, socket.gethostname(), int(pid), since, roles=roles, claims=claims)


class _Heard(dict[tuple[str, ...], tuple[float, Station]]):
    """Each node's latest announcement, after the time at which it came."""

    def note(self, node: Station, now: float) -> None:
        self[node.key] = now, node

    def alive(self, now: float) -> list[Station]:
        for key in [key for key, (at, _) in self.items() if now - at > _LEASE_SECONDS]:
            del self[key]
        return [node for _, node in self.values()]


class Allegiance(Generic[T]):
    """Keeps to the holders of the roles for as long as they are heard.

    A latched message, of type T, comes only once. So it is kept, in case its station takes over.
    """

    def __init__(self) -> None:
        self._holders, self._rivals = _Heard(), _Heard()
        self._kept: dict[str, T] = {}
        self._source = ""

    def holders(self, now: float) -> list[Station]:
        return self._holders.alive(now)

    def rivals(self, now: float) -> list[Station]:
        return self._rivals.alive(now)

    def hear(self, node: Station, now: float) -> T | None:
        """Returns a latched message that is now to be obeyed, if there is one."""
        holders, is_new = self.holders(now), node.key not in self._holders
        if is_new and any(holder.is_rival_of(node) for holder in holders):
            self._rivals.note(node, now)
        elif node.is_admitted:
            self._rivals.pop(node.key, None)
            self._holders.note(node, now)
            is_waiting = node.id in self._kept and node.id != self._source
            if is_new and is_waiting and DESIGN_ROLE in node.roles:
                self._source = node.id
                return self._kept[node.id]
        return None

    def obeys(self, station: str, now: float) -> bool:
        """Whether to act on a message with this id. A user's own nodes give none."""
        is_holder = any(key[0] == station for key in self._holders)
        return is_holder or not station or not self.holders(now)

    def offer(self, station: str, latched: T, now: float) -> bool:
        """As `obeys`, for a latched message."""
        others = [pair for pair in self._kept.items() if pair[0] != station]
        self._kept = dict([*others, (station, latched)][-_KEPT_MESSAGES:])
        if is_obeyed := self.obeys(station, now):
            self._source = station
        elif self._source == station:
            self._source = ""
        return is_obeyed

    def model_without(self, robot: str, now: float) -> Station | bool:
        """The holder whose model lacks the robot; or else whether any has a model at all.

        During a change the design and the plan differ, and a robot may be in either.
        """
        known = [holder for holder in self.holders(now) if holder.robots]
        if not known or any(robot in holder.robots for holder in known):
            return bool(known)
        return max(known, key=lambda holder: DESIGN_ROLE in holder.roles)


class Candidacy(Enum):
    LISTENING = auto()
    ADMITTED = auto()
    REFUSED = auto()


class Election:
    """One node's view of the stations. All rank them alike, so exactly one of two gives way.

    The senior has more robots; or else was admitted already; or else began first.
    """

    def __init__(self, own: Station, now: float) -> None:
        self.own, self._began = own, now
        self.senior: Station | None = None
        """The rival to which this node would give way."""
        self._heard, self._claims = _Heard(), own.claims
        self._followed: dict[tuple[str, ...], tuple[float, str]] = {}
        self._filled: set[str] = set()
        self._first_look = self._outranked = math.inf

    def hear(self, node: Station, now: float) -> None:
        """An echo shows as much, so stations that cannot reach each other still meet."""
        if node.robot:
            self._followed[(node.robot, *node.roles)] = now, node.id
        self._heard.note(node, now)

    def _followers(self, station: str, now: float) -> int:
        echoes, since = self._followed.items(), now - _FOLLOWER_SECONDS
        return len({key[0] for key, (at, whose) in echoes if whose == station and at > since})

    def _rank(self, station: str, nodes: list[Station], now: float) -> tuple[int, bool, str]:
        """The least is the senior."""
        own = [node for node in nodes if node.id == station]
        followers = max(self._followers(station, now), *(node.followers for node in own))
        return -followers, not any(node.is_admitted for node in own), station

    def _update_own(self, nodes: list[Station], now: float) -> None:
        """A role whose node has died is left to whatever replaces that."""
        own = self.own
        filled = {role for node in (own, *nodes) if node.id == own.id for role in node.roles}
        self._filled |= filled
        lost = self._filled - filled if own.is_admitted else ()
        claims = [role for role in self._claims if role not in lost]
        self.own = own._replace(claims=claims, followers=self._followers(own.id, now))

    def look(self, now: float) -> Candidacy:
        """Call it before each announcement of `own`."""
        self._update_own(nodes := self._heard.alive(now), now)
        nodes.append(own := self.own)
        rank = self._rank(own.id, nodes, now)
        rivals = (node for node in nodes if node.is_rival_of(own))
        seniors = [node for node in rivals if self._rank(node.id, nodes, now) < rank]
        self.senior = max(seniors, key=lambda node: len(node.robots), default=None)
        self._first_look = min(self._first_look, now)
        self._outranked = min(self._outranked, now) if seniors else math.inf
        if seniors:
            # The synthesis node speaks for its station, so that there is one error and not two.
            is_seconding = DESIGN_ROLE in own.claims and DESIGN_ROLE not in own.roles
            patience = _LISTENING_SECONDS * (1 + bool(own.followers) + 4 * is_seconding)
            last_heard = max(self._heard[node.key][0] for node in seniors)
            if last_heard - self._outranked >= patience:  # one that has just died refuses nobody
                return Candidacy.REFUSED
        elif not rank[1] or (
            now - self._began >= _LISTENING_SECONDS and now - self._first_look >= BEAT_SECONDS
        ):
            self.own = own._replace(is_admitted=True)
        return Candidacy.ADMITTED if self.own.is_admitted else Candidacy.LISTENING
