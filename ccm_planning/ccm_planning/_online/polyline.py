"""A path as a dense polyline, with projection and lead-ins. Points are complex, x + iy."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from ccm_core.internal import Array
from ccm_planning._online.requests import PathRequest, Points

SPACING = 0.05  # m, the most between the points of a polyline
SWING_FRACTION = 0.105  # of its length that a lead-in swings wide, for each radian that it turns
_SEARCH_STEP = 0.01  # m, the resolution of a projection
_SEARCH_WINDOW = 0.3  # m each way along the path, over which a projection must be the nearest
_CHORD = 0.3  # m, over which the direction of travel is measured
_MAX_SLIP = 0.6  # the sine of the angle between a heading and the path that counts as aligned
_ALIGNED_FRACTION = 0.8  # of the length that must be aligned for the headings to be used
_ABSURD_SPEED_FACTOR = 10  # stamps that imply this many times the top speed are ignored
_SAME_END = 0.01  # m and rad, between the ends of a path and of one that it repeats
_SAME_METRES = 0.06  # likewise, between the rest of them
_SAME_FADE = 1.0  # m, over which a repeat may close in from the robot's position
_SAME_WINDOW = 0.5  # m, searched along the earlier path for each matching point


def arc_lengths(points: Points) -> Array:
    return np.append(0.0, np.cumsum(np.abs(np.diff(points))))


@dataclass(frozen=True, eq=False)
class Polyline:
    """A requested path, resampled so that its points are at most `SPACING` apart."""

    points: Points
    along: Array  # m, the arc length at each point; in a formation, that of the centre's path
    times: Array | None
    headings: Array | None  # None unless the request says where the robot faces as it drives
    final: float  # the heading to end with, or NaN
    cut: float = 0.0  # m, by which corners were rounded for a formation

    @property
    def length(self) -> float:
        return float(self.along[-1] - self.along[0])

    def at(self, along: float) -> complex:
        return complex(np.interp(along, self.along, self.points))

    def direction(self, along: float = -math.inf) -> complex:
        """The unit direction of travel from this arc length on; zero if the path has no length."""
        start = max(min(along, self.along[-1] - _CHORD), self.along[0])
        chord = self.at(start + _CHORD) - self.at(start)
        return chord / abs(chord) if abs(chord) > 1e-6 else 0j

    def project(self, place: complex, reach: float = math.inf) -> float | None:
        """The arc length at which the path first passes a position within `reach`, if it does."""
        grid = np.linspace(self.along[0], self.along[-1], 2 + int(self.length / _SEARCH_STEP))
        distances = np.abs(np.interp(grid, self.along, self.points) - place)
        least = minimum_filter1d(distances, 1 + 2 * round(_SEARCH_WINDOW / _SEARCH_STEP))
        found = np.flatnonzero((distances <= least) & (distances <= reach))
        return float(grid[found[0]]) if len(found) else None

    def onwards(self, along: float) -> "Polyline":
        if along <= self.along[0]:
            return self
        first = int(np.searchsorted(self.along, along + 1e-6))

        def cut(values: Array) -> Array:
            return np.append(np.interp(along, self.along, values), values[first:])

        times, headings = (None if v is None else cut(v) for v in (self.times, self.headings))
        points = np.r_[self.at(along), self.points[first:]]
        return Polyline(points, cut(self.along), times, headings, self.final, self.cut)

    def reached_from(self, place: complex, speed: float) -> "Polyline":
        """Prepend a straight piece from that position, if the path begins ahead of it."""
        gap = self.points[0] - place
        if abs(gap) < 2 * SPACING or (gap * self.direction().conjugate()).real < 0.7 * abs(gap):
            return self
        back = np.linspace(1, 0, math.ceil(abs(gap) / SPACING), endpoint=False)
        times, headings = self.times, self.headings
        return Polyline(
            np.r_[self.points[0] - back * gap, self.points],
            np.r_[self.along[0] - back * abs(gap), self.along],
            None if times is None else np.r_[times[0] - back * abs(gap) / speed, times],
            None if headings is None else np.r_[0 * back + headings[0], headings],
            self.final,
        )

    def led_in(self, place: complex, direction: complex, metres: float) -> "Polyline":
        """Bend the first `metres` to begin at a position, and in a direction unless that is 0."""
        u = np.minimum((self.along - self.along[0]) / metres, 1.0)
        bend = (direction - self.direction()) * metres * bool(direction)
        shift = (place - self.points[0]) * (1 - u) ** 3 * (1 + 3 * u) + bend * u * (1 - u) ** 3
        return replace(self, points=self.points + shift)

    def repeats(self, earlier: "Polyline") -> bool:
        """Whether this is the remainder of that path, which a planner has sent again."""
        if self.times is not None or earlier.times is not None:
            pairs = (self.points, earlier.points), (self.times, earlier.times)
            return all(np.shape(a) == np.shape(b) and np.allclose(a, b) for a, b in pairs)  # type: ignore[arg-type]
        turn = math.remainder(self.final - earlier.final, math.tau)
        is_free = math.isnan(self.final) and math.isnan(earlier.final)
        is_same_end = abs(turn) < _SAME_END or is_free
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


def _usable_headings(line: Polyline, headings: Array, slides: bool) -> Array | None:
    if not np.isfinite(headings).all():
        return None
    steps = np.diff(line.points)
    slips = np.abs(np.sin(np.angle(steps) - headings[:-1]))
    is_along = np.abs(steps) @ (slips < _MAX_SLIP) >= _ALIGNED_FRACTION * line.length
    return headings if slides or is_along else None


def polyline_of(request: PathRequest, top_speed: float, slides: bool) -> Polyline:
    """Resample a request. `slides` is true if the robot may face any way as it drives."""
    counts = np.maximum(np.ceil(np.abs(np.diff(request.points)) / SPACING - 1e-6), 1).astype(int)
    knots = np.r_[0, np.cumsum(counts)]
    rows = np.arange(knots[-1] + 1)
    points = np.interp(rows, knots, request.points)
    line = Polyline(points, arc_lengths(points), None, None, float(request.headings[-1]))
    # A planner may stamp each pose as it makes it, microseconds apart.
    times = request.times
    if times is not None and line.length < _ABSURD_SPEED_FACTOR * top_speed * times[-1]:
        line = replace(line, times=np.interp(rows, knots, times))
    headings = np.interp(rows, knots, np.unwrap(request.headings))
    return replace(line, headings=_usable_headings(line, headings, slides))
