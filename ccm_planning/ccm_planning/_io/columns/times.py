"""The time of each row, in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import split_unit, unit_of
from ccm_planning._io.columns.dates import NO_STAMP, DateError, Stamps, looks_like_a_date, stamps_of
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import Heading
from ccm_planning._io.tables.table import Sheet

_EPOCH = (3e8, 5e9)
"""In seconds since 1970: from 1979 to 2128."""
_IN_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_CREEP, _LONG, _LONG_STEP = 0.01, 1000, 10
"""No one drives under 1 cm/s for over 1000 s, or stamps a log in whole tens of seconds."""
_FASTEST_PATH = 50
_SLIP = 3
"""By how many usual steps a robot's clock may be set back, as it keeps in time with another."""
_DATES: WeakKeyDictionary[Sheet, dict[tuple[int, ...], Stamps]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Clock:
    heading: Heading
    start: float
    elapsed: Array
    """From the first row, which keeps digits that a float of the whole stamp loses."""
    note: str = ""
    is_assumed: bool = False

    @property
    def is_stamp(self) -> bool:
        """Whether it is from the header of a message."""
        return "header" in self.heading.text.lower()

    @property
    def runs(self) -> bool:
        return bool(self.elapsed.any())

    def steps(self) -> Array:
        """To each row but the first, from the latest time before it."""
        times = self.start + self.elapsed
        return np.asarray(times[1:] - np.maximum.accumulate(times)[:-1])

    def setback(self) -> int | None:
        """The first row whose time goes back by more than may be put up with."""
        steps = self.steps()
        is_back = steps < -_SLIP * max(float(np.median(steps)), 0) * self.is_stamp
        return int(is_back.argmax()) + 1 if is_back.any() else None


def _holds_dates(reading: Reading, heading: Heading) -> bool:
    first = reading.sheet.cell(int(reading.rows[0]), heading.column)
    return reading.sheet.has_text(heading.column) and looks_like_a_date(first)


def _from_dates(reading: Reading, *parts: Heading) -> Clock:
    """One column, or a date and a time of day."""
    sheet, columns = reading.sheet, tuple(part.column for part in parts)
    if columns not in (known := _DATES.setdefault(sheet, {})):
        texts = sheet.texts(columns[0])
        if len(columns) > 1:
            texts = [" ".join(pair) for pair in zip(texts, sheet.texts(columns[1]), strict=True)]
        try:
            known[columns] = stamps_of(texts)
        except DateError as error:
            sheet.fail(f"{shorten(texts[error.index])} {error}", error.index, columns[-1])
    stamps = known[columns][reading.rows]
    if (gaps := stamps == NO_STAMP).any():
        sheet.refuse_cell(int(reading.rows[gaps.argmax()]), columns[-1])
    reading.used.update(columns)
    note = f"read {reading.name(parts[-1])} as dates or times of day"
    return Clock(parts[-1], int(stamps[0]) / 10**9, (stamps - stamps[0]) / 1e9, note)


def _from_numbers(reading: Reading, heading: Heading, is_from_ros: bool) -> Clock:
    values = reading.numbers(heading)
    elapsed, name = values - values[0], reading.name(heading)
    if abs(values[0]) > _EPOCH[0] and (exact := reading.sheet.exact(heading.column)) is not None:
        elapsed = (exact[reading.rows] - exact[reading.rows[0]]).astype(float)
    stated = unit_of(heading.unit)
    if stated and stated.base != "s":
        reading.fail(heading, f"{shorten(heading.unit)} is no unit of time")
    if stated or heading.scale != 1:
        factor = heading.scale * (stated.factor if stated else 1)
        is_news = factor != 1 and not (heading.has_models_unit or reading.sheet.topic)
        note = f"converted {name} to seconds" * is_news
        count = float(f"{1 / factor:.15g}")  # 1e9 is exact, and 1e-9 is not
        return Clock(heading, values[0] / count, elapsed / count, note)
    fitting = (unit for unit, k in _IN_A_SECOND.items() if _EPOCH[0] < values[0] / k < _EPOCH[1])
    is_ros = is_from_ros and not (values % 1).any()
    unit = "ns" if is_ros else next(fitting, "s")
    note = f"read {name} as {unit} since 1970" * (unit != "s" and not is_ros)
    count = _IN_A_SECOND[unit]
    return Clock(heading, values[0] / count, elapsed / count, note, not is_ros)


def _from_pair(reading: Reading, headings: Sequence[Heading]) -> Clock | None:
    """Whole seconds in one column, and their nanoseconds or microseconds in another."""
    units = [unit_of(heading.unit) for heading in headings]
    factors = [unit.factor if unit else 1.0 for unit in units]
    if len(headings) != 2 or not min(factors) < max(factors) == 1:
        return None
    whole, part = headings if factors[0] == 1 else headings[::-1]
    seconds, rest = reading.numbers(whole), reading.numbers(part) * min(factors)
    if (seconds % 1).any() or rest.max() >= 1:
        return None
    return Clock(whole, seconds[0] + rest[0], (seconds - seconds[0]) + (rest - rest[0]))


def _agreed(reading: Reading, headings: list[Heading], is_from_ros: bool) -> Clock | None:
    """The time that these columns all give."""
    plain = [h for h in headings if h.is_mapped or split_unit(h.text)[0].lower() in ("t", "time")]
    dated = [heading for heading in headings if _holds_dates(reading, heading)]
    numeric = [heading for heading in headings if not reading.sheet.has_text(heading.column)]
    if any(heading not in dated for heading in plain):
        headings, dated = [h for h in headings if h in numeric or h in plain], []
    else:
        headings = [h for h in headings if h in dated or reading.sheet.holds_numbers(h.column)]
    headings = [h for h in headings if h in plain or h in dated or _is_filled(reading, h)]
    if len(dated) == len(headings) == 2:
        cells = [reading.sheet.cell(int(reading.rows[0]), h.column) for h in dated]
        if [":" in cell for cell in cells] == [False, True]:
            return _from_dates(reading, *dated)
    if not dated and (pair := _from_pair(reading, headings)):
        return pair
    clocks = [
        _from_dates(reading, h) if h in dated else _from_numbers(reading, h, is_from_ros)
        for h in sorted(headings, key=lambda heading: (heading not in plain, heading in dated))
        if h not in dated or ":" in reading.sheet.cell(int(reading.rows[0]), h.column)
    ]
    if not clocks:
        return None
    first, *others = [clock for clock in clocks if clock.runs] or clocks[:1]
    for other in others:
        slack = max(0.02 * abs(first.elapsed[-1]), 0.1)
        if np.abs(other.elapsed - first.elapsed).max() > slack:
            reading.sheet.fail(
                f"both {reading.name(first.heading)} and {reading.name(other.heading)} may be the "
                f"time, and they differ; choose, as in `columns: {{t: "
                f"{reading.spelled(first.heading)}}}`"
            )
    return first


def _is_filled(reading: Reading, heading: Heading) -> bool:
    if reading.sheet.has_text(heading.column):
        return True
    return not np.isnan(reading.sheet.numbers(heading.column)[reading.rows]).all()


def _fastest(reading: Reading, clock: Clock) -> float | None:
    positions = [own for axis in reading.roles.axes if (own := reading.field(axis)) is not None]
    steps = np.diff(clock.elapsed)
    if not (positions and (steps > 0).any()):
        return None
    return float((np.linalg.norm(np.diff(positions), axis=0) / steps)[steps > 0].max())


def _check_unit(reading: Reading, clock: Clock) -> None:
    """Seconds are assumed, unless they make no sense."""
    fastest, steps = _fastest(reading, clock), np.diff(clock.elapsed)
    if reading.roles.is_metric and fastest:
        is_odd = fastest < _CREEP and clock.elapsed[-1] > _LONG
    else:
        is_plain = split_unit(clock.heading.text)[0].lower() in ("t", "time", "")
        is_odd = not is_plain and np.median(steps) >= _LONG_STEP and not (steps % 1).any()
    if is_odd:
        step = float(np.median(steps))
        unit = next((own for own in ("ms", "us") if step < 5 * _IN_A_SECOND[own]), "ns")
        reading.fail(
            clock.heading,
            f"its unit is not clear: the path would last {clock.elapsed[-1]:,.0f} s. State it, as "
            f"in `columns: {{t: {reading.spelled(clock.heading)} ({unit})}}`",
        )


def _first_sound(reading: Reading, groups: list[list[Heading]], is_from_ros: bool) -> Clock | None:
    """A base that restarts sets its stamps back, and some never set them."""
    found: list[Clock] = []
    for clock in filter(None, (_agreed(reading, group, is_from_ros) for group in groups)):
        if clock.runs and (clock.setback() is None or not clock.is_stamp):
            for stamps in found[:1]:
                at = stamps.setback()
                line = reading.sheet.lines[reading.rows[at or 0]]
                reading.notes.append(
                    f"its stamps {f'go back on line {line}' if at else 'do not advance'}, "
                    f"so the time is from {reading.name(clock.heading)}"
                )
            return clock
        found.append(clock)
    return next(iter(found), None)


def clock_of(reading: Reading, headings: Sequence[Heading]) -> Clock | None:
    """A message's own stamp comes before the time at which it was received."""
    # rostopic and EuRoC count nanoseconds, from any origin.
    is_from_ros = reading.sheet.topic == "field" or any(
        text.startswith(("field.", "p_RS_")) for text in reading.sheet.headings
    )
    mapped = [heading for heading in headings if heading.is_mapped]
    stamps = [h for h in headings if h.source or "header" in h.text.lower()]
    arrivals = [heading for heading in headings if heading.quantity == "arrival"]
    rest = [heading for heading in headings if heading not in stamps + arrivals]
    clock = _first_sound(reading, [mapped] if mapped else [stamps, rest, arrivals], is_from_ros)
    if clock is None:
        for heading in (h for h in headings if reading.sheet.has_text(h.column)):
            if ":" in (cell := reading.sheet.cell(int(reading.rows[0]), heading.column)):
                reading.fail(
                    heading,
                    f"{shorten(cell)} is no time that ccm reads; write it as 2025-03-01 10:00:00, "
                    f"or add `columns: {{ignore: {reading.spelled(heading)}}}`",
                    0,
                )
        return None
    others = [h for h in headings if h.column not in reading.used and h not in arrivals]
    if clock.is_stamp and others and clock.runs:
        reading.notes.append(f"took the time from the stamps, not from {reading.name(others[0])}")
    reading.used.update(h.column for h in headings if h in arrivals or clock.is_stamp)
    if reading.sheet.is_path or (not clock.runs and "stamp" in clock.heading.text.lower()):
        is_timed = clock.runs and (np.diff(clock.elapsed) > 0).mean() > 0.5
        if not is_timed or (_fastest(reading, clock) or 0) > _FASTEST_PATH:
            reading.notes.append("its stamps give no timing, so the poses are taken as waypoints")
            return None
    if clock.is_assumed:
        _check_unit(reading, clock)
    reading.notes += [clock.note] * bool(clock.note)
    return clock
