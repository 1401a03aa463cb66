"""The events that a simulation injects, as users write them: "block robot1 at 5 for 6"."""

import math
from collections.abc import Collection
from typing import NamedTuple

from ccm_core import InputError
from ccm_core.internal import shorten, unknown_name

_FORMS = {
    "block": "block ROBOT at T for S",
    "drive": "drive ROBOT at T for S with SPEED TURN",
    "silence": "silence ROBOT at T for S",
    "reset": "reset ROBOT at T",
    "jump": "jump ROBOT at T by METRES",
    "stop": "stop at T for S",
    "resume": "resume at T",
    "restart": "restart at T for S",
    "other-model": "other-model at T for S",
    "rewind": "rewind at T by S",
}
_MAX_NUMBER = 1e6  # s or m, in any event


class FaultEvent(NamedTuple):
    kind: str
    robot: str
    """Empty for an event of the whole fleet."""
    time: float
    size: float
    """Its duration in seconds or its distance in metres, if it has either."""
    twist: tuple[float, float] = (0.0, 0.0)
    """The speed and the turn rate with which a manual robot is driven."""

    @property
    def end(self) -> float:
        return self.time + self.size * (" for " in _FORMS[self.kind])

    def __str__(self) -> str:
        numbers = (self.time, self.size, self.size, *self.twist)
        names = ("T", "S", "METRES", "SPEED", "TURN")
        values = {"ROBOT": self.robot} | {n: f"{v:g}" for n, v in zip(names, numbers, strict=True)}
        return " ".join(values.get(word, word) for word in _FORMS[self.kind].split())


def _number(word: str, text: str, least: float = 0.0) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not least <= value <= _MAX_NUMBER:
        raise InputError(
            f"the event {shorten(text)}: {shorten(word)} is no number from {least:g} to 1e6"
        )
    return value


def _event(text: str, robots: Collection[str]) -> FaultEvent:
    kind, *words = text.split()
    if kind not in _FORMS:
        raise InputError(unknown_name("event", kind, _FORMS))
    form = _FORMS[kind].split()[1:]
    pairs = list(zip(form, words, strict=False))
    if len(words) != len(form) or any(part.islower() and part != word for part, word in pairs):
        raise InputError(f"the event {shorten(text)} must have the form: {_FORMS[kind]}")
    given = dict(pairs)
    if (robot := given.get("ROBOT", "")) and robot not in robots:
        raise InputError(f"the event {shorten(text)}: {unknown_name('robot', robot, robots)}")
    size = _number(given.get("S") or given.get("METRES") or "0", text)
    speed, turn = (_number(given.get(name, "0"), text, -100) for name in ("SPEED", "TURN"))
    event = FaultEvent(kind, robot, _number(given["T"], text), size, (speed, turn))
    if kind == "rewind" and event.size > event.time / 2:
        raise InputError(f"the event {shorten(text)} goes back by over half, as a reset does")
    return event


def read_events(text: str, robots: Collection[str]) -> list[FaultEvent]:
    """Parse a list of events that are separated by semicolons."""
    return [_event(part.strip(), robots) for part in text.split(";") if part.strip()]


class EventSchedule:
    """Says when each event begins and ends, and which are in progress."""

    def __init__(self, events: Collection[FaultEvent]) -> None:
        edges = [(event.time, False, event) for event in events]
        edges += [(event.end, True, event) for event in events if " for " in _FORMS[event.kind]]
        self._edges, self._running = sorted(edges, reverse=True), list[FaultEvent]()

    @property
    def is_over(self) -> bool:
        return not self._edges

    def due(self, time: float) -> list[tuple[FaultEvent, bool]]:
        """Each event that begins or ends by now, and whether it begins."""
        found = []
        while self._edges and self._edges[-1][0] <= time:
            _, is_end, event = self._edges.pop()
            found.append((event, not is_end))
            if is_end:
                self._running.remove(event)
            elif " for " in _FORMS[event.kind]:
                self._running.append(event)
        return found

    def is_on(self, kind: str, robot: str = "") -> bool:
        return any(event[:2] == (kind, robot) for event in self._running)

    def twists(self) -> dict[str, tuple[float, float]]:
        """That of the latest drive of each robot that is being driven."""
        return {event.robot: event.twist for event in self._running if event.kind == "drive"}
