"""Plans and progress reports as messages."""

from array import array
from typing import Any

from ccm_core._plan.messages import Plan, ProgressReport
from ccm_msgs import msg


def plan_message(plan: Plan) -> Any:
    bodies = [msg.Body(**body._asdict()) for body in plan.nearby]
    return msg.Plan(**plan._replace(rows=array("d", plan.rows), nearby=bodies)._asdict())


def fill_progress_report(message: Any, report: ProgressReport) -> None:
    for name, value in report._asdict().items():
        setattr(message, name, value if isinstance(value, str | float) else array("d", value))
