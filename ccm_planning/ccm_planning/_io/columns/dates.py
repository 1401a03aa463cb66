"""Dates and times of day as nanoseconds. With no zone, they are taken as UTC."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

Stamps = NDArray[np.int64]
NO_STAMP = np.iinfo(np.int64).min
_TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]{1,18})?)?"
_ZONE = r" ?(?:Z|UTC|GMT|([+-])([0-9]{2}):?([0-9]{2})?(?: UTC)?)"
_DATE = re.compile(
    rf"([12][0-9]{{3}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{1,2}})(?:[T _/-]({_TIME_OF_DAY})({_ZONE})?)?"
)
_ISO = r"(?:19|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{1,9})?"
_NOT_ISO = re.compile(rf"\n(?!{_ISO}\n)")
_LOCAL = re.compile(r"([0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}),? (.*)")
_SPAN = re.compile(
    r"(?:([0-9]{1,4}) days?,? )?(?:([0-9]{1,4}):)?([0-9]{1,4}):([0-9]{2}(?:[.,][0-9]{1,18})?)"
    r"(?: ?([AP])M)?"
)


class DateError(ValueError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def looks_like_a_date(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_DATE, _LOCAL, _SPAN))


def _span(text: str) -> int:
    if not (found := _SPAN.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes = (int(part or 0) for part in found.groups()[:3])
    if found[5]:
        hours = hours % 12 + 12 * (found[5] == "P")
    seconds = float(found[4].replace(",", "."))
    return ((days * 24 + hours) * 60 + minutes) * 60 * 10**9 + round(seconds * 1e9)


def _offset(found: re.Match[str]) -> int:
    sign, hours, minutes = found.groups()[-3:]
    return int(f"{sign or ''}{int(hours or 0) * 60 + int(minutes or 0)}") * 60 * 10**9


def _all_iso(texts: list[str]) -> Stamps | None:
    """A fast path for ISO 8601 stamps in one zone, as pandas and `isoformat` write them."""
    if not (first := _DATE.fullmatch(texts[0])):
        return None
    joined, zone = "\n".join(["", *texts, ""]), first[5] or ""
    if zone and joined.count(f"{zone}\n") != len(texts):
        return None
    joined = joined.replace(f"{zone}\n", "\n")
    if (odd := _NOT_ISO.search(joined)) and odd.end() < len(joined):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stamps = np.array(joined[1:-1].split("\n"), "datetime64[ns]")
    except ValueError:
        return None
    return stamps.astype(np.int64) - _offset(first)


def stamps_of(texts: list[str]) -> Stamps:
    """Parse each cell; an empty one gives `NO_STAMP`."""
    if (quick := _all_iso(texts)) is not None:
        return quick
    stamps, days = np.full(len(texts), NO_STAMP), dict[tuple[str, ...], int]()
    local_days = set[str]()
    for index, text in enumerate(texts):
        try:
            if found := _DATE.fullmatch(text):
                if (day := found.groups()[:3]) not in days:
                    date = np.datetime64("-".join(part.zfill(2) for part in day), "D")
                    days[day] = int(date.astype(np.int64)) * 86400 * 10**9
                of_day = found[4] or "0:00"
                of_day += ":00" * (of_day.count(":") < 2)
                stamps[index] = days[day] + _span(of_day) - _offset(found)
            elif found := _LOCAL.fullmatch(text):
                local_days.add(found[1])
                stamps[index] = _span(found[2] + ":00" * (found[2].count(":") < 2))
            elif text:
                stamps[index] = _span(text)
        except (ValueError, OverflowError):
            raise DateError(index, "is no number, date or time of day") from None
        if len(local_days) > 1:
            raise DateError(index, "may have the day or the month first; write it as 2025-03-01")
    return stamps
