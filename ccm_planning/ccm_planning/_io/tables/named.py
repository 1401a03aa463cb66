"""The columns of a table, by name."""

from collections.abc import Callable
from dataclasses import dataclass

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import split_unit
from ccm_planning._io.tables.layout import Known, find_sheet


@dataclass(frozen=True)
class NamedColumns:
    columns: dict[str, Array]
    """NaN where a cell is empty or not finite."""
    lines: list[int]
    """The line of the file that each row came from."""


def read_sheet(
    text: str, origin: str, is_wanted: Callable[[str], bool], expected: str
) -> NamedColumns:
    """Read the columns whose heading, less any unit, is wanted."""

    def judge(heading: str) -> Known:
        return Known.NAME if is_wanted(split_unit(heading)[0]) else Known.NOT

    sheet = find_sheet(text, origin, judge)
    names = [split_unit(heading)[0] for heading in sheet.headings] if sheet else []
    if sheet is None or not any(map(is_wanted, names)):
        raise InputError(f"{origin}:1: there is no header row; expected {expected}")
    if len(sheet.rows) < 2:
        sheet.fail("at least two rows must follow the header")
    chosen: dict[str, int] = {}
    for index, name in enumerate(names):
        if is_wanted(name) and chosen.setdefault(name, index) != index:
            sheet.fail(f"the column {sheet.name(index)} appears twice")
    columns = {name: sheet.numbers(index) for name, index in chosen.items()}
    sheet.check_decimal_marks(chosen.values())
    return NamedColumns(columns, sheet.lines.tolist())
