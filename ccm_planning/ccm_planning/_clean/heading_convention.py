"""Whether a column of headings says where the robot faces as it drives."""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Trace
from ccm_planning._common.series import wrapped

_SLIP, _MOST, _EXACT, _MEANT = 0.35, 0.8, 0.02, 0.4
_ENOUGH_VERTICES = 4
UNRELATED = "does not point along the path"


def _share(trace: Trace, headings: Array, period: float) -> float:
    """Of the way, over which the heading at one end of a stretch or the other lies along it."""
    chords, vertices = np.diff(trace.rows.points[trace.vertices]), trace.vertices
    first, last = headings[vertices[:-1]], headings[vertices[1:]]
    turns = 2 * np.pi / period
    slips = [
        np.abs(wrapped(turns * (own - np.angle(chords)))) / turns
        for own in (first, last, first + wrapped(last - first) / 2, headings[vertices[1:] - 1])
    ]
    return float(np.average(np.min(slips, axis=0) < _SLIP, weights=np.abs(chords)))


def _offset(trace: Trace, headings: Array) -> float:
    chords = np.diff(trace.rows.points[trace.vertices])
    facing = np.exp(1j * headings[trace.vertices])
    return float(np.angle(np.sum((facing[1:] + facing[:-1]) * chords.conj())))


def heading_problem(trace: Trace, can_reverse: bool) -> str | None:
    """What is wrong with the headings, in words that follow the column's name."""
    headings = trace.rows.headings
    if headings is None or trace.progress[-1] < trace.cell:
        return None
    if _share(trace, headings, np.pi if can_reverse else 2 * np.pi) >= _MOST:
        return None
    if len(trace.vertices) < _ENOUGH_VERTICES and np.ptp(headings) > _EXACT:
        return UNRELATED
    readings = [(headings, ""), (-headings, "turns clockwise")]
    if np.abs(headings).max() > 2 * np.pi + 0.01:
        degrees = np.radians(headings)
        readings[:0] = [(degrees, "is in degrees")]
        readings.append((-degrees, "is in degrees, clockwise"))
    for values, words in readings:
        offset = _offset(trace, values)
        if _share(trace, values - offset, np.pi) >= _MOST:
            off = f"is {abs(math.degrees(offset)):.0f} degrees off the direction of travel"
            return " and ".join(
                filter(None, [words, off * bool(abs(offset) > _SLIP / 2 or not words)])
            )
    return UNRELATED


def contradiction(trace: Trace, names: Mapping[str, str]) -> str | None:
    """Headings that are exact for much of a timed path are meant, so no convention explains the
    rest. The words say where the path slides."""
    rows, vertices = trace.rows, trace.vertices
    assert rows.headings is not None and rows.times is not None
    chords, times = np.diff(rows.points[vertices]), rows.times[vertices]
    facing = np.exp(1j * rows.headings[vertices])
    facing = np.exp(1j * np.angle(facing[1:] + facing[:-1]))
    across = (chords * facing.conj()).imag
    is_exact = np.abs(across) < _EXACT * np.abs(chords)
    if not _MEANT < np.average(is_exact, weights=np.abs(chords)) < 1:
        return None
    slides = 1j * across * facing / np.diff(times)
    worst = int(np.abs(slides).argmax())
    slide = slides[worst]
    axis, speed = ("x", slide.real) if abs(slide.real) > abs(slide.imag) else ("y", slide.imag)
    return (
        f"from t = {times[is_exact.argmin()]:.4g} s: at worst, at t = {times[worst + 1]:.4g} s it "
        f"changes {names[axis]} at {speed:.3g} a second across its heading. Mend the column "
        f"{names['yaw']}, or leave it out"
    )
