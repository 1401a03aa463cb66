"""A controller's status as a /diagnostics entry."""

from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ccm_core.internal import REPORT_KEY, Mode, StopEntry, makers, stops_as_json
from ccm_node_controller._supervisor.status import Status


def _level(status: Status, notice: str) -> Any:
    if status.mode == Mode.SAFE:
        return DiagnosticStatus.ERROR
    has_news = status.refused_share or status.waits_for or notice
    is_well = status.mode == Mode.TRACKING and not has_news
    return DiagnosticStatus.OK if is_well else DiagnosticStatus.WARN


def diagnostic_status(
    agent: str, status: Status, notice: str = "", stops: Sequence[StopEntry] = ()
) -> DiagnosticStatus:
    """`notice` is what is wrong with the robot's topics, and `stops` are those that stand."""
    owners = makers(stops)
    reason = "; ".join(filter(None, (status.reason, owners and f"made by {owners}", notice)))
    values = {
        "mode": status.mode.name.lower(),
        "proved": str(status.proved).lower(),
        "design_id": status.design_id,
        "energy": f"{status.energy:.6g}",
        "measured_rate": f"{status.measured_rate:.4g}",
        "period": f"{status.period:.4g}",
        "step_time": f"{status.step_time:.3g}",
        "longest_step_time": f"{status.longest_step_time:.3g}",
        "dropped_messages": str(status.dropped),
        "set_aside": str(status.set_aside),
        "delay": f"{status.delay:.3g}",
        "position_error": f"{status.position_error:.4g}",
        "refused_share": status.refused_share,
        "topics": notice,
        "stops": " ".join(status.stops),
        "stopped_by": owners,
        REPORT_KEY: stops_as_json(stops),
        "restless": status.restless,
        "hold": status.hold,
        "waits_for": status.waits_for,
        "unchecked": " ".join(status.unchecked),
        "progress": f"{status.progress:.2f}",
        **{f"age/{name}": f"{age:.3g}" for name, age in status.neighbour_ages.items()},
    }
    return DiagnosticStatus(
        level=_level(status, notice),
        name=f"ccm: {agent}",
        hardware_id=agent,
        message=": ".join(filter(None, (values["mode"], reason))),
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
