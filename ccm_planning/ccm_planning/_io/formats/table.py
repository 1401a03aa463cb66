"""A table of states over time, or of waypoints: CSV, TUM, EuRoC and their like."""

import math

from ccm_core import InputError
from ccm_model.internal import Agent, Network, Samples, are_units, split_unit, unit_of
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.columns.titles import ASIDE, describe
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.tables.cells import is_number, number_in
from ccm_planning._io.tables.layout import Known, find_sheet
from ccm_planning._io.tables.table import Sheet

_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
_HEADER = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
_POSE = [*(f"position.{a}" for a in "xyz"), *(f"orientation.{a}" for a in "xyzw")]
_TWIST = [f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz"]
_COVARIANCE = ["covariance"] * 36
_ECHOED = {
    "PoseStamped": [*_HEADER, *_POSE],
    "TransformStamped": [*_HEADER, "child_frame_id", *_POSE],
    "PoseWithCovarianceStamped": [*_HEADER, *_POSE, *_COVARIANCE],
    "Odometry": [*_HEADER, "child_frame_id", *_POSE, *_COVARIANCE, *_TWIST, *_COVARIANCE],
}
"""What `ros2 topic echo --csv` writes, with no header."""
_CHECKED_ROWS = 20


def _has_quaternions(sheet: Sheet, start: int) -> bool:
    rows = (sheet.cells(row)[start : start + 4] for row in range(len(sheet.rows))[:_CHECKED_ROWS])
    norms = (math.hypot(*(number_in(cell) or 0.0 for cell in cells)) for cells in rows)
    return all(abs(norm - 1) < 0.02 or norm == 0 for norm in norms)


def _name_columns(sheet: Sheet) -> None:
    """Of a table with no header, if its shape tells them."""
    width = len(sheet.headings)
    if sheet.delimiter.isspace() and width == len(_TUM) and _has_quaternions(sheet, 4):
        sheet.headings = list(_TUM)
        sheet.notes.append(f"it has no header, and is read as TUM's {' '.join(_TUM)}")
    for kind, headings in _ECHOED.items():
        is_like = width == len(headings) and not is_number(sheet.cell(0, 2))
        if is_like and _has_quaternions(sheet, headings.index("orientation.x")):
            sheet.headings = list(headings)
            sheet.notes.append(f"it has no header, and is read as {kind} from `ros2 topic echo`")


def _take_units(sheet: Sheet) -> None:
    """From a row of their own, under the header."""
    if are_units(cells := sheet.cells(0)):
        for column, cell in enumerate(cells[: len(sheet.headings)]):
            if unit_of(unit := cell.strip("()[]")) and not split_unit(sheet.headings[column])[1]:
                sheet.headings[column] += f" [{unit}]"
        sheet.rows, sheet.lines = sheet.rows[1:], sheet.lines[1:]


def table_in(network: Network, origin: str) -> Sheet:
    def parse() -> Sheet:
        readers = [agent for agent in network.agents.values() if agent.reference.file == origin]
        types = dict.fromkeys(agent.kind.type for agent in readers)
        names = tuple(dict.fromkeys(n for own in types for n in (*own.states, *own.inputs)))
        mapped = {m.column.lower() for agent in readers for m in agent.reference.choice.columns}
        agents = {name.lower() for name in network.agents}

        def judge(text: str) -> Known:
            heading = describe(0, text, names, agents)
            is_mapped = {text.lower(), split_unit(text)[0].lower()} & mapped - {""}
            if heading.state or heading.quantity == "t":
                return Known.NAME if heading.state else Known.TIME
            return Known.USUAL if heading.quantity or is_mapped else Known.NOT

        sheet = find_sheet(network.files[origin], origin, judge)
        if sheet is None:
            raise InputError(
                f"{origin}:1: there is no header row; expected columns among t, {', '.join(names)}"
            )
        if sheet.rows:
            (_take_units if any(sheet.headings) else _name_columns)(sheet)
        if not mapped:
            described = (describe(*own, names, agents) for own in enumerate(sheet.headings))
            sheet.skip(heading.column for heading in described if heading.quantity == ASIDE)
        return sheet

    return once(network, origin, "table", parse)


class TableFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return True

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        return samples_in(table_in(network, origin), agent, network)
