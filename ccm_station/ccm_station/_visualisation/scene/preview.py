"""A preview of the plan: the line along which it takes each robot from here on."""

import math
from functools import cached_property

import numpy as np

from ccm_core import CcmError
from ccm_core.internal import Array
from ccm_model.internal import Indexing, Network, position_matrix
from ccm_planning.internal import OPEN_HORIZON, References, references_of
from ccm_station._visualisation.scene.shapes import Triple

_OPEN_SECONDS = 60.0  # shown of a plan that has no end
_MAX_SECONDS = 600.0  # shown of any plan
_STEP = 0.1  # s, between samples
_PIECE_STEPS = 50  # the line is built a piece at a time
_PIECE_SECONDS = _STEP * _PIECE_STEPS
_SKIPPED_SECONDS = 20.0  # of an integrated reference, the most that one call catches up
_STRIDES = (50, 25, 10, 5, 2)  # steps between the points that are drawn, tried in this order
_SAMPLES_AT_ONCE = 1500  # the most that one call takes, over all robots


def seconds_shown(end: float) -> float:
    """Formulas go on for ever, so only their next minute is shown."""
    return _OPEN_SECONDS if end in (math.inf, OPEN_HORIZON) else min(end, _MAX_SECONDS)


def positions_at(network: Network, references: References, times: Array) -> dict[str, Array]:
    rows, parts = references.sample(times), Indexing(network).states
    return {
        name: rows[:, parts[name]] @ position_matrix(a.kind.type.states, a.kind.type.drive).T
        for name, a in network.agents.items()
    }


def _stride(points: Array, tolerance: float) -> int:
    """The longest stride at which straight lines stay within `tolerance` of all the points."""
    steps = np.arange(len(points))
    for stride in _STRIDES:
        lines = [np.interp(steps, steps[::stride], axis[::stride]) for axis in points.T]
        if np.abs(np.transpose(lines) - points).max() <= tolerance:
            return stride
    return 1


class PlanPreview:
    """It runs in the thread that sends references, so each `advance` does only a little work."""

    def __init__(
        self, network: Network, references: References, end: float, tolerance: float
    ) -> None:
        self._network, self._given, self._tolerance = network, references, tolerance
        self._end, self._seconds = end, seconds_shown(end)
        self._is_integrated = references.end == math.inf
        self._pieces: dict[int, dict[str, tuple[Array, list[Triple]]]] = {}
        """Each robot's times and points, by the number of the piece."""
        self._progress = self._reached = 0.0

    @cached_property
    def _references(self) -> References:
        """Integrated references cannot go back cheaply, so the preview has its own copy."""
        return references_of(self._network, 0) if self._is_integrated else self._given

    def advance(self, progress: float) -> None:
        first = math.floor(progress / _PIECE_SECONDS)
        last = math.ceil(min(progress + self._seconds, self._end) / _PIECE_SECONDS)
        if first < math.floor(self._progress / _PIECE_SECONDS):
            self._pieces, self._reached = {}, 0.0
        self._progress = progress
        self._pieces = {k: piece for k, piece in self._pieces.items() if k >= first}
        missing = range(max(self._pieces, default=first - 1) + 1, last)
        at_once = _SAMPLES_AT_ONCE // (_PIECE_STEPS * len(self._network.agents))
        try:
            if self._is_integrated and self._reached + _SKIPPED_SECONDS < first * _PIECE_SECONDS:
                self._reached += _SKIPPED_SECONDS
                self._references.at(self._reached)
                return
            for number in missing[: 1 if self._is_integrated else max(at_once, 1)]:
                self._add(number)
        except CcmError:  # the plan's own references say so when they get there
            self._end = self._reached

    def _add(self, number: int) -> None:
        steps = number * _PIECE_STEPS + np.arange(_PIECE_STEPS + 1)
        times, piece = np.minimum(steps * _STEP, self._end), {}
        for name, points in positions_at(self._network, self._references, times).items():
            stride = _stride(points, self._tolerance)
            piece[name] = times[::stride], [(x, y, z) for x, y, z in points[::stride].tolist()]
        self._pieces[number], self._reached = piece, float(times[-1])

    def line(self, name: str) -> list[Triple]:
        """A robot's path from the plan's progress on; empty if it is to stay where it is."""
        line: list[Triple] = []
        for times, points in (piece[name] for piece in self._pieces.values()):
            if not line:
                x, y, z = (float(np.interp(self._progress, times, a)) for a in np.transpose(points))
                line.append((x, y, z))
            for point in points[int(np.searchsorted(times, self._progress, "right")) :]:
                if math.dist(point, line[-1]) > self._tolerance:
                    line.append(point)
        return line if len(line) > 1 else []
