"""A table of text. NumPy parses its columns; single cells are parsed only where NumPy fails."""

import csv
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ccm_core import InputError
from ccm_core.internal import Array, shorten
from ccm_planning._common.types import Indices
from ccm_planning._io.tables.cells import (
    BLANKS,
    cells_of,
    clean,
    is_number,
    number_in,
    with_plain_signs,
)

_FIRST_ROWS = 4  # parsed first, to find the columns that hold text
_CELLS_AT_ONCE = 100_000  # in each later batch
_FLOAT_DIGITS = 16  # significant digits that a float holds


class TextTable:
    """Rows of text under column titles. With no header, the titles are empty."""

    def __init__(
        self,
        origin: str,
        titles: Sequence[str],
        rows: list[str],
        lines: Sequence[int] | Indices,
        delimiter: str = ",",
        header_line: int = 1,
    ) -> None:
        self.origin, self.titles, self.header_line = origin, list(titles), header_line
        self.rows, self.delimiter = rows, delimiter
        self.lines: Indices = np.asarray(lines, np.intp)  # the line in the file of each row
        self.may_be_cut = False  # whether the file ends in the middle of a line
        self.topic = ""  # if the rows are the messages of one topic
        self.is_path = False  # whether they are the poses of one nav_msgs/Path
        self.notes: list[str] = []  # what was assumed in reading it, for the user
        self._separator = None if delimiter == BLANKS else delimiter  # as `str.split` takes it
        self._exact: dict[int, NDArray[Any] | None] = {}
        self._first_text: dict[int, int] = {}
        self._labels: dict[int, tuple[list[str], Indices]] = {}

    def name(self, column: int) -> str:
        """The column's title or number, for messages."""
        return shorten(self.titles[column]) if self.titles[column] else str(column + 1)

    def fail(self, problem: str, row: int | None = None, column: int | None = None) -> NoReturn:
        line = self.header_line if row is None else self.lines[row]
        place = f"{self.topic}: " * self.topic.startswith("/")
        place += "" if column is None else f"column {self.name(column)}: "
        raise InputError(f"{self.origin}:{line}: {place}{problem}")

    def cells(self, row: int) -> list[str]:
        try:
            return cells_of(self.rows[row], self.delimiter)
        except csv.Error as error:
            self.fail(f"not a CSV file: {error}", row)

    def cell(self, row: int, column: int) -> str:
        return "".join(self.cells(row)[column : column + 1])

    def refuse_cell(self, row: int, column: int) -> NoReturn:
        cell = self.cell(row, column)
        problem = f"{shorten(cell)} is not a plain number" if cell else "the cell is empty"
        self.fail(problem, row, column)

    def has_text(self, column: int) -> bool:
        return len(self._values[column]) > 0 and column in self._first_text

    def holds_numbers(self, column: int) -> bool:
        if self.has_text(column):
            return any(map(is_number, self.labels(column)[0]))
        return not np.isnan(self._values[column]).all()

    def numbers(self, column: int) -> Array:
        """The column's values, with NaN where a cell is empty or not finite."""
        if self.has_text(column):
            self.refuse_cell(self._first_text[column], column)
        return np.asarray(self._values[column])

    def skip(self, columns: Iterable[int]) -> None:
        """Treat these columns as text, which saves parsing them."""
        self._first_text |= dict.fromkeys(columns, 0)

    def exact(self, column: int) -> NDArray[Any] | None:
        """The column in a wider type, if it has more digits than a float holds."""
        if column not in self._exact:
            self._exact[column] = None
            gaps = np.isnan(self.numbers(column))
            first = self.cell(int(gaps.argmin()), column)
            if sum(map(str.isdigit, first)) > _FLOAT_DIGITS and "e" not in first.lower():
                texts = self.texts(column)
                for row in np.flatnonzero(gaps).tolist():
                    texts[row] = "0"
                with suppress(ValueError, OverflowError):
                    kind = np.int64 if first.isdigit() else np.longdouble
                    self._exact[column] = np.array(texts, kind)
        return self._exact[column]

    def texts(self, column: int) -> list[str]:
        mark, count = self._separator, column + 1
        rows: Iterable[list[str]] = (row.split(mark, count) for row in self.rows)
        if mark and '"' in self._marks:
            rows = csv.reader(self.rows, delimiter=mark, skipinitialspace=True)
        try:
            cells = [row[column].strip() if column < len(row) else "" for row in rows]
        except csv.Error as error:
            self.fail(f"not a CSV file: {error}")
        return cells if all(map(str.isascii, cells)) else [clean(cell) for cell in cells]

    def labels(self, column: int) -> tuple[list[str], Indices]:
        """The column's distinct cells, and for each row the index of its cell among them."""
        if column not in self._labels:
            known: dict[str, int] = {}
            codes = [known.setdefault(text, len(known)) for text in self.texts(column)]
            self._labels[column] = list(known), np.array(codes, np.intp)
        return self._labels[column]

    def check_decimal_marks(self, columns: Iterable[int]) -> None:
        """Require one decimal mark in these columns, so that 1,234 is never misread."""
        if not {'"' if self.delimiter == "," else ",", "."} <= self._marks:
            return
        first: dict[str, tuple[int, int]] = {}
        for column in (column for column in columns if not self.has_text(column)):
            joined = "\n".join(self.texts(column))
            for mark in (mark for mark in ",." if mark in joined):
                place = joined.count("\n", 0, joined.index(mark)), column
                first[mark] = min(first.get(mark, place), place)
        if len(first) == 2:
            earlier, later = sorted(first, key=first.__getitem__)
            self.fail(
                f"{shorten(self.cell(*first[later]))} has '{later}', "
                f"but line {self.lines[first[earlier][0]]} has '{earlier}'; "
                "use one decimal mark and no thousands separator",
                *first[later],
            )

    @cached_property
    def _marks(self) -> set[str]:
        """Which of the quote, the comma and the point occur in the rows."""
        parts = ("".join(self.rows[part]) for part in self._parts())
        return {mark for text in parts for mark in '",.' if mark in text}

    def _parts(self) -> Iterator[slice]:
        """Batches of rows. The first is short, and shows which columns hold text."""
        yield slice(0, _FIRST_ROWS)
        count = max(_CELLS_AT_ONCE // len(self.titles), 1)
        yield from (slice(k, k + count) for k in range(_FIRST_ROWS, len(self.rows), count))

    @cached_property
    def _values(self) -> Array:
        values = np.empty((len(self.titles), len(self.rows)))
        for part in self._parts():
            rows, into = self.rows[part], values[:, part]
            if not (self._load(rows, into) or self._load(self._tidied(rows), into)):
                self._read_cells(part.start, into)
        for column, own in enumerate(values):
            if column not in self._first_text:
                own[np.isinf(own)] = np.nan
        return values

    def _load(self, rows: list[str], into: Array) -> bool:
        if not any(rows):  # loadtxt would warn
            return False
        kinds = [(f"c{k}", "U1" if k in self._first_text else "f8") for k in range(len(into))]
        quote = None if self.delimiter == BLANKS else '"'
        with suppress(ValueError):
            table = np.loadtxt(
                rows, kinds, comments=None, delimiter=self._separator, quotechar=quote, ndmin=1
            )
            if len(table) == into.shape[1]:
                for column in range(len(into)):
                    if column not in self._first_text:
                        into[column] = table[f"c{column}"]
                return True
        return False

    def _tidied(self, rows: list[str]) -> list[str]:
        """The rows with equally many cells, decimal points, and `nan` in empty cells."""
        mark, count = self.delimiter, len(self.titles) - 1
        if mark != BLANKS and '"' not in self._marks:
            rows = [(own := row.rstrip(mark)) + mark * (count - own.count(mark)) for row in rows]
        text = with_plain_signs(unicodedata.normalize("NFKC", "\n".join(rows)))
        if mark != ",":
            text = text.replace(",", ".")
        if mark != BLANKS:
            text = f"\n{text}\n".replace(f"{mark} ", mark)
            for before, after in ((mark, mark), (mark, mark), ("\n", mark), (mark, "\n")):
                text = text.replace(before + after, f"{before}nan{after}")
        return text.strip("\n").split("\n")

    def _read_cells(self, start: int, into: Array) -> None:
        width, into[:] = len(self.titles), np.nan
        for row in range(start, start + into.shape[1]):
            cells = self.cells(row)
            is_short = self.delimiter == BLANKS and len(cells) < width and row < len(self.rows) - 1
            if is_short or any(cells[width:]):
                advice = "; with decimal commas, separate the columns by semicolons"
                self.fail(
                    f"{len(cells)} values "
                    + (f"under {width} headings" if any(self.titles) else f"in place of {width}")
                    + advice * (self.delimiter == ","),
                    row,
                )
            for column, cell in enumerate(cells[:width]):
                if column in self._first_text:
                    continue
                if (value := number_in(cell)) is None:
                    self._first_text[column] = row
                else:
                    into[column, row - start] = value
