"""Rounding the corners of a wheeled robot's path by least squares, with a bound on the curvature.

It minimises  sum w |P - line|^2 + k |P''|^2 + j |P'''|^2  over the nodes, and the weights w grow
where it strays too far. If it then bends too sharply, Gauss-Newton steps along its normals take
over, with the true curvature in place of P'', and with bounds on both it and the distance.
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
from ccm_planning._fit.polyline import GuidePolyline

_ROUNDS = 80  # of raising the weights, at most
_AIMED_FRACTION = 0.95  # of a bound, that the iterations aim for
_PINNED_WEIGHT = 1e7  # of an end that must be met exactly
_JERK_FRACTION = 0.72  # of the smoothing length, the length scale of the P''' term
_BENDING_ROUNDS = 150  # of Gauss-Newton, at most
_CORNER_MISS = 1.5  # times the widest tolerance, by which a corner itself may be missed
_STEP_IN_RADII = 0.1  # the largest Gauss-Newton step, in turning radii
_POINTED = 2.0  # times the largest curvature; a sharper point is blurred first
_SETTLED = 0.01  # of the tolerance; a smaller step means convergence
_DISTANCE_WEIGHT = 8.0  # the ADMM weight of the bound on the distance
_CURVATURE_PENALTY = 1.5  # in turning radii; its 4th power weighs the curvature's bound
_MAX_DUAL = 3.0  # the size to which ADMM's scaled dual variables are clipped
_SECOND = (1, -2, 1)  # the stencil of a second difference
_THIRD = (-1, 3, -3, 1)  # of a third difference
_SLOPE = (-0.5, 0, 0.5)  # of a central first difference
Ends = tuple[float, float]  # rad, the directions at the start and at the end


class PlanarCurve(NamedTuple):
    along: Array  # m, each node's distance along the polyline
    points: Points
    deviation: float


class TooSharpError(Exception):
    """No curve meets both the tolerance and the bound on the curvature."""

    def __init__(self, along: float) -> None:
        super().__init__()
        self.along, self.row = along, 0


class _BandedLeastSquares:
    """Least squares for a series, in which each term couples up to four neighbours."""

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


def _smoothed(target: GuidePolyline, ends: Ends, weights: Array, nodes: float) -> Points:
    """Solve for a correction to the polyline, so that a path far from the origin loses no
    precision. A node beyond each end sets the direction there."""
    points = np.pad(target.points, 1, "reflect", reflect_type="odd")
    problem = _BandedLeastSquares(len(points))
    own, stiffness = weights.copy(), np.full(len(weights), nodes**4)
    own[[0, -1]] *= np.where(target.is_pinned, _PINNED_WEIGHT, 0.5)
    stiffness[[0, -1]] /= 2
    problem.add((1,), 0 * own, own, 1)
    problem.add(_SECOND, -np.diff(points, 2), stiffness)
    problem.add(_THIRD, -np.diff(points, 3), (_JERK_FRACTION * nodes) ** 6)
    for first, direction in zip((0, len(points) - 3), ends, strict=True):
        miss = target.step * np.exp(1j * direction) - (points[first + 2] - points[first]) / 2
        problem.add(_SLOPE, np.array([miss]), 1e4 * nodes**6, first)
    return np.asarray(points + problem.solve())[1:-1]


def _curvatures(points: Points, ends: Ends) -> tuple[Array, Points]:
    """The curvature and the normal at each node."""
    chords, (first, last) = np.diff(points), np.exp(2j * np.array(ends))
    chords = np.concatenate([first * chords[:1].conj(), chords, last * chords[-1:].conj()])
    lengths, sums = np.abs(chords), chords[1:] + chords[:-1]
    turns = np.angle(chords[1:] * chords[:-1].conj())
    return 2 * turns / (lengths[1:] + lengths[:-1] + 1e-300), 1j * np.exp(1j * np.angle(sums))


def _weight_growth(ratios: Array, width: float) -> Array:
    excess = maximum_filter1d(np.log(np.clip(ratios / _AIMED_FRACTION, 1, 1.3)), 2 * int(width) + 1)
    return np.asarray(np.exp(3 * gaussian_filter1d(excess, width)))


def _within_tolerance(target: GuidePolyline, ends: Ends, nodes: float) -> Points:
    weights = np.ones(len(target.allowed))
    for _ in range(_ROUNDS):
        points = _smoothed(target, ends, weights, nodes)
        if (fractions := np.abs(points - target.line) / target.allowed).max() <= 1:
            return points
        weights *= _weight_growth(fractions, nodes / 2)
    raise TooSharpError(float(target.along[fractions.argmax()]))


def _evenly(along: Array, points: Points) -> tuple[Array, Points, float]:
    """The same curve, with its nodes one step apart."""
    lengths = running_sum(np.abs(np.diff(points)) + 1e-9)
    even, step = np.linspace(0, lengths[-1], len(points), retstep=True)
    found = make_interp_spline(lengths, np.column_stack([along, points]), k=3)(even)
    return np.maximum.accumulate(found[:, 0].real).clip(0, along[-1]), found[:, 1], float(step)


class _AdmmBound:
    """Keeps a series within [-1, 1], by the alternating direction method of multipliers (ADMM)."""

    def __init__(self, count: int) -> None:
        self.duals = np.zeros(count)

    def change_of(self, fractions: Array) -> Array:
        """Update the duals, and return the change that the next step should aim at."""
        allowed = (fractions + self.duals).clip(-_AIMED_FRACTION, _AIMED_FRACTION)
        self.duals = (self.duals + fractions - allowed).clip(-_MAX_DUAL, _MAX_DUAL)
        return np.asarray(allowed - self.duals - fractions)


def _errors(
    target: GuidePolyline, along: Array, points: Points, normals: Points
) -> tuple[Array, Array]:
    """The signed distances to the left of the target's bowed points and of its straight lines.

    Where the tolerance may widen, it applies to the lines, and a corner may be missed by more.
    """
    errors, misses = (
        ((points - np.interp(along, target.along, own)) * normals.conj()).real
        for own in (target.points, target.line)
    )
    (usual, widest), distances = target.tolerance, np.abs(misses)
    if (is_far := distances > usual / 2).any():
        off = target.tree.query(np.column_stack([points.real, points.imag])[is_far])[0]
        leeway = _CORNER_MISS if widest > usual else 1
        distances[is_far] = np.maximum(off, distances[is_far] / leeway)
    return errors, np.sign(misses) * distances


def _blunted(points: Points, is_pointed: NDArray[np.bool_], radius: float) -> Points:
    """Blur the curve near its sharp points, which a step along the normals would only sharpen."""
    near = maximum_filter1d(is_pointed, 2 * int(2 * radius) + 1).astype(float)
    fractions = gaussian_filter1d(near, radius / 2)
    return np.asarray(points + fractions * (blurred(points, max(radius / 4, 1)) - points))


def _constrained(
    target: GuidePolyline, ends: Ends, nodes: float, max_curvature: float, points: Points
) -> PlanarCurve:
    """Gauss-Newton steps: a shift q along the normals adds q'' + curvature^2 q to the curvature."""
    along, widest, radius = target.along, target.tolerance.widest, 1 / max_curvature / target.step
    distance_bound, curvature_bound = _AdmmBound(len(points)), _AdmmBound(len(points))
    weights, jerk = np.ones(len(points)), max(_JERK_FRACTION * nodes, radius / 2) ** 6
    weights[[0, -1]] = _PINNED_WEIGHT
    moved = np.inf
    for left in range(_BENDING_ROUNDS, 0, -1):
        along, points, step = _evenly(along, points)
        curvatures, normals = _curvatures(points, ends)
        if (is_pointed := np.abs(curvatures) > _POINTED * max_curvature)[2:-2].any():
            points = _blunted(points, is_pointed, radius)
            continue
        errors, distances = _errors(target, along, points, normals)
        is_within = np.abs(distances).max() <= widest and np.abs(curvatures).max() <= max_curvature
        if is_within and (moved < _SETTLED * widest or left < _BENDING_ROUNDS / 2):
            return PlanarCurve(blurred(along, radius), points, float(np.abs(distances).max()))
        problem, bends = _BandedLeastSquares(len(points) + 2), curvatures * step**2
        bending = (1, (curvatures.clip(-max_curvature, max_curvature) * step) ** 2 - 2, 1)
        problem.add((1,), np.pad(-errors[1:-1], 1), weights, 1)
        change = widest * distance_bound.change_of(distances / widest)
        problem.add((1,), change, _DISTANCE_WEIGHT, 1)
        problem.add(bending, -bends, nodes**4)
        change = max_curvature * step**2 * curvature_bound.change_of(curvatures / max_curvature)
        problem.add(bending, change, (_CURVATURE_PENALTY * radius) ** 4)
        problem.add(_THIRD, -np.diff(bends), jerk)
        for first in (0, len(points) - 1):
            problem.add(_SLOPE, np.zeros(1), 1e4 * jerk, first)
        shifts = problem.solve().real[1:-1]
        moved = np.abs(shifts).max()
        damping = min(1, _STEP_IN_RADII / max_curvature / max(moved, 1e-300))
        points = points + normals * shifts * damping
    worst = np.abs(curvature_bound.duals) + np.abs(distance_bound.duals)
    raise TooSharpError(float(along[gaussian_filter1d(worst, radius).argmax()]))


def fitted_curve(
    target: GuidePolyline, ends: Ends, length: float, max_curvature: float
) -> PlanarCurve:
    """Fit a curve that smooths out wiggles shorter than `length`, in m."""
    nodes = min(max(length / target.step, 3.0), len(target.points) / 3)
    points = _within_tolerance(target, ends, nodes)
    max_curvature = min(max_curvature, 1 / target.step)
    if np.abs(_curvatures(points, ends)[0]).max() <= max_curvature:
        return PlanarCurve(target.along, points, float(np.abs(points - target.line).max()))
    return _constrained(target, ends, nodes, max_curvature, points)
