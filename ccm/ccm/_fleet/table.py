"""The fleet's status as a table."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ccm_core.internal import Plan, StopEntry, waiting_words

_SILENT_SECONDS = 3.0  # with no message for this long, a robot or the station is silent
# The heading, the key in /diagnostics, and the factor to the heading's unit.
_FIGURES = (
    ("error (mm)", "position_error", 1000),
    ("energy", "energy", 1),
    ("period (ms)", "period", 1000),
    ("delay (ms)", "delay", 1000),
    ("set aside", "set_aside", 1),
)


class Report(NamedTuple):
    """A robot's latest entry on /diagnostics."""

    heard: float
    reason: str
    values: Mapping[str, str]
    standing: Sequence[StopEntry] = ()

    @property
    def mode(self) -> str:
        return self.values.get("mode", "unknown")

    @property
    def stops(self) -> list[str]:
        """Whether the fleet is stopped, or this robot alone."""
        return self.values.get("stops", "").split()


def printable(text: str) -> str:
    """Replace control characters, so that text from the network cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _figure(text: str, factor: float) -> str:
    with suppress(ValueError):
        if math.isfinite(value := float(text) * factor):
            return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}"
    return "-"


def _row(name: str, report: Report | None, now: float) -> list[str]:
    if report is None or now - report.heard > _SILENT_SECONDS:
        since = f"last heard {now - report.heard:.0f} s ago" if report else "not heard"
        return [name, "silent", *["-"] * (1 + len(_FIGURES)), since]
    figures = (_figure(report.values.get(key, ""), factor) for _, key, factor in _FIGURES)
    proved = "yes" if report.values.get("proved") == "true" else "no"
    refused = report.values.get("refused_share", "")
    reasons = dict.fromkeys(filter(None, (report.reason, refused)))
    return [name, report.mode, proved, *figures, "; ".join(reasons)]


def by_number(names: Collection[str]) -> list[str]:
    """Sort names by their numbers, so that robot2 comes before robot10."""
    return sorted(names, key=lambda name: (name.rstrip("0123456789"), len(name), name))


def status_table(robots: Collection[str], reports: Mapping[str, Report], now: float) -> str:
    rows = [["robot", "mode", "proved", *(heading for heading, *_ in _FIGURES), "reason"]]
    rows += [_row(name, reports.get(name), now) for name in by_number(robots)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def plan_lines(
    latest: tuple[float, Plan] | None, reports: Mapping[str, Report], now: float
) -> list[str]:
    """Describe the plan by the station's `latest` message, or else by the robots' reports."""
    if latest is None or now - latest[0] > _SILENT_SECONDS:
        fresh = (report for report in reports.values() if now - report.heard <= _SILENT_SECONDS)
        awaited = {report.values.get("waits_for", "") for report in fresh} - {""}
        waiting = [f"the fleet waits for {', '.join(by_number(awaited))}"] * bool(awaited)
        return ["no plan is heard from a station", *waiting]
    plan = latest[1]
    state = f"is at t = {plan.progress:.1f} s, at {plan.pace:.0%} of its pace"
    state = "is finished" if plan.is_finished else state if plan.run_id else "has not begun"
    cause = f", and {waiting_words(plan.waits_for, plan.cause)}" * bool(plan.cause)
    return [printable(f"the plan {state}{cause}")]
