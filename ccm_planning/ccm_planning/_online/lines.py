"""A path as a dense line: where a robot is on it, and the way onto it. Points are complex."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from ccm_core.internal import Array
from ccm_planning._online.requests import PathRequest, Points

SPACING = 0.05
BEND_SHARE = 0.105
"""A lead-in swings out by this share of its length, for each radian that it turns."""
_SEARCH_STEP, _SEARCH_WINDOW, _CHORD = 0.01, 0.3, 0.3
_ALIGNED, _MOST_OF_THE_WAY = 0.6, 0.8
_ABSURD_SPEED_FACTOR = 10
_SAME_END, _SAME_METRES, _SAME_FADE, _SAME_WINDOW = 0.01, 0.06, 1.0, 0.5


def along_of(points: Points) -> Array:
    return np.append(0.0, np.cumsum(np.abs(np.diff(points))))


@dataclass(frozen=True, eq=False)
class Line:
    """Its points are at most `SPACING` apart."""

    points: Points
    along: Array
    """In a formation, that of the centre."""
    times: Array | None
    headings: Array | None
    """Only if they say where the robot faces as it drives."""
    final: float
    """The heading to end with, or NaN."""
    cut: float = 0.0
    """The metres by which corners were rounded for a formation."""

    @property
    def length(self) -> float:
        return float(self.along[-1] - self.along[0])

    def at(self, along: float) -> complex:
        return complex(np.interp(along, self.along, self.points))

    def direction(self, along: float = -math.inf) -> complex:
        """Of travel, over a short chord from there on; zero if the line does not move."""
        start = max(min(along, self.along[-1] - _CHORD), self.along[0])
        chord = self.at(start + _CHORD) - self.at(start)
        return chord / abs(chord) if abs(chord) > 1e-6 else 0j

    def foot(self, place: complex, reach: float = math.inf) -> float | None:
        """How far along it first passes a place, within reach. A later lap does not count."""
        grid = np.linspace(self.along[0], self.along[-1], 2 + int(self.length / _SEARCH_STEP))
        distances = np.abs(np.interp(grid, self.along, self.points) - place)
        least = minimum_filter1d(distances, 1 + 2 * round(_SEARCH_WINDOW / _SEARCH_STEP))
        found = np.flatnonzero((distances <= least) & (distances <= reach))
        return float(grid[found[0]]) if len(found) else None

    def onwards(self, along: float) -> "Line":
        if along <= self.along[0]:
            return self
        first = int(np.searchsorted(self.along, along + 1e-6))

        def cut(values: Array) -> Array:
            return np.append(np.interp(along, self.along, values), values[first:])

        times, headings = (None if v is None else cut(v) for v in (self.times, self.headings))
        points = np.r_[self.at(along), self.points[first:]]
        return Line(points, cut(self.along), times, headings, self.final, self.cut)

    def reached_from(self, place: complex, speed: float) -> "Line":
        """With a straight piece before it, if it begins ahead of that place."""
        gap = self.points[0] - place
        if abs(gap) < 2 * SPACING or (gap * self.direction().conjugate()).real < 0.7 * abs(gap):
            return self
        back = np.linspace(1, 0, math.ceil(abs(gap) / SPACING), endpoint=False)
        times, headings = self.times, self.headings
        return Line(
            np.r_[self.points[0] - back * gap, self.points],
            np.r_[self.along[0] - back * abs(gap), self.along],
            None if times is None else np.r_[times[0] - back * abs(gap) / speed, times],
            None if headings is None else np.r_[0 * back + headings[0], headings],
            self.final,
        )

    def led_in(self, place: complex, direction: complex, metres: float) -> "Line":
        """Bent over its first metres to begin at a place, and in a direction unless that is 0."""
        u = np.minimum((self.along - self.along[0]) / metres, 1.0)
        bend = (direction - self.direction()) * metres * bool(direction)
        shift = (place - self.points[0]) * (1 - u) ** 3 * (1 + 3 * u) + bend * u * (1 - u) ** 3
        return replace(self, points=self.points + shift)

    def repeats(self, earlier: "Line") -> bool:
        """Whether it is what remains of that line, as a planner sends it again from the robot."""
        if self.times is not None or earlier.times is not None:
            pairs = (self.points, earlier.points), (self.times, earlier.times)
            return all(np.shape(a) == np.shape(b) and np.allclose(a, b) for a, b in pairs)  # type: ignore[arg-type]
        turn = math.remainder(self.final - earlier.final, math.tau)
        is_same_end = abs(turn) < _SAME_END or (
            math.isnan(self.final) and math.isnan(earlier.final)
        )
        if not is_same_end or abs(self.points[-1] - earlier.points[-1]) > _SAME_END:
            return False
        # Backwards from their common end, so that a loop which is left out shows.
        grid = np.arange(earlier.along[-1], earlier.along[0] - _SEARCH_STEP, -_SEARCH_STEP)
        theirs, window = np.interp(grid, earlier.along, earlier.points), _SAME_WINDOW / _SEARCH_STEP
        beside, index = min(np.abs(theirs - self.points[0]).min(), _SAME_WINDOW), 0
        for along in np.linspace(self.length, 0, 2 + int(self.length / SPACING)).tolist():
            distances = np.abs(theirs[index : index + int(window)] - self.at(self.along[0] + along))
            index += int(distances.argmin())
            if distances.min() > _SAME_METRES + beside * max(1 - along / _SAME_FADE, 0.0):
                return False
        return True


def _believed(line: Line, headings: Array, slides: bool) -> Array | None:
    if not np.isfinite(headings).all():
        return None
    steps = np.diff(line.points)
    slips = np.abs(np.sin(np.angle(steps) - headings[:-1]))
    is_along = np.abs(steps) @ (slips < _ALIGNED) >= _MOST_OF_THE_WAY * line.length
    return headings if slides or is_along else None


def line_of(order: PathRequest, top_speed: float, slides: bool) -> Line:
    """`slides` if the robots may face any way as they drive."""
    counts = np.maximum(np.ceil(np.abs(np.diff(order.points)) / SPACING - 1e-6), 1).astype(int)
    knots = np.r_[0, np.cumsum(counts)]
    rows = np.arange(knots[-1] + 1)
    points = np.interp(rows, knots, order.points)
    line = Line(points, along_of(points), None, None, float(order.headings[-1]))
    # A planner may stamp each pose as it makes it, microseconds apart.
    if order.times is not None and line.length < _ABSURD_SPEED_FACTOR * top_speed * order.times[-1]:
        line = replace(line, times=np.interp(rows, knots, order.times))
    headings = np.interp(rows, knots, np.unwrap(order.headings))
    return replace(line, headings=_believed(line, headings, slides))
