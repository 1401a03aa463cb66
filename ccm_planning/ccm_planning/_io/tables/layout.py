"""Where the header and the rows of a table are in its file, and what separates the cells."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import IntEnum
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_planning._common.types import Indices
from ccm_planning._io.tables.cells import BLANKS, PADDING, are_units, cells_of, clean, is_number
from ccm_planning._io.tables.table import TextTable

_SEARCHED_ROWS = 30  # lines with content among which the header is sought
_SEARCHED_LINES = 1000  # the same, counting blank lines and comments
_SNIFFED_LENGTH = 2000  # characters of a row from which its delimiter is guessed
_MAX_HEADER_LENGTH = 2**22  # characters
_DELIMITERS = ",;\t|"
_FILLERS = f'{PADDING}{_DELIMITERS}"\xa0'
_BLANK_OR_COMMENT = re.compile(f"[{_FILLERS}]*([#%]|$)")
# A spreadsheet's error, such as #DIV/0! or #N/A, is a bad cell and not a comment.
_COMMENT = re.compile(r"#(?!(\S+[!?]|N/?[A-Z]|##+)$)|%")
# In `t [s] x [m s^-1]`, a unit belongs to the name before it.
_TITLE = re.compile(r"[^\s(\[]+(?:\s?[(\[][^()\[\]]{0,20}[)\]]\S*)?|\S+")
_LEAD_IN = re.compile(r"[#%\s]*(?:[A-Za-z ]{1,30}:\s)?")


class Match(IntEnum):
    """How well a column's title is recognised. A plain header with a state's name ranks first."""

    NOT = 0
    USUAL = 1  # a common name for a quantity
    TIME = 2
    NAME = 3  # a state or an input of the model


class _TableLayout(NamedTuple):
    titles: list[str]
    line: int  # of the header, or else of the first row; counted from 0
    start: int
    delimiter: str


def _cells(row: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return cells_of(row, delimiter)
    return []


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _is_skipped(row: str, delimiter: str) -> bool:
    if not _BLANK_OR_COMMENT.match(row):
        return False
    cells = _cells(row, delimiter)
    return not any(cells) or bool(_COMMENT.match(cells[0]))


def _data_delimiter(row: str) -> str | None:
    """The delimiter that makes a row mostly numbers. Commas, perhaps decimal marks, come last."""
    if len(row) > _SNIFFED_LENGTH:
        row = row.lstrip(_FILLERS)[:_SNIFFED_LENGTH]

    def count(delimiter: str) -> int:
        cells = [cell for cell in _cells(row, delimiter) if cell]
        numbers = sum(map(is_number, cells))
        is_data = 2 * numbers >= len(cells) and not (delimiter == BLANKS and ", " in row)
        return numbers * is_data

    counts = {delimiter: count(delimiter) for delimiter in f";|\t{BLANKS},"}
    if several := [mark for mark in counts if counts[mark] > 1 and mark in row]:
        return several[0] if several[0] in ";|" else max(several, key=counts.__getitem__)
    return next((mark for mark in f",;|\t{BLANKS}" if counts[mark]), None)


def _headers(lines: list[str]) -> Iterator[tuple[_TableLayout, bool]]:
    """Each way to read a line near the top as the header, and whether it is a plain CSV header."""
    head = lines[:_SEARCHED_LINES]
    filled = (k for k, line in enumerate(head) if not _is_skipped(line, ","))
    rows = list(islice(filled, _SEARCHED_ROWS + 1))
    marks = {k: _data_delimiter(head[k]) for k in rows}
    splitter = re.compile(f"[{_DELIMITERS}{BLANKS}]")
    of_units = {k for k in rows if are_units(splitter.split(head[k][:_SNIFFED_LENGTH]))}
    for k, line in enumerate(head[: rows[-1] + 1] if rows else head):
        if len(line) > (_SNIFFED_LENGTH if marks.get(k) else _MAX_HEADER_LENGTH):
            continue
        below = next((row for row in rows if row > k and row not in of_units), None)
        mark = None if below is None else marks[below]
        if k in marks:
            for own in _DELIMITERS:
                cells = _cells(line, own)
                is_split = below is None or own in head[below] or mark is None
                if (is_split or len(_trimmed(cells)) == 1) and not any(map(is_number, cells)):
                    yield _TableLayout(cells, k, k + 1, own), True
        if below is None or mark is None or marks.get(k):
            continue
        data = _cells(head[below], mark)
        above = (row for row in rows if row < k and marks[row] == mark)
        if any(len(_cells(head[row], mark)) == len(data) for row in above):
            continue
        text = _LEAD_IN.sub("", line.replace('"', "").lstrip(PADDING), count=1)
        ways = [_cells(text, own) for own in _DELIMITERS if own in text]
        for cells in (*ways, [clean(cell) for cell in _TITLE.findall(text)]):
            fits = len(_trimmed(data)) <= len(cells) and len(_trimmed(cells)) <= len(data)
            if fits and not any(map(is_number, cells)):
                yield _TableLayout(cells, k, k + 1, mark), False


def _layout(lines: list[str], judge: Callable[[str], Match]) -> _TableLayout | None:
    """The header is the line that names the most columns. Any text above it is skipped."""
    best, best_rank = None, (0, 0, False, 0)
    for layout, is_plain in _headers(lines):
        kinds = [kind for title in layout.titles if title and (kind := judge(title))]
        width = len(_trimmed(layout.titles))
        is_prose = not is_plain and not any(mark in lines[layout.line] for mark in _DELIMITERS)
        if kinds and not (is_prose and (len(kinds) < min(2, width) or 3 * len(kinds) < width)):
            sure = sum(kind >= Match.TIME for kind in kinds) * (is_plain and Match.NAME in kinds)
            rank = sure, 0 if sure else len(kinds), is_plain, layout.line * (-1) ** is_plain
            if rank > best_rank:
                best, best_rank = layout, rank
    return best or _with_no_known_name(lines)


def _with_no_known_name(lines: list[str]) -> _TableLayout | None:
    above: list[int] = []
    for k, line in enumerate(lines[:_SEARCHED_LINES]):
        if _is_skipped(line, ","):
            continue
        if (mark := _data_delimiter(line)) is None:
            above = [k] * (len(line) <= _MAX_HEADER_LENGTH)
            continue
        width = len(_trimmed(_cells(line, mark)))
        if above and len(_trimmed(titles := _cells(lines[above[-1]], mark))) >= width:
            return _TableLayout(titles, above[-1], above[-1] + 1, mark)
        return _TableLayout([""] * width, k, k, mark)
    return None


def _records(
    lines: list[str], layout: _TableLayout, origin: str, has_quotes: bool
) -> tuple[list[str], Indices]:
    """The rows, and the last line of each. A quoted cell may run over several lines."""
    rows, start = lines[layout.start :], layout.start
    if layout.delimiter == BLANKS or not (has_quotes and any(row.count('"') % 2 for row in rows)):
        return rows, np.arange(start + 1, len(lines) + 1)
    reader = csv.reader(rows, delimiter=layout.delimiter, skipinitialspace=True)
    try:
        ends = [reader.line_num for _ in reader]
    except csv.Error as error:
        raise InputError(f"{origin}:{start + reader.line_num}: not a CSV file: {error}") from None
    joined = [" ".join(rows[first:end]) for first, end in zip([0, *ends], ends, strict=False)]
    return joined, start + np.array(ends, np.intp)


def find_table(text: str, origin: str, judge: Callable[[str], Match]) -> TextTable | None:
    """The table in a text, with no comments, empty rows or repeats of its header."""
    lines = text.split("\n")
    if (layout := _layout(lines, cache(judge))) is None:
        return None
    rows, numbers = _records(lines, layout, origin, '"' in text)
    mark, titles = layout.delimiter, layout.titles
    starts = {"", *_FILLERS, "#", "%"}
    dropped = {k for k, row in enumerate(rows) if row[:1] in starts and _is_skipped(row, mark)}
    if any(titles) and (header := lines[layout.line]) in rows:
        dropped |= {k for k, row in enumerate(rows) if row == header}
    if dropped:
        numbers = np.delete(numbers, list(dropped))
        is_last = dropped == {len(rows) - 1}
        rows = rows[:-1] if is_last else [row for k, row in enumerate(rows) if k not in dropped]
    table = TextTable(origin, titles, rows, numbers, mark, layout.line + 1)
    table.may_be_cut = bool(lines[-1])
    return table
