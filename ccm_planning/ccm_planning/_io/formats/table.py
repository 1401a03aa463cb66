"""A table of states over time, or of waypoints: CSV, TUM, EuRoC and their like."""

import math

from ccm_core import InputError
from ccm_model.internal import Agent, Network, split_unit, unit_of
from ccm_planning._common.types import Samples
from ccm_planning._io.bags.poses import POSE, TWIST
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.columns.titles import NOT_PATH, describe
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.tables.cells import are_units, is_number, number_in
from ccm_planning._io.tables.layout import Match, find_table
from ccm_planning._io.tables.table import TextTable

_TUM = ["timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw"]
_HEADER = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
_COVARIANCE = ["covariance"] * 36
_ECHOED = {  # what `ros2 topic echo --csv` writes, with no header
    "PoseStamped": [*_HEADER, *POSE],
    "TransformStamped": [*_HEADER, "child_frame_id", *POSE],
    "PoseWithCovarianceStamped": [*_HEADER, *POSE, *_COVARIANCE],
    "Odometry": [*_HEADER, "child_frame_id", *POSE, *_COVARIANCE, *TWIST, *_COVARIANCE],
}
_CHECKED_ROWS = 20  # in which four columns must be a unit quaternion


def _has_quaternions(table: TextTable, start: int) -> bool:
    rows = (table.cells(row)[start : start + 4] for row in range(len(table.rows))[:_CHECKED_ROWS])
    norms = (math.hypot(*(number_in(cell) or 0.0 for cell in cells)) for cells in rows)
    return all(abs(norm - 1) < 0.02 or norm == 0 for norm in norms)


def _name_columns(table: TextTable) -> None:
    """Name the columns of a table with no header, if it has the shape of a known format."""
    width = len(table.titles)
    if table.delimiter.isspace() and width == len(_TUM) and _has_quaternions(table, 4):
        table.titles = list(_TUM)
        table.notes.append(f"it has no header, and is read as TUM's {' '.join(_TUM)}")
    for kind, titles in _ECHOED.items():
        is_like = width == len(titles) and not is_number(table.cell(0, 2))
        if is_like and _has_quaternions(table, titles.index("orientation.x")):
            table.titles = list(titles)
            table.notes.append(f"it has no header, and is read as {kind} from `ros2 topic echo`")


def _take_units(table: TextTable) -> None:
    """Add units to the titles, if the row under the header holds them."""
    if are_units(cells := table.cells(0)):
        for column, cell in enumerate(cells[: len(table.titles)]):
            if unit_of(unit := cell.strip("()[]")) and not split_unit(table.titles[column])[1]:
                table.titles[column] += f" [{unit}]"
        table.rows, table.lines = table.rows[1:], table.lines[1:]


def table_in(network: Network, origin: str) -> TextTable:
    def parse() -> TextTable:
        readers = [agent for agent in network.agents.values() if agent.reference.file == origin]
        types = dict.fromkeys(agent.kind.type for agent in readers)
        names = tuple(dict.fromkeys(n for own in types for n in (*own.states, *own.inputs)))
        mapped = {m.column.lower() for agent in readers for m in agent.reference.choice.columns}
        agents = {name.lower() for name in network.agents}

        def judge(text: str) -> Match:
            title = describe(0, text, names, agents)
            is_mapped = {text.lower(), split_unit(text)[0].lower()} & mapped - {""}
            if title.state or title.quantity == "t":
                return Match.NAME if title.state else Match.TIME
            return Match.USUAL if title.quantity or is_mapped else Match.NOT

        table = find_table(network.files[origin], origin, judge)
        if table is None:
            raise InputError(
                f"{origin}:1: there is no header row; expected columns among t, {', '.join(names)}"
            )
        if table.rows:
            (_take_units if any(table.titles) else _name_columns)(table)
        if not mapped:
            described = (describe(*own, names, agents) for own in enumerate(table.titles))
            table.skip(title.column for title in described if title.quantity == NOT_PATH)
        return table

    return once(network, origin, "table", parse)


class TableFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return True

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        return samples_in(table_in(network, origin), agent, network)
