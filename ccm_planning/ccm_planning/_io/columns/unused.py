"""Columns that are not read. Each is named in a note, or refused if it may be needed."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ccm_core.internal import unknown_name
from ccm_model.internal import split_unit
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.titles import Heading
from ccm_planning._io.sources import listing

_TILT, _FLAT = 0.7, 0.1


def _may_be_needed(reading: Reading, heading: Heading, is_timed: bool) -> bool:
    """If it is like a name that is missing, if the position is not whole, or if the rows may be
    ordered or grouped by it."""
    names = [n for n in (*reading.type.states, *reading.type.inputs) if n not in reading.columns]
    name = split_unit(heading.text)[0].rpartition(".")[2].lower()
    is_placed = reading.roles.axes and not any(map(reading.lacks, reading.roles.axes[:2]))
    if not is_placed or get_close_matches(name[:100], [*map(str.lower, names)], cutoff=0.75):
        return True
    if is_timed or reading.sheet.has_text(heading.column):
        return False
    values = reading.sheet.numbers(heading.column)[reading.rows]
    steps = np.diff(values)
    is_count = (steps == 1).all()
    return bool(steps.any() and not is_count and ((steps >= 0).all() or not (values % 1).any()))


def _holds_numbers(reading: Reading, heading: Heading) -> bool:
    if reading.sheet.has_text(heading.column):
        return reading.sheet.holds_numbers(heading.column)
    return not np.isnan(reading.sheet.numbers(heading.column)[reading.rows]).all()


def _check_order(reading: Reading, heading: Heading) -> None:
    if (is_back := np.diff(reading.sheet.numbers(heading.column)[reading.rows]) < 0).any():
        reading.fail(
            heading,
            "the count goes back. Sort the rows; or, to drive them as they stand, add "
            f"`columns: {{ignore: {reading.spelled(heading)}}}`",
            int(is_back.argmax()) + 1,
        )


def check_leftovers(reading: Reading, headings: Sequence[Heading], is_timed: bool) -> None:
    names = ("t", *reading.type.states, *reading.type.inputs)
    for heading in headings:
        is_global = heading.quantity == "degrees" and _holds_numbers(reading, heading)
        if is_global and any(map(reading.lacks, reading.roles.axes[:2])):
            reading.fail(
                heading,
                "ccm takes no latitude or longitude; project them to x and y in the fleet's "
                "frame, as navsat_transform or pyproj do",
            )
    for heading in headings:
        if heading.quantity == "count" and not (is_timed or reading.sheet.has_text(heading.column)):
            _check_order(reading, heading)
        is_unknown = heading.text and not heading.state and heading.quantity in (None, "t")
        if not is_unknown or heading.source.startswith("/") or not _holds_numbers(reading, heading):
            continue
        if _may_be_needed(reading, heading, is_timed):
            spelled = reading.spelled(heading)
            meaning = next((axis for axis in reading.roles.axes if reading.lacks(axis)), "t")
            reading.sheet.fail(
                f"{unknown_name('column', split_unit(heading.text)[0], names)}. Say what it is, "
                f"as in `columns: {{{meaning}: {spelled}}}`, or `columns: {{ignore: {spelled}}}`"
            )


def check_plane(reading: Reading) -> None:
    """A robot with no z must not be given a camera's path, whose y points down."""
    heading, x, y = reading.usual.get("z"), reading.field("x"), reading.field("y")
    if heading is None or x is None or y is None or "z" in reading.roles.states:
        return
    if reading.sheet.has_text(heading.column):
        return
    z = reading.sheet.numbers(heading.column)[reading.rows]
    turn = reading.given.get("w")
    if turn and z.any() and np.allclose(np.hypot(z, reading.numbers(turn)), 1, atol=0.01):
        reading.fail(heading, "with 'w' it seems a quaternion; say so by `columns: {qz: z, qw: w}`")
    if np.isnan(z).any():
        return
    reading.used.add(heading.column)
    if not np.ptp(z):
        return
    first = reading.sources[reading.roles.states["x"]]
    if heading.unit == first.unit and x.any():
        z = z * np.abs(x).max() / np.abs(reading.numbers(first)).max()
    points = np.array([x, y, z])
    extents = np.ptp(points, axis=1)
    variances, directions = np.linalg.eigh(np.cov(points / max(extents.max(), 1e-300)))
    is_upright = variances[0] < _FLAT * variances[1] and abs(directions[2, 0]) < _TILT
    share = extents[2] / max(np.hypot(*extents[:2]), 1e-300)
    if extents[2] > 0.1 and (share > 1 or (share > 0.25 and is_upright)):
        reading.fail(
            heading,
            "the motion is not in the x-y plane: x, y and z span "
            f"{', '.join(f'{extent:.3g}' for extent in extents)}. For a camera's frame, add "
            f"`columns: {{x: {reading.spelled(heading)}, y: {{column: {reading.spelled(first)}, "
            f"scale: -1}}}}`; to flatten it, `columns: {{ignore: {reading.spelled(heading)}}}`",
        )
    if extents[2] > 1e-3:
        reading.notes.append(f"left out {reading.name(heading)}, which spans {extents[2]:.2g}")


def _says_anything(reading: Reading, heading: Heading) -> bool:
    """Counters say nothing, nor do empty columns and known quantities that are zero."""
    if reading.sheet.has_text(heading.column):
        return heading.quantity != "child"
    values = reading.sheet.numbers(heading.column)[reading.rows]
    if heading.quantity == "count" or (not heading.text and (np.diff(values) == 1).all()):
        return False
    return bool(np.nan_to_num(values).any() if heading.quantity else not np.isnan(values).all())


def left_out(reading: Reading, headings: Sequence[Heading], source: str) -> list[str]:
    """Unknown columns come first. Each other topic is named once, and so are the covariances."""
    names: dict[str, None] = {}
    for heading in sorted(headings, key=lambda own: own.quantity is not None):
        if "covariance" in heading.text.lower():
            names["the covariances"] = None
        elif heading.source.startswith("/") and heading.source != source:
            names[heading.source[:60]] = None
        elif _says_anything(reading, heading):
            names["column " * (not heading.text) + reading.name(heading)] = None
    return [f"left out {listing(names)}"] if names else []
