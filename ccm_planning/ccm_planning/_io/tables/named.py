"""Reading the columns of a table by name."""

from collections.abc import Callable
from dataclasses import dataclass

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import split_unit
from ccm_planning._io.tables.layout import Match, find_table


@dataclass(frozen=True)
class NamedColumns:
    columns: dict[str, Array]  # NaN where a cell is empty or not finite
    lines: list[int]  # the line of the file that each row came from


def read_named_columns(
    text: str, origin: str, is_wanted: Callable[[str], bool], expected: str
) -> NamedColumns:
    """Read the columns whose title, without any unit, is wanted."""

    def judge(title: str) -> Match:
        return Match.NAME if is_wanted(split_unit(title)[0]) else Match.NOT

    table = find_table(text, origin, judge)
    names = [split_unit(title)[0] for title in table.titles] if table else []
    if table is None or not any(map(is_wanted, names)):
        raise InputError(f"{origin}:1: there is no header row; expected {expected}")
    if len(table.rows) < 2:
        table.fail("at least two rows must follow the header")
    chosen: dict[str, int] = {}
    for index, name in enumerate(names):
        if is_wanted(name) and chosen.setdefault(name, index) != index:
            table.fail(f"the column {table.name(index)} appears twice")
    columns = {name: table.numbers(index) for name, index in chosen.items()}
    table.check_decimal_marks(chosen.values())
    return NamedColumns(columns, table.lines.tolist())
