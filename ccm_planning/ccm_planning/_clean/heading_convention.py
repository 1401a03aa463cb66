"""Checking that a column of headings is where the robot faces: in rad, anticlockwise from x."""

import math
from collections.abc import Mapping

import numpy as np

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import PlanarPath
from ccm_planning._common.series import wrapped

_MAX_SLIP = 0.35  # rad, between a heading and the direction of travel that it matches
_MIN_MATCH = 0.8  # fraction of the length that the headings must match, to be followed
_EXACT = 0.02  # rad, a difference that counts as none
_MIN_EXACT_FRACTION = 0.4  # of the length with exact headings, for the rest to be an error
_MIN_VERTICES = 4  # needed to tell which other convention the headings follow
UNRELATED = "does not point along the path"


def _matching_fraction(path: PlanarPath, headings: Array, period: float) -> float:
    """The fraction of the length over which the heading, modulo `period`, lies along the path."""
    chords, vertices = np.diff(path.rows.points[path.vertices]), path.vertices
    first, last = headings[vertices[:-1]], headings[vertices[1:]]
    turns = 2 * np.pi / period
    slips = [
        np.abs(wrapped(turns * (own - np.angle(chords)))) / turns
        for own in (first, last, first + wrapped(last - first) / 2, headings[vertices[1:] - 1])
    ]
    return float(np.average(np.min(slips, axis=0) < _MAX_SLIP, weights=np.abs(chords)))


def _offset(path: PlanarPath, headings: Array) -> float:
    chords = np.diff(path.rows.points[path.vertices])
    facing = np.exp(1j * headings[path.vertices])
    return float(np.angle(np.sum((facing[1:] + facing[:-1]) * chords.conj())))


def heading_problem(path: PlanarPath, can_reverse: bool) -> str | None:
    """What is wrong with the headings, in words that follow the column's name."""
    headings = path.rows.headings
    if headings is None or path.distance[-1] < path.resolution:
        return None
    if _matching_fraction(path, headings, np.pi if can_reverse else 2 * np.pi) >= _MIN_MATCH:
        return None
    if len(path.vertices) < _MIN_VERTICES and np.ptp(headings) > _EXACT:
        return UNRELATED
    readings = [(headings, ""), (-headings, "turns clockwise")]
    if np.abs(headings).max() > 2 * np.pi + 0.01:
        degrees = np.radians(headings)
        readings[:0] = [(degrees, "is in degrees")]
        readings.append((-degrees, "is in degrees, clockwise"))
    for values, words in readings:
        offset = _offset(path, values)
        if _matching_fraction(path, values - offset, np.pi) >= _MIN_MATCH:
            off = f"is {abs(math.degrees(offset)):.0f} degrees off the direction of travel"
            is_off = abs(offset) > _MAX_SLIP / 2 or not words
            return " and ".join(filter(None, [words, off])) if is_off else words
    return UNRELATED


def contradiction(path: PlanarPath, names: Mapping[str, str]) -> str | None:
    """A message that says where a timed path slides sideways, if much of it has exact headings.

    Such headings are intended, so no other convention explains the rest.
    """
    rows, vertices = path.rows, path.vertices
    assert rows.headings is not None and rows.times is not None
    chords, times = np.diff(rows.points[vertices]), rows.times[vertices]
    facing = np.exp(1j * rows.headings[vertices])
    facing = np.exp(1j * np.angle(facing[1:] + facing[:-1]))
    across = (chords * facing.conj()).imag
    is_exact = np.abs(across) < _EXACT * np.abs(chords)
    if not _MIN_EXACT_FRACTION < np.average(is_exact, weights=np.abs(chords)) < 1:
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
