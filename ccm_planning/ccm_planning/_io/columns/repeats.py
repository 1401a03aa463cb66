"""Dropping or refusing rows whose time does not increase."""

import numpy as np
from numpy.typing import NDArray

from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.times import Timeline

_MIN_RECORDED_ROWS = 10  # distinct times that make a table a recording
_MAX_DETOUR = 1.3  # factor by which the rows with repeated times may lengthen the path
_NOISE = 0.05  # m, a step between rows of one time that counts as noise
_ADVICE = "; if the rows are several robots', name the column of whose: `columns: {robot: NAME}`"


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
