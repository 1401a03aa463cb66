"""Columns that are not read. Each is named in a note, or refused if it may be needed."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ccm_core.internal import unknown_name
from ccm_model.internal import split_unit
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import Title
from ccm_planning._io.sources import listing

_MAX_NORMAL_Z = 0.7  # the path's plane is upright if its unit normal has less z than this
_FLATNESS = 0.1  # a path is planar if its least variance is under this times the next


def _may_be_needed(reading: Reading, title: Title, is_timed: bool) -> bool:
    """True if the position is incomplete, or the column resembles a missing name or may order or
    group the rows."""
    names = [n for n in (*reading.type.states, *reading.type.inputs) if n not in reading.columns]
    name = split_unit(title.text)[0].rpartition(".")[2].lower()
    has_position = reading.roles.axes and not any(map(reading.lacks, reading.roles.axes[:2]))
    if not has_position or get_close_matches(name[:100], [*map(str.lower, names)], cutoff=0.75):
        return True
    if is_timed or reading.table.has_text(title.column):
        return False
    values = reading.with_gaps(title)
    steps = np.diff(values)
    is_count = (steps == 1).all()
    return bool(steps.any() and not is_count and ((steps >= 0).all() or not (values % 1).any()))


def _check_order(reading: Reading, title: Title) -> None:
    if (is_back := np.diff(reading.with_gaps(title)) < 0).any():
        reading.fail(
            title,
            "the count goes back. Sort the rows; or, to drive them as they stand, add "
            f"`columns: {{ignore: {reading.spelled(title)}}}`",
            int(is_back.argmax()) + 1,
        )


def check_unused(reading: Reading, titles: Sequence[Title], is_timed: bool) -> None:
    """Refuse latitudes and longitudes, a count that goes back, and unknown columns that matter."""
    names = ("t", *reading.type.states, *reading.type.inputs)
    for title in titles:
        is_global = title.quantity == "degrees" and reading.holds_numbers(title)
        if is_global and any(map(reading.lacks, reading.roles.axes[:2])):
            reading.fail(
                title,
                "ccm takes no latitude or longitude; project them to x and y in the fleet's "
                "frame, as navsat_transform or pyproj do",
            )
    for title in titles:
        if title.quantity == "count" and not (is_timed or reading.table.has_text(title.column)):
            _check_order(reading, title)
        is_unknown = title.text and not title.state and title.quantity in (None, "t")
        if not is_unknown or title.source.startswith("/") or not reading.holds_numbers(title):
            continue
        if _may_be_needed(reading, title, is_timed):
            spelled = reading.spelled(title)
            meaning = next((axis for axis in reading.roles.axes if reading.lacks(axis)), "t")
            reading.table.fail(
                f"{unknown_name('column', split_unit(title.text)[0], names)}. Say what it is, "
                f"as in `columns: {{{meaning}: {spelled}}}`, or `columns: {{ignore: {spelled}}}`"
            )


def check_plane(reading: Reading) -> None:
    """Refuse a path outside the x-y plane, such as a camera's, for a robot that has no z."""
    title, x, y = reading.by_quantity.get("z"), reading.field("x"), reading.field("y")
    if title is None or x is None or y is None or "z" in reading.roles.states:
        return
    if reading.table.has_text(title.column):
        return
    z = reading.with_gaps(title)
    turn = reading.by_state.get("w")
    if turn and z.any() and np.allclose(np.hypot(z, reading.numbers(turn)), 1, atol=0.01):
        reading.fail(title, "with 'w' it seems a quaternion; say so by `columns: {qz: z, qw: w}`")
    if np.isnan(z).any():
        return
    reading.used.add(title.column)
    if not np.ptp(z):
        return
    first = reading.sources[reading.roles.states["x"]]
    if title.unit == first.unit and x.any():
        z = z * np.abs(x).max() / np.abs(reading.numbers(first)).max()
    points = np.array([x, y, z])
    extents = np.ptp(points, axis=1)
    variances, directions = np.linalg.eigh(np.cov(points / max(extents.max(), 1e-300)))
    is_upright = variances[0] < _FLATNESS * variances[1] and abs(directions[2, 0]) < _MAX_NORMAL_Z
    fraction = extents[2] / max(np.hypot(*extents[:2]), 1e-300)
    if extents[2] > 0.1 and (fraction > 1 or (fraction > 0.25 and is_upright)):
        reading.fail(
            title,
            "the motion is not in the x-y plane: x, y and z span "
            f"{', '.join(f'{extent:.3g}' for extent in extents)}. For a camera's frame, add "
            f"`columns: {{x: {reading.spelled(title)}, y: {{column: {reading.spelled(first)}, "
            f"scale: -1}}}}`; to flatten it, `columns: {{ignore: {reading.spelled(title)}}}`",
        )
    if extents[2] > 1e-3:
        reading.notes.append(f"left out {reading.name(title)}, which spans {extents[2]:.2g}")


def _says_anything(reading: Reading, title: Title) -> bool:
    """False for counters, empty columns, and known quantities that are zero throughout."""
    if reading.table.has_text(title.column):
        return title.quantity != "child"
    values = reading.with_gaps(title)
    if title.quantity == "count" or (not title.text and (np.diff(values) == 1).all()):
        return False
    return bool(np.nan_to_num(values).any() if title.quantity else not np.isnan(values).all())


def left_out(reading: Reading, titles: Sequence[Title], source: str) -> list[str]:
    """A note of the unused columns, unknown ones first. Other topics and covariances count once."""
    names: dict[str, None] = {}
    for title in sorted(titles, key=lambda own: own.quantity is not None):
        if "covariance" in title.text.lower():
            names["the covariances"] = None
        elif title.source.startswith("/") and title.source != source:
            names[title.source[:60]] = None
        elif _says_anything(reading, title):
            names["column " * (not title.text) + reading.name(title)] = None
    return [f"left out {listing(names)}"] if names else []
