"""Splitting a row into cells, and reading the number in a cell."""

import csv
import math
import re
import unicodedata

from ccm_model.internal import unit_of

BLANKS = " "  # as a delimiter, it stands for any run of spaces and tabs
PADDING = "\u200b\ufeff \t"
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GAPS = frozenset(("", "nan", "-nan", "inf", "+inf", "-inf"))


def clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip(PADDING)


def cells_of(row: str, delimiter: str) -> list[str]:
    """Raises `csv.Error` for a cell of absurd length."""
    if delimiter == BLANKS:
        return [clean(cell) for cell in row.split()]
    cells = next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))
    return [clean(cell) for cell in cells]


def with_plain_signs(text: str) -> str:
    return text.replace("\u2212", "-").replace("\u2013", "-")


def number_in(cell: str) -> float | None:
    """The cell's number: NaN if the value is missing, and None if it is text."""
    text = with_plain_signs(cell).replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    return math.nan if cell.lower() in _GAPS else None


def is_number(cell: str) -> bool:
    return (value := number_in(cell)) is not None and not math.isnan(value)


def are_units(cells: list[str]) -> bool:
    """Whether the cells make a row of units, with a dash or nothing where there is none."""
    texts = [cell.strip('()[]" ') for cell in cells]
    return any(texts) and all(text in ("", "-") or unit_of(text) for text in texts)
