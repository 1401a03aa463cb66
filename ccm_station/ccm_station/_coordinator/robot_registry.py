"""What the station has heard from each robot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ccm_core.internal import ProgressReport

_PRESENT_SECONDS, _SILENT_SECONDS = 2.0, 0.3


@dataclass
class Entry:
    heard: float
    standing: ProgressReport | None
    """None for a controller of the user's own, which keeps no progress."""
    has_measured: bool
    state: Sequence[float] = ()
    """The last that is known."""


class RobotRegistry(dict[str, Entry]):
    def hear(
        self, name: str, standing: ProgressReport | None, has_measured: bool, now: float
    ) -> None:
        last = self[name].state if name in self else ()
        state = standing.state if standing and len(standing.state) else last
        self[name] = Entry(now, standing, has_measured, state)

    def standings(self) -> Iterator[tuple[str, ProgressReport]]:
        return ((name, entry.standing) for name, entry in self.items() if entry.standing)

    def age(self, name: str, now: float) -> float:
        return now - self[name].heard if name in self else math.inf

    def is_silent(self, name: str, now: float) -> bool:
        return self.age(name, now) > _SILENT_SECONDS

    def unreadiness(self, name: str, model_id: str, design_id: str, now: float) -> str:
        """Why a robot cannot begin a run, if it cannot. The design may be unknown."""
        if self.age(name, now) > _PRESENT_SECONDS:
            return "is silent" if name in self else "has not been heard"
        if (standing := self[name].standing) is None:
            return "" if self[name].has_measured else "has no measurement"
        if standing.model_id not in ("", model_id):
            return "runs a design for another model"
        if standing.design_id != design_id and (design_id or not standing.model_id):
            return "runs a design other than the one that is served"
        return "" if len(standing.state) else "has no measurement"
