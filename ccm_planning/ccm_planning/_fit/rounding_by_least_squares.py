"""A smooth curve near a guide, with a bound on its curvature.

It minimises  sum w |P - guide|^2 + k |P''|^2 + j |P'''|^2  over the nodes, and the weights w grow
where it strays too far. If it then bends too sharply, Gauss-Newton steps along its normals take
over, with the true curvature in place of P'', and with both as bounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ccm_core.internal import Array
from ccm_planning._common.series import Points, blurred, running_sum
from ccm_planning._fit.polyline import Guide

_ROUNDS, _AIM, _PINNED, _JERK_SHARE = 80, 0.95, 1e7, 0.72
_BENDING_ROUNDS, _CORNER_MISS, _STEP_IN_RADII = 150, 1.5, 0.1
_POINTED, _SETTLED = 2.0, 0.01
_NEARNESS, _GENTLENESS, _MOST_PRESSURE = 8.0, 1.5, 3.0
_SECOND, _THIRD, _SLOPE = (1, -2, 1), (-1, 3, -3, 1), (-0.5, 0, 0.5)
Ends = tuple[float, float]


class Curve(NamedTuple):
    along: Array
    """For each node, its distance along the guide."""
    points: Points
    deviation: float


class TooSharpError(Exception):
    def __init__(self, along: float) -> None:
        super().__init__()
        self.along, self.row = along, 0


class _Squares:
    """Least squares in a series, with terms that each take up to four neighbours."""

    def __init__(self, count: int) -> None:
        self._bands, self._forces = np.zeros((4, count)), np.zeros(count, complex)

    def add(
        self,
        stencil: Sequence[float | Array],
        targets: Points,
        weights: Array | float,
        first: int = 0,
    ) -> None:
        for j, left in enumerate(stencil):
            part = slice(first + j, first + j + len(targets))
            self._forces[part] += left * weights * targets
            for offset, right in enumerate(stencil[j:]):
                self._bands[offset, part] += left * right * weights

    def solve(self) -> Points:
        forces = np.column_stack([self._forces.real, self._forces.imag])
        return np.asarray(solveh_banded(self._bands, forces, lower=True) @ [1, 1j])


def _smoothed(guide: Guide, ends: Ends, weights: Array, nodes: float) -> Points:
    """A node beyond each end sets the direction there. It is solved as a correction of the guide,
    so that a path far from the origin loses no precision."""
    points = np.pad(guide.points, 1, "reflect", reflect_type="odd")
    squares, own, stiffness = _Squares(len(points)), weights.copy(), np.full(len(weights), nodes**4)
    own[[0, -1]] *= np.where(guide.is_pinned, _PINNED, 0.5)
    stiffness[[0, -1]] /= 2
    squares.add((1,), 0 * own, own, 1)
    squares.add(_SECOND, -np.diff(points, 2), stiffness)
    squares.add(_THIRD, -np.diff(points, 3), (_JERK_SHARE * nodes) ** 6)
    for first, direction in zip((0, len(points) - 3), ends, strict=True):
        miss = guide.step * np.exp(1j * direction) - (points[first + 2] - points[first]) / 2
        squares.add(_SLOPE, np.array([miss]), 1e4 * nodes**6, first)
    return np.asarray(points + squares.solve())[1:-1]


def _bends(points: Points, ends: Ends) -> tuple[Array, Points]:
    """The curvature and the normal at each node."""
    chords, (first, last) = np.diff(points), np.exp(2j * np.array(ends))
    chords = np.concatenate([first * chords[:1].conj(), chords, last * chords[-1:].conj()])
    lengths, sums = np.abs(chords), chords[1:] + chords[:-1]
    turns = np.angle(chords[1:] * chords[:-1].conj())
    return 2 * turns / (lengths[1:] + lengths[:-1] + 1e-300), 1j * np.exp(1j * np.angle(sums))


def _growth(shares: Array, width: float) -> Array:
    excess = maximum_filter1d(np.log(np.clip(shares / _AIM, 1, 1.3)), 2 * int(width) + 1)
    return np.asarray(np.exp(3 * gaussian_filter1d(excess, width)))


def _near(guide: Guide, ends: Ends, nodes: float, allowed: Array) -> Points:
    weights = np.ones(len(allowed))
    for _ in range(_ROUNDS):
        points = _smoothed(guide, ends, weights, nodes)
        if (shares := np.abs(points - guide.line) / allowed).max() <= 1:
            return points
        weights *= _growth(shares, nodes / 2)
    raise TooSharpError(float(guide.along[shares.argmax()]))


def _evenly(along: Array, points: Points) -> tuple[Array, Points, float]:
    """The same curve, with its nodes one step apart."""
    lengths = running_sum(np.abs(np.diff(points)) + 1e-9)
    even, step = np.linspace(0, lengths[-1], len(points), retstep=True)
    found = make_interp_spline(lengths, np.column_stack([along, points]), k=3)(even)
    return np.maximum.accumulate(found[:, 0].real).clip(0, along[-1]), found[:, 1], float(step)


class _Bound:
    """Holds a series within -1 and 1, by the alternating direction method of multipliers."""

    def __init__(self, count: int) -> None:
        self.pressure = np.zeros(count)

    def change_of(self, shares: Array) -> Array:
        """That which the next step should aim at."""
        allowed = (shares + self.pressure).clip(-_AIM, _AIM)
        self.pressure = (self.pressure + shares - allowed).clip(-_MOST_PRESSURE, _MOST_PRESSURE)
        return np.asarray(allowed - self.pressure - shares)


def _straying(guide: Guide, along: Array, points: Points, normals: Points) -> tuple[Array, Array]:
    """How far the curve is to the left of the guide, and how far that counts as being.

    Where the tolerance may widen, it holds for the line, and a corner may be missed by more.
    """
    errors, misses = (
        ((points - np.interp(along, guide.along, own)) * normals.conj()).real
        for own in (guide.points, guide.line)
    )
    (usual, widest), distances = guide.tolerance, np.abs(misses)
    if (is_far := distances > usual / 2).any():
        off = guide.tree.query(np.column_stack([points.real, points.imag])[is_far])[0]
        distances[is_far] = np.maximum(
            off, distances[is_far] / (_CORNER_MISS if widest > usual else 1)
        )
    return errors, np.sign(misses) * distances


def _blunted(points: Points, is_pointed: NDArray[np.bool_], radius: float) -> Points:
    """A step along the normals would only sharpen a point."""
    near = maximum_filter1d(is_pointed, 2 * int(2 * radius) + 1).astype(float)
    shares = gaussian_filter1d(near, radius / 2)
    return np.asarray(points + shares * (blurred(points, max(radius / 4, 1)) - points))


def _bent(guide: Guide, ends: Ends, nodes: float, sharpest: float, points: Points) -> Curve:
    """A shift q along the normals adds q'' + curvature^2 q to the curvature."""
    along, widest, radius = guide.along, guide.tolerance.widest, 1 / sharpest / guide.step
    nearness, gentleness = _Bound(len(points)), _Bound(len(points))
    weights, jerk = np.ones(len(points)), max(_JERK_SHARE * nodes, radius / 2) ** 6
    weights[[0, -1]] = _PINNED
    moved = np.inf
    for left in range(_BENDING_ROUNDS, 0, -1):
        along, points, step = _evenly(along, points)
        curvatures, normals = _bends(points, ends)
        if (is_pointed := np.abs(curvatures) > _POINTED * sharpest)[2:-2].any():
            points = _blunted(points, is_pointed, radius)
            continue
        errors, distances = _straying(guide, along, points, normals)
        is_within = np.abs(distances).max() <= widest and np.abs(curvatures).max() <= sharpest
        if is_within and (moved < _SETTLED * widest or left < _BENDING_ROUNDS / 2):
            return Curve(blurred(along, radius), points, float(np.abs(distances).max()))
        squares, bends = _Squares(len(points) + 2), curvatures * step**2
        bending = (1, (curvatures.clip(-sharpest, sharpest) * step) ** 2 - 2, 1)
        squares.add((1,), np.pad(-errors[1:-1], 1), weights, 1)
        squares.add((1,), widest * nearness.change_of(distances / widest), _NEARNESS, 1)
        squares.add(bending, -bends, nodes**4)
        change = sharpest * step**2 * gentleness.change_of(curvatures / sharpest)
        squares.add(bending, change, (_GENTLENESS * radius) ** 4)
        squares.add(_THIRD, -np.diff(bends), jerk)
        for first in (0, len(points) - 1):
            squares.add(_SLOPE, np.zeros(1), 1e4 * jerk, first)
        shifts = squares.solve().real[1:-1]
        moved = np.abs(shifts).max()
        points = points + normals * shifts * min(1, _STEP_IN_RADII / sharpest / max(moved, 1e-300))
    worst = np.abs(gentleness.pressure) + np.abs(nearness.pressure)
    raise TooSharpError(float(along[gaussian_filter1d(worst, radius).argmax()]))


def fitted_curve(guide: Guide, ends: Ends, length: float, sharpest: float) -> Curve:
    """`ends` are its directions there, and `length` is that of the wiggles which it smooths."""
    nodes = min(max(length / guide.step, 3.0), len(guide.points) / 3)
    points = _near(guide, ends, nodes, guide.allowed)
    sharpest = min(sharpest, 1 / guide.step)
    if np.abs(_bends(points, ends)[0]).max() <= sharpest:
        return Curve(guide.along, points, float(np.abs(points - guide.line).max()))
    return _bent(guide, ends, nodes, sharpest, points)
