"""Reading the time of each row, in seconds, and checking that it increases."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array, shorten
from ccm_model.internal import split_unit, unit_of
from ccm_planning._io.columns.dates import NO_STAMP, DateError, Stamps, looks_like_a_date, stamps_of
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import Title
from ccm_planning._io.tables.table import TextTable

_EPOCH = (3e8, 5e9)  # s since 1970, the range of a plausible stamp: 1979 to 2128
_IN_A_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MIN_SPEED = 0.01  # m/s; a long path that is slower than this has times in another unit
_LONG_SECONDS = 1000  # s, the duration of such a long path
_LONG_STEP = 10  # s; whole steps of this size or more suggest another unit too
_MAX_SPEED = 50  # m/s; stamps that imply more are not the timing of a path
_MAX_SETBACK = 3  # median steps by which clock synchronisation may set stamps back
_MIN_RECORDED_ROWS = 10  # distinct times that make a table a recording
_MAX_DETOUR = 1.3  # factor by which the rows with repeated times may lengthen the path
_NOISE = 0.05  # m, a step between rows of one time that counts as noise
_ADVICE = "; if the rows are several robots', name the column of whose: `columns: {robot: NAME}`"
_DATES: WeakKeyDictionary[TextTable, dict[tuple[int, ...], Stamps]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Timeline:
    """The times that one column gives, in seconds."""

    title: Title
    start: float
    elapsed: Array  # since the first row, which keeps digits that a float of the stamp loses
    note: str = ""
    is_assumed: bool = False

    @property
    def is_stamp(self) -> bool:
        """Whether it is from the header of a message."""
        return "header" in self.title.text.lower()

    @property
    def runs(self) -> bool:
        return bool(self.elapsed.any())

    def steps(self) -> Array:
        """The time to each row but the first, from the latest time before it."""
        times = self.start + self.elapsed
        return np.asarray(times[1:] - np.maximum.accumulate(times)[:-1])

    def setback(self) -> int | None:
        """The first row whose time goes back by more than is allowed."""
        steps = self.steps()
        is_back = steps < -_MAX_SETBACK * max(float(np.median(steps)), 0) * self.is_stamp
        return int(is_back.argmax()) + 1 if is_back.any() else None


def _holds_dates(reading: Reading, title: Title) -> bool:
    first = reading.table.cell(int(reading.rows[0]), title.column)
    return reading.table.has_text(title.column) and looks_like_a_date(first)


def _from_dates(reading: Reading, *parts: Title) -> Timeline:
    """The times from one column of dates, or from a date and a time of day."""
    table, columns = reading.table, tuple(part.column for part in parts)
    if columns not in (known := _DATES.setdefault(table, {})):
        texts = table.texts(columns[0])
        if len(columns) > 1:
            texts = [" ".join(pair) for pair in zip(texts, table.texts(columns[1]), strict=True)]
        try:
            known[columns] = stamps_of(texts)
        except DateError as error:
            table.fail(f"{shorten(texts[error.index])} {error}", error.index, columns[-1])
    stamps = known[columns][reading.rows]
    if (gaps := stamps == NO_STAMP).any():
        table.refuse_cell(int(reading.rows[gaps.argmax()]), columns[-1])
    reading.used.update(columns)
    note = f"read {reading.name(parts[-1])} as dates or times of day"
    return Timeline(parts[-1], int(stamps[0]) / 10**9, (stamps - stamps[0]) / 1e9, note)


def _from_numbers(reading: Reading, title: Title, is_from_ros: bool) -> Timeline:
    values = reading.numbers(title)
    elapsed, name = values - values[0], reading.name(title)
    if abs(values[0]) > _EPOCH[0] and (exact := reading.table.exact(title.column)) is not None:
        elapsed = (exact[reading.rows] - exact[reading.rows[0]]).astype(float)
    stated = unit_of(title.unit)
    if stated and stated.base != "s":
        reading.fail(title, f"{shorten(title.unit)} is no unit of time")
    if stated or title.scale != 1:
        factor = title.scale * (stated.factor if stated else 1)
        is_notable = factor != 1 and not (title.has_models_unit or reading.table.topic)
        note = f"converted {name} to seconds" * is_notable
        count = float(f"{1 / factor:.15g}")  # 1e9 is exact, and 1e-9 is not
        return Timeline(title, values[0] / count, elapsed / count, note)
    fitting = (unit for unit, k in _IN_A_SECOND.items() if _EPOCH[0] < values[0] / k < _EPOCH[1])
    is_ros = is_from_ros and not (values % 1).any()
    unit = "ns" if is_ros else next(fitting, "s")
    note = f"read {name} as {unit} since 1970" * (unit != "s" and not is_ros)
    count = _IN_A_SECOND[unit]
    return Timeline(title, values[0] / count, elapsed / count, note, not is_ros)


def _from_pair(reading: Reading, titles: Sequence[Title]) -> Timeline | None:
    """The times from whole seconds in one column and their nano- or microseconds in another."""
    units = [unit_of(title.unit) for title in titles]
    factors = [unit.factor if unit else 1.0 for unit in units]
    if len(titles) != 2 or not min(factors) < max(factors) == 1:
        return None
    whole, part = titles if factors[0] == 1 else titles[::-1]
    seconds, rest = reading.numbers(whole), reading.numbers(part) * min(factors)
    if (seconds % 1).any() or rest.max() >= 1:
        return None
    return Timeline(whole, seconds[0] + rest[0], (seconds - seconds[0]) + (rest - rest[0]))


def _agreed(reading: Reading, titles: list[Title], is_from_ros: bool) -> Timeline | None:
    """The time that these columns all give."""
    plain = [h for h in titles if h.is_mapped or split_unit(h.text)[0].lower() in ("t", "time")]
    dated = [title for title in titles if _holds_dates(reading, title)]
    numeric = [title for title in titles if not reading.table.has_text(title.column)]
    if any(title not in dated for title in plain):
        titles, dated = [h for h in titles if h in numeric or h in plain], []
    else:
        titles = [h for h in titles if h in dated or reading.table.holds_numbers(h.column)]
    titles = [h for h in titles if h in plain or h not in numeric or reading.holds_numbers(h)]
    if len(dated) == len(titles) == 2:
        cells = [reading.table.cell(int(reading.rows[0]), h.column) for h in dated]
        if [":" in cell for cell in cells] == [False, True]:
            return _from_dates(reading, *dated)
    if not dated and (pair := _from_pair(reading, titles)):
        return pair
    timelines = [
        _from_dates(reading, h) if h in dated else _from_numbers(reading, h, is_from_ros)
        for h in sorted(titles, key=lambda title: (title not in plain, title in dated))
        if h not in dated or ":" in reading.table.cell(int(reading.rows[0]), h.column)
    ]
    if not timelines:
        return None
    first, *others = [timeline for timeline in timelines if timeline.runs] or timelines[:1]
    for other in others:
        slack = max(0.02 * abs(first.elapsed[-1]), 0.1)
        if np.abs(other.elapsed - first.elapsed).max() > slack:
            reading.table.fail(
                f"both {reading.name(first.title)} and {reading.name(other.title)} may be the "
                f"time, and they differ; choose, as in `columns: {{t: "
                f"{reading.spelled(first.title)}}}`"
            )
    return first


def _fastest(reading: Reading, timeline: Timeline) -> float | None:
    positions, steps = reading.positions(), np.diff(timeline.elapsed)
    if not (positions and (steps > 0).any()):
        return None
    return float((np.linalg.norm(np.diff(positions), axis=0) / steps)[steps > 0].max())


def _check_unit(reading: Reading, timeline: Timeline) -> None:
    """Refuse times that were assumed to be in seconds, if the path would be absurdly slow."""
    fastest, steps = _fastest(reading, timeline), np.diff(timeline.elapsed)
    if reading.roles.is_metric and fastest:
        is_odd = fastest < _MIN_SPEED and timeline.elapsed[-1] > _LONG_SECONDS
    else:
        is_plain = split_unit(timeline.title.text)[0].lower() in ("t", "time", "")
        is_odd = not is_plain and np.median(steps) >= _LONG_STEP and not (steps % 1).any()
    if is_odd:
        step = float(np.median(steps))
        unit = next((own for own in ("ms", "us") if step < 5 * _IN_A_SECOND[own]), "ns")
        reading.fail(
            timeline.title,
            f"its unit is not clear: the path would last {timeline.elapsed[-1]:,.0f} s. State it, "
            f"as in `columns: {{t: {reading.spelled(timeline.title)} ({unit})}}`",
        )


def _first_usable(
    reading: Reading, groups: list[list[Title]], is_from_ros: bool
) -> Timeline | None:
    """The first group of columns with usable times. A base may reset its stamps, or not set any."""
    found: list[Timeline] = []
    for timeline in filter(None, (_agreed(reading, group, is_from_ros) for group in groups)):
        if timeline.runs and (timeline.setback() is None or not timeline.is_stamp):
            for stamps in found[:1]:
                at = stamps.setback()
                line = reading.table.lines[reading.rows[at or 0]]
                reading.notes.append(
                    f"its stamps {f'go back on line {line}' if at else 'do not advance'}, "
                    f"so the time is from {reading.name(timeline.title)}"
                )
            return timeline
        found.append(timeline)
    return next(iter(found), None)


def timeline_of(reading: Reading, titles: Sequence[Title]) -> Timeline | None:
    """The rows' times, if they have any. A message's stamp is preferred to its time of arrival."""
    # rostopic and EuRoC count nanoseconds, from any origin.
    is_from_ros = reading.table.topic == "field" or any(
        text.startswith(("field.", "p_RS_")) for text in reading.table.titles
    )
    mapped = [title for title in titles if title.is_mapped]
    stamps = [h for h in titles if h.source or "header" in h.text.lower()]
    arrivals = [title for title in titles if title.quantity == "arrival"]
    rest = [title for title in titles if title not in stamps + arrivals]
    timeline = _first_usable(reading, [mapped] if mapped else [stamps, rest, arrivals], is_from_ros)
    if timeline is None:
        for title in (h for h in titles if reading.table.has_text(h.column)):
            if ":" in (cell := reading.table.cell(int(reading.rows[0]), title.column)):
                reading.fail(
                    title,
                    f"{shorten(cell)} is no time that ccm reads; write it as 2025-03-01 10:00:00, "
                    f"or add `columns: {{ignore: {reading.spelled(title)}}}`",
                    0,
                )
        return None
    others = [h for h in titles if h.column not in reading.used and h not in arrivals]
    if timeline.is_stamp and others and timeline.runs:
        reading.notes.append(f"took the time from the stamps, not from {reading.name(others[0])}")
    reading.used.update(h.column for h in titles if h in arrivals or timeline.is_stamp)
    if reading.table.is_path or (not timeline.runs and "stamp" in timeline.title.text.lower()):
        is_timed = timeline.runs and (np.diff(timeline.elapsed) > 0).mean() > 0.5
        if not is_timed or (_fastest(reading, timeline) or 0) > _MAX_SPEED:
            reading.notes.append("its stamps give no timing, so the poses are taken as waypoints")
            return None
    if timeline.is_assumed:
        _check_unit(reading, timeline)
    reading.notes += [timeline.note] * bool(timeline.note)
    return timeline


def _is_one_motion(reading: Reading, is_new: NDArray[np.bool_]) -> bool:
    """Whether rows that share a stamp are copies, or a recording's steps along the same path."""
    values = np.array(reading.positions() or list(reading.columns.values()))
    steps = np.linalg.norm(np.diff(values), axis=0)
    largest = steps[~is_new[1:]].max()
    if largest == 0 or is_new.sum() < _MIN_RECORDED_ROWS:
        return bool(largest == 0)
    kept = np.linalg.norm(np.diff(values[:, is_new]), axis=0).sum()
    return bool(steps.sum() <= _MAX_DETOUR * kept or (reading.roles.is_metric and largest < _NOISE))


def first_at_each_time(reading: Reading, timeline: Timeline) -> NDArray[np.bool_]:
    """The rows to keep. Those whose time does not increase are dropped or refused."""
    steps = timeline.steps()
    is_new = np.concatenate([[True], steps > 0])
    if is_new.all():
        return is_new
    at, count = int(np.argmin(is_new)), int((~is_new).sum())
    if back := timeline.setback():
        at, problem = back, f"it goes back by {-steps[back - 1]:.3g} s"
    elif is_new.sum() < 2 or not _is_one_motion(reading, is_new):
        problem = "it is that of the row before"
    else:
        reading.notes.append(
            f"left out {count:,} row{'s' * (count > 1)} whose time repeats"
            + " or slips back" * bool((steps < 0).any())
            + f", first on line {reading.table.lines[reading.rows[at]]}"
        )
        return is_new
    is_several = len(np.unique(timeline.elapsed)) < 0.75 * len(is_new) and len(is_new) > 3
    advice = _ADVICE * is_several
    reading.table.fail(f"the time does not increase: {problem}{advice}", int(reading.rows[at]))
