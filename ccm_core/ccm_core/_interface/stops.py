"""A ledger of stops, which comes out the same in whatever order its news arrives.

Each source counts its own stops, and a resume names the count that it ends. So a resume cannot end
a stop that its sender had not heard of, and no two clocks are ever compared.
"""

import json
import secrets
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from ccm_core._io.json_fields import Field

LAST_COUNT = 2**63 - 1  # the largest that a message holds; a source ended so never stops a robot
LONG_AGO = 1e6  # s, the greatest age that is given of a stop
REPORT_KEY = "standing_stops"  # under which a robot lists its stops on /diagnostics
_REMEMBERED = 200  # ended sources. To forget one can only bring its stop back


class StopKind(str, Enum):
    FLEET = "fleet"
    PUBLISHER = "publisher"
    """A stop of the fleet, by a true on /ccm/halt."""
    ROBOT = "robot"
    PROTECTIVE = "protective"


FLEET_WIDE = (StopKind.FLEET, StopKind.PUBLISHER)


class StopEntry(NamedTuple):
    """The contents of a StopRecord message, which describes each field."""

    source: str
    kind: StopKind
    owner: str = ""
    made: int = 0
    ended: int = 0
    age: float = 0.0
    at_start: bool = False

    @property
    def stands(self) -> bool:
        return self.made > self.ended

    @property
    def is_of_note(self) -> bool:
        """A publisher that has only ever said false is not."""
        return bool(self.made) or self.ended == LAST_COUNT

    @property
    def maker(self) -> str:
        if self.kind is StopKind.PUBLISHER:
            return f"{self.owner or 'a node'} on /ccm/halt"
        return self.owner


def new_source() -> str:
    return secrets.token_hex(8)


def summary_of(entries: Iterable[StopEntry]) -> frozenset[object]:
    """It leaves out what a publisher changes by repeating itself."""
    return frozenset(
        (e.source, e.owner, e.stands, e.kind is StopKind.PUBLISHER or e.made)
        for e in entries
        if e.is_of_note
    )


class StopLedger:
    def __init__(self, clock: Callable[[], float]) -> None:
        """`clock` is this process's own, in s, and never goes back."""
        self._clock = clock
        self._entries: dict[str, StopEntry] = {}
        self._since: dict[str, float] = {}
        """For each source, a time by which its latest stop had been made."""
        self._summary: frozenset[object] | None = None

    def get(self, source: str) -> StopEntry | None:
        return self._entries.get(source)

    def entries(self) -> list[StopEntry]:
        """All that another ledger needs, with their present ages."""
        now = self._clock()
        known = (e for e in self._entries.values() if e.is_of_note)
        return [e._replace(age=min(now - self._since[e.source], LONG_AGO)) for e in known]

    def standing(self, *kinds: StopKind) -> list[StopEntry]:
        """With no kinds, those of any."""
        if not any(entry.stands for entry in self._entries.values()):
            return []
        return [e for e in self.entries() if e.stands and e.kind in (kinds or StopKind)]

    def summary(self) -> frozenset[object]:
        """A value that changes when there is news."""
        if self._summary is None:
            self._summary = summary_of(self._entries.values())
        return self._summary

    def merge(self, entries: Iterable[StopEntry]) -> None:
        self._summary = None
        for source in [s for s, entry in self._entries.items() if not entry.stands][:-_REMEMBERED]:
            del self._entries[source], self._since[source]
        for new in entries:
            old, since = self._entries.pop(new.source, new), self._clock() - new.age
            if new.made == old.made:
                self._since[new.source] = min(since, self._since.get(new.source, since))
            elif new.made > old.made:
                self._since[new.source] = since
            self._entries[new.source] = old._replace(
                owner=old.owner or new.owner,
                made=max(old.made, new.made),
                ended=max(old.ended, new.ended),
                at_start=old.at_start or new.at_start,
            )

    def make(self, source: str, kind: StopKind, owner: str) -> None:
        """A new stop, which no resume so far ends."""
        old = self._entries.get(source)
        self.merge([StopEntry(source, kind, owner, max(old.made, old.ended) + 1 if old else 1)])

    def hear_publisher(self, source: str, count: int, is_stop: bool) -> None:
        """A message on /ccm/halt, straight from its publisher, which numbers them by `count`."""
        entry = StopEntry(source, StopKind.PUBLISHER)
        if is_stop:
            # If an operator ended this very stop, its owner was taken to be gone, and is back.
            is_back = self._entries.get(source, entry).ended == count
            self.merge([entry._replace(made=count + is_back)])
        else:
            self.merge([entry._replace(ended=count)])

    def made_by(self, time: float, *kinds: StopKind) -> list[StopEntry]:
        """The standing stops that were surely made by this time, and so may be ended by a resume
        that was asked for then."""
        return [entry for entry in self.standing(*kinds) if self._since[entry.source] <= time]

    def end(self, entries: Iterable[StopEntry], at_start: bool = False) -> None:
        self.merge([entry._replace(ended=entry.made, at_start=at_start) for entry in entries])


def stops_as_json(entries: Iterable[StopEntry]) -> str:
    return json.dumps([entry._asdict() for entry in entries])


def read_stops(field: Field) -> list[StopEntry]:
    def entry(own: Field) -> StopEntry:
        if (kind := own["kind"].text()) not in list(StopKind):
            own["kind"].fail("expected a kind of stop")
        made, ended = (own[key].integer(0, LAST_COUNT) for key in ("made", "ended"))
        age = own["age"].between(0, LONG_AGO)
        return StopEntry(
            own["source"].text(), StopKind(kind), own["owner"].text(), made, ended, age
        )

    return [entry(own) for own in field.elements()]


def reported_stops(text: str) -> list[StopEntry]:
    """A robot's report can show a stop, but never end one."""
    return [entry._replace(ended=0) for entry in read_stops(Field.parse(text, REPORT_KEY))]


def makers(stops: Iterable[StopEntry]) -> str:
    return " and ".join(sorted({s.maker for s in stops if s.kind is not StopKind.PROTECTIVE}))


def why_it_stands(stops: Sequence[StopEntry], resume: str) -> str:
    """Whose stops these are and what ends them. `resume` is how an operator would."""
    if theirs := [stop for stop in stops if stop.kind is StopKind.PUBLISHER]:
        return (
            f"the stop by {makers(theirs)} stands until that publishes false; "
            f"once it has left the network, {resume} ends its stop"
        )
    return f"the stop by {makers(stops)} stands; {resume} ends that"
