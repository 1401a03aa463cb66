"""An obligation in floating point: its value at points, its worst points and its tightest bound."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ccm_core.internal import Array
from ccm_model.internal import evaluate_matrix
from ccm_proof.internal import DefinedSpace, Grouping, Obligation, compiled, poly
from ccm_synthesis._errors import SolverFailureError
from ccm_synthesis._sampled.subdivision import usual_degree, within_size_limits
from ccm_synthesis._solvers.batch import Batch, Pattern
from ccm_synthesis._solvers.eigenvalues import least_eigenvalues, weakest_directions

_POINTS = 1200  # random points with which a search for violations starts
_DESCENDING = 60  # about this many go on to coordinate descent: the worst, and a spread of the rest
_SWEEPS = 3  # of coordinate descent, each four times finer than the last
_LINE = 13  # trial points along each axis
_BOUND_ROOM = 0.004  # the fraction by which a tightest bound is eased, so that it can be proved
_MAX_BOUND_ROUNDS = 12  # of adding the points that violate that bound
_BOUND_POINTS = 200  # at the start of those rounds, and at most in each


@compiled
def _multiply_out(variables: Any, powers: Any, values: Any) -> None:
    for monomial in range(len(powers)):
        row = values[monomial]
        row[:] = 1.0
        for variable in range(len(variables)):
            factor = variables[variable]
            for _ in range(powers[monomial, variable]):
                for point in range(len(row)):
                    row[point] *= factor[point]


class SampledObligation:
    """An obligation at points, which have a value in [-1, 1] for each of its axes.

    `harder` is the same obligation with a margin; `hardness` is the fraction of that to apply.
    """

    def __init__(self, obligation: Obligation, harder: Obligation) -> None:
        assert isinstance(harder.space, DefinedSpace)
        self.key, rows = harder.key, harder.rows
        with within_size_limits():  # refuses early what could not be proved later
            self.axes = Grouping(harder, usual_degree(harder)).axes
        self._variables, self.size = list(poly.variables_in(harder.matrix)), len(rows)
        self._definitions = [harder.space.definitions[k] for k in self._variables]
        self._low, self._high = np.array([*self.axes.values()], dtype=float).reshape(-1, 2).T
        monomials, unknowns, tables = dict[int, int](), {0: 0}, []
        for version in (harder, obligation):
            found = []
            for (row, column), entry in version.matrix.items():
                i, j = rows.index(row), rows.index(column)
                for key, value in entry.terms.items():
                    monomial = monomials.setdefault(key & ~poly.UNKNOWN_MASK, len(monomials))
                    unknown = unknowns.setdefault(key & poly.UNKNOWN_MASK, len(unknowns))
                    for place in {i * self.size + j, j * self.size + i}:
                        found.append((monomial, place, unknown, float(value)))
            tables.append(np.array(found).T)
        self._tables = [(*table[:3].astype(np.int64), table[3]) for table in tables]
        self.unknowns = np.array(list(unknowns)[1:], dtype=np.int64) - 1
        powers = [[poly.exponent_of(m, k) for k in self._variables] for m in monomials]
        self._powers = np.array(powers, dtype=np.int64).reshape(len(monomials), -1)

    def scaled(self, point: Array) -> Array:
        return np.asarray(2 * (point - self._low) / (self._high - self._low) - 1)

    def _monomials(self, points: Array) -> Array:
        """The value of each monomial at each point, as [monomial, point]."""
        place = self._low + (self._high - self._low) * (points + 1) / 2
        shape = (len(points), len(self._variables))
        named = dict(zip(self.axes, place.T, strict=True))
        columns = evaluate_matrix([self._definitions], named, shape)[..., 0].T.copy()
        values = np.empty((len(self._powers), len(points)))
        _multiply_out(columns, self._powers, values)
        if not np.isfinite(values).all():
            raise SolverFailureError("the dynamics have no value at a sample")
        return values

    @cached_property
    def _linear(self) -> tuple[Pattern, Any, Any]:
        """The pattern, and the maps from monomials to the constant and to the terms."""
        monomial, place, unknown, value = self._tables[0]
        known, shape = unknown == 0, (self.size**2, len(self._powers))
        constant = sparse.csr_array((value[known], (place[known], monomial[known])), shape=shape)
        moved = ~known & (place // self.size <= place % self.size)
        places, entry = np.unique(place[moved], return_inverse=True)
        keys, term = np.unique((unknown[moved] - 1) * len(places) + entry, return_inverse=True)
        slopes = sparse.csr_array((value[moved], (term, monomial[moved])), (len(keys), shape[1]))
        unknown_of, entry_of = np.divmod(keys, max(len(places), 1))
        rows, columns = np.divmod(places, self.size)
        pattern = Pattern(self.size, self.unknowns, rows, columns, entry_of, unknown_of)
        return pattern, constant, slopes

    def batch(self, points: Array) -> Batch:
        """The harder matrix at these points, with the identity for its slack and its dual."""
        (pattern, constant, slopes), values = self._linear, self._monomials(points)
        fixed = (constant @ values).T.reshape(len(points), self.size, self.size)
        unit = np.broadcast_to(np.eye(self.size), fixed.shape)
        return Batch(pattern, fixed, np.ascontiguousarray((slopes @ values).T), unit, unit)

    def _coefficients(self, x: Array, hardness: float) -> Array:
        """The matrix at `x`, as [monomial, row, column]."""
        known, total = np.r_[1.0, x[self.unknowns]], np.zeros(len(self._powers) * self.size**2)
        for weight, table in zip((hardness, 1 - hardness), self._tables, strict=True):
            monomial, place, unknown, value = table
            weights = weight * value * known[unknown]
            total += np.bincount(monomial * self.size**2 + place, weights, len(total))
        return total.reshape(-1, self.size, self.size)

    def spread(self, count: int, random: np.random.Generator) -> Array:
        """Points of which most lie on faces and corners, where a matrix is usually worst."""
        points = np.clip(random.uniform(-1.7, 1.7, (count, len(self.axes))), -1, 1)
        return points[np.unique(points @ np.exp(-np.arange(len(self.axes))), True)[1]]

    def violations(
        self, x: Array, hardness: float, most: int, random: np.random.Generator
    ) -> Array:
        """Distinct points at which the matrix is not positive definite, the worst first."""
        coefficients, points = self._coefficients(x, hardness), self.spread(_POINTS, random)
        values = self._monomials(points)
        sizes, turn = np.linalg.eigh(np.tensordot(values.mean(axis=1), coefficients, 1))
        whitening = turn / np.sqrt(np.abs(sizes) + 1e-14 * np.abs(sizes).max() + 1e-300)
        coefficients = whitening.T @ coefficients @ whitening
        least = least_eigenvalues(np.tensordot(values.T, coefficients, 1))
        order = least.argsort()
        worst, rest = order[: _DESCENDING // 2], order[_DESCENDING // 2 :]
        points = points[np.r_[worst, rest[:: _POINTS // _DESCENDING]]]
        for sweep in range(_SWEEPS):
            vectors = weakest_directions(np.tensordot(self._monomials(points).T, coefficients, 1))
            squares = (vectors[:, :, None] * vectors[:, None, :]).reshape(len(points), -1)
            self._descend(points, coefficients.reshape(len(values), -1) @ squares.T, sweep)
        least = least_eigenvalues(np.tensordot(self._monomials(points).T, coefficients, 1))
        points = points[least.argsort()][: np.count_nonzero(~(least > 0))]
        is_near = np.abs(points[:, None] - points).max(axis=2, initial=0) <= 0.15
        kept: list[int] = []
        for index in range(len(points)):
            kept += [] if is_near[index, kept].any() else [index]
        return np.asarray(points[kept[:most]])

    def _descend(self, points: Array, weights: Array, sweep: int) -> None:
        """Coordinate descent, in place, on each point's smallest eigenvalue, linearised."""
        steps, everyone = np.linspace(-1, 1, _LINE) / 4.0**sweep, np.arange(len(points))
        for axis in range(len(self.axes)):
            trials = np.repeat(points[:, None], _LINE, axis=1)
            trials[:, :, axis] = np.clip(trials[:, :, axis] + steps, -1, 1)
            values = self._monomials(trials.reshape(-1, len(self.axes)))
            scores = np.einsum("mps,mp->ps", values.reshape(-1, len(points), _LINE), weights)
            points[:] = trials[everyone, scores.argmin(axis=1)]


def _extreme(constant: Array, slope: Array) -> tuple[float, float]:
    """The s at which constant + s slope is just semidefinite, and the side on which it is so.

    `slope` is diagonal, with entries of one sign.
    """
    diagonal = np.einsum("kii->ki", slope)
    moved, side = np.flatnonzero(diagonal[0]), float(np.sign(diagonal.sum()))
    rest = np.setdiff1d(np.arange(diagonal.shape[1]), moved)
    across = constant[:, rest][:, :, moved]
    solved = np.linalg.solve(constant[:, rest][:, :, rest], across)
    part = constant[:, moved][:, :, moved] - across.swapaxes(1, 2) @ solved
    roots = np.sqrt(np.abs(diagonal[:, moved]))
    return -side * np.linalg.eigvalsh(part / roots[:, :, None] / roots[:, None]).min(), side


def tightest(obligation: Obligation) -> tuple[int, float]:
    """The one unknown in a bound on a known W and gains, and its best value with a little room."""
    sampled, random = SampledObligation(obligation, obligation), np.random.default_rng(0)
    points, (unknown,) = sampled.spread(_BOUND_POINTS, random), sampled.unknowns
    for _ in range(_MAX_BOUND_ROUNDS):
        batch = sampled.batch(points)
        value, side = _extreme(batch.constant, batch.change(np.ones(unknown + 1)))
        x = np.full(unknown + 1, value * (1 + side * _BOUND_ROOM / 4))
        if not len(worse := sampled.violations(x, 1.0, _BOUND_POINTS, random)):
            break
        points = np.vstack([points, worse])
    return int(unknown), max(value * (1 + side * _BOUND_ROOM), 1e-30)
