"""What the station has received from each robot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ccm_core.internal import ProgressReport

_PRESENT_SECONDS = 2.0  # a run begins only with robots that have reported within this time
_SILENT_SECONDS = 0.3  # with no report, after which a robot is named as silent


@dataclass
class RobotEntry:
    received: float
    report: ProgressReport | None
    """None for a controller of the user's own, which keeps no progress."""
    has_measured: bool
    state: Sequence[float] = ()
    """The last state that it reported."""


class RobotRegistry(dict[str, RobotEntry]):
    def hear(
        self, name: str, report: ProgressReport | None, has_measured: bool, now: float
    ) -> None:
        last = self[name].state if name in self else ()
        state = report.state if report and len(report.state) else last
        self[name] = RobotEntry(now, report, has_measured, state)

    def reports(self) -> Iterator[tuple[str, ProgressReport]]:
        return ((name, entry.report) for name, entry in self.items() if entry.report)

    def age(self, name: str, now: float) -> float:
        return now - self[name].received if name in self else math.inf

    def is_silent(self, name: str, now: float) -> bool:
        return self.age(name, now) > _SILENT_SECONDS

    def unreadiness(self, name: str, model_id: str, design_id: str, now: float) -> str:
        """Why a robot cannot begin a run, if it cannot. The design may be unknown."""
        if self.age(name, now) > _PRESENT_SECONDS:
            return "is silent" if name in self else "has not been heard"
        if (report := self[name].report) is None:
            return "" if self[name].has_measured else "has no measurement"
        if report.model_id not in ("", model_id):
            return "runs a design for another model"
        if report.design_id != design_id and (design_id or not report.model_id):
            return "runs a design other than the one that is served"
        return "" if len(report.state) else "has no measurement"
