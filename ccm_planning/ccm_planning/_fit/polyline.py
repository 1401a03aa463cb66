"""The polyline that a wheeled robot's curve should stay near, at evenly spaced nodes."""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ccm_core.internal import Array
from ccm_planning._clean.planar_path import Tolerance
from ccm_planning._common.series import Points, running_sum

_NODES_IN_A_TOLERANCE = 4  # sets the spacing of the nodes
_MIN_NODES = 16  # on one polyline
_MAX_NODES = 600_000  # on one polyline
_GENTLE_ANGLE = 0.6  # rad; a larger turn at a vertex is a corner, not part of a smooth curve


class GuidePolyline:
    """`line` joins the vertices. `points` bows out where they are samples of a smooth curve."""

    def __init__(
        self, corners: Points, tolerance: Tolerance, is_pinned: tuple[bool, bool], finest: float
    ) -> None:
        """`is_pinned` says which ends must be met exactly; `finest` is the least node spacing."""
        chords, self.tolerance, self.is_pinned = np.diff(corners), tolerance, is_pinned
        knots = running_sum(np.abs(chords))
        count = math.ceil(knots[-1] / max(tolerance.usual / _NODES_IN_A_TOLERANCE, finest))
        self.along = np.linspace(0, knots[-1], min(max(count, _MIN_NODES), _MAX_NODES) + 1)
        self.step, self.line = float(self.along[1]), np.interp(self.along, knots, corners)
        span = np.minimum(np.searchsorted(knots, self.along, "right") - 1, len(chords) - 1)
        x = (self.along - knots[span]) / np.abs(chords[span])
        leaving, arriving = (angles[span] for angles in self._bows(chords))
        slope = leaving * (1 - x) - arriving * x
        self.points = self.line + 1j * chords[span] * x * (1 - x) * slope
        bows = np.abs(self.points - self.line)
        self.allowed = np.minimum(tolerance.usual + bows, tolerance.widest)  # m, from the line

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(np.column_stack([self.line.real, self.line.imag]))

    def _bows(self, chords: Points) -> tuple[Array, Array]:
        """The angle between the curve and each chord, at its start and at its end."""
        if len(chords) < 2:
            return np.zeros(1), np.zeros(1)
        lengths, turns = np.abs(chords), np.angle(chords[1:] * chords[:-1].conj())
        bends = np.where(np.abs(turns) < _GENTLE_ANGLE, turns, 0) / (lengths[1:] + lengths[:-1])
        first, last = np.append(bends[0], bends), np.append(bends, bends[-1])
        is_even = np.abs(first - last) < np.abs(first + last) / 4
        is_even[[0, -1]] = is_even[[1, -2]] if len(chords) > 2 else False
        usual, widest = self.tolerance
        most = np.where(is_even, max(widest - usual, usual / 2), usual / 4)
        fits = lengths**2 * np.maximum(np.abs(first), np.abs(last)) / 4 <= most
        return -fits.astype(float) * first * lengths, fits * last * lengths

    def end_directions(self, reach: float, degree: int) -> tuple[float, float]:
        count = int(np.clip(reach / self.step, 5, len(self.points)))
        first, last = (
            np.polyfit(np.arange(count), own[:count] - own[0], degree)[-2]
            for own in (self.points, self.points[::-1])
        )
        return float(np.angle(first)), float(np.angle(-last))
