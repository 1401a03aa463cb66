"""The contents of the Plan and Standing (progress report) messages, which describe each field."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

ROW_SECONDS = 0.1
"""The progress, in s, from one row of a plan to the next."""
LIVE_MARK = "+live"
"""A run's id gains this ending once its plan is no longer the model's."""


class Hindrance(Enum):
    """The kinds of `cause` that others act on. Messages carry a cause as text that starts so."""

    LAGGING = "lags"
    STOPPED = "is stopped"
    AWAITING_RESUME = "holds"
    APPROACHING = "is on its way back to its reference"

    def describes(self, cause: str) -> bool:
        return cause.startswith(self.value)


class Body(NamedTuple):
    """Another robot as an obstacle: a moving disc in the fleet's frame."""

    name: str
    x: float
    y: float
    vx: float
    vy: float
    radius: float


class Plan(NamedTuple):
    run_id: str = ""
    model_id: str = ""
    design_id: str = ""
    progress: float = 0.0
    pace: float = 0.0
    pace_change: float = 0.0
    braking: float = 1.0
    is_reset: bool = False
    is_finished: bool = False
    holds: bool = False
    waits_for: str = ""
    cause: str = ""
    first_row: int = 0
    rows: Sequence[float] = ()
    nearby: Sequence[Body] = ()
    has_set_off: bool = False
    end: float = 0.0

    def is_sound(self, width: int) -> bool:
        """Whether a robot with this many states and inputs can use it."""
        return (
            0 <= self.progress < 1e9
            and 0 <= self.pace <= 1
            and abs(self.pace_change) < 1e3
            and 1e-3 <= self.braking < 1e3
            and len(self.rows) % width == 0
            and sum(map(abs, self.rows)) < 1e30
            and all(sum(map(abs, body[1:])) < 1e30 for body in self.nearby)
        )


class ProgressReport(NamedTuple):
    run_id: str = ""
    model_id: str = ""
    design_id: str = ""
    progress: float = 0.0
    behind: float = 0.0
    limit: float = -math.inf
    waits_for: str = ""
    cause: str = ""
    state: Sequence[float] = ()
    velocity: Sequence[float] = ()
    hold_distance: float = 0.0
    reference: Sequence[float] = ()

    def checked(self) -> "ProgressReport":
        """Itself; or if its numbers make no sense, a report that allows no progress."""
        numbers = (self.progress, self.behind, self.hold_distance, *self.velocity, *self.state)
        is_finite = sum(map(abs, (*numbers, *self.reference))) < 1e30 and not math.isnan(self.limit)
        if is_finite and len(self.velocity) in (0, 2):
            return self
        return ProgressReport(*self[:3], cause="sends numbers that make no sense")


def read_plan(message: Any) -> Plan:
    plan = Plan(*(getattr(message, name) for name in Plan._fields))
    bodies = [Body(*(getattr(body, name) for name in Body._fields)) for body in plan.nearby]
    return plan._replace(nearby=bodies)


def read_progress_report(holder: Any) -> ProgressReport | None:
    """The report inside a Command or an AgentState, if it has one."""
    for message in holder.standing:
        report = ProgressReport(*(getattr(message, name) for name in ProgressReport._fields))
        return report.checked()
    return None


def waiting_words(waits_for: str, cause: str) -> str:
    return f"waits for {waits_for}, which {cause}" if waits_for else cause
