"""Units for the states that the dynamics set, whatever units the model is written in.

A state on which the Jacobian depends takes the size of its range, or a radian. The others take
sizes that bring the Jacobian's couplings near the speed of the state that they move, by least
squares on their logarithms. Only the strongest coupling into a state that no input drives has to
reach that speed. The others may be as weak as they like, so that a faint term distorts nothing.
A state's speed is the larger of its own decay and the rate. The constants weigh the equations.
"""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ccm_core.internal import Array
from ccm_proof.internal import Chart, Lifter, NetworkLayout, coupling_field, half_width, poly
from ccm_synthesis._sos.programs.sizes import magnitude

_NONLINEAR = 30  # a state in a nonlinear term has its range as its unit
_NEEDED = 1  # a coupling that matters is as strong as the speed of its state
_RANGED = 0.1  # any other state has its range, or what its limited input gives it
_SAME_INPUT = 0.03  # an input moves each of its states alike
_FAINT = 0.02  # a coupling that may stay weak
_FREE = 1e-5  # an unbounded state; it only settles a factor that nothing else does
_MAX_ROUNDS = 12  # of reweighting
_MAX_BITS = 150  # a unit is within 2^+-150


def _bits(value: float) -> float:
    return math.log2(min(max(value, 1e-300), 1e300))


class NaturalUnits:
    """The equations for a network, whose unknowns are log2 of the units of all its kinds."""

    def __init__(self, layout: NetworkLayout) -> None:
        self._charts = list(dict.fromkeys(layout.charts))
        *firsts, self._count = accumulate((chart.size for chart in self._charts), initial=0)
        self._first = dict(zip(self._charts, firsts, strict=True))
        self._decay, self._is_driven = np.zeros(self._count), np.zeros(self._count, dtype=bool)
        self._couplings: dict[tuple[int, int], float] = {}
        self._ratios: list[tuple[int, int, float]] = []
        self._pushes: list[tuple[int, float]] = []
        self._nonlinear: set[int] = set()
        for chart in self._charts:
            lifter = Lifter([chart], 0)
            self._add_jacobian(lifter, lifter.jacobian(chart.kind.type.own_drift, 0), 0)
            self._add_inputs(chart, lifter.columns(chart.kind.type.input_columns, 0))
        for pair in dict.fromkeys((layout.charts[i], layout.charts[j]) for i, j in layout.links):
            lifter, field = Lifter(pair, 0), coupling_field(pair[0].kind.type, 1)
            for slot in (0, 1) if pair[0].kind.type.sums else ():
                self._add_jacobian(lifter, lifter.jacobian(field, slot), slot)

    def _add_jacobian(self, lifter: Lifter, jacobian: poly.Matrix, slot: int) -> None:
        charts, used = lifter.space.charts, poly.variables_in(jacobian)
        for (row, column), entry in jacobian.items():
            key = (self._first[charts[0]] + row, self._first[charts[slot]] + column)
            if slot == 0 and row == column:
                self._decay[key[0]] += float(entry.terms.get(0, 0))
            elif key[0] != key[1]:
                self._couplings[key] = max(self._couplings.get(key, 0.0), magnitude(entry))
        for chart, offset in zip(charts, lifter.space.offsets, strict=True):
            features = enumerate(chart.features, offset)
            self._nonlinear |= {self._first[chart] + f.state for k, f in features if k in used}

    def _add_inputs(self, chart: Chart, b: poly.Matrix) -> None:
        for index, limits in enumerate(chart.kind.input_limits):
            driven = [
                (self._first[chart] + r, magnitude(e)) for (r, c), e in b.items() if c == index
            ]
            self._is_driven[[state for state, _ in driven]] = True
            self._ratios += [(i, j, _bits(a) - _bits(b)) for (i, a), (j, b) in pairwise(driven)]
            self._pushes += [(k, size * half_width(limits)) for k, size in driven if limits]

    def at(self, rate: float) -> Mapping[Chart, list[float]]:
        speeds = np.log2(np.maximum(np.abs(self._decay), rate))
        fixed = [(_SAME_INPUT, *ratio) for ratio in self._ratios]
        fixed += [(_RANGED, k, -1, _bits(push) - speeds[k]) for k, push in self._pushes]
        for chart, first in self._first.items():
            for k, bounds in enumerate(chart.kind.region, first):
                weight = _FREE if not bounds else _NONLINEAR if k in self._nonlinear else _RANGED
                size = float(chart.features[k - first].scale)
                if k in self._nonlinear and k - first in chart.angles:
                    weight, size = _NONLINEAR, min(size, 1.0)
                fixed.append((weight, k, -1, _bits(size)))
        couplings = [(_NEEDED, i, j, _bits(a) - speeds[i]) for (i, j), a in self._couplings.items()]
        weights, rows, columns, targets = map(np.array, zip(*couplings, *fixed, strict=True))
        weights = weights.astype(float)
        signs = sparse.identity(self._count + 1, format="csr")[:, :-1]  # its last row is zero
        matrix, count = signs[rows] - signs[columns], len(couplings)
        for _ in range(_MAX_ROUNDS):
            weighted = sparse.diags(weights**2) @ matrix
            normal = (matrix.T @ weighted).tocsc()
            bits = np.atleast_1d(linalg.spsolve(normal, weighted.T @ targets))
            again = self._weights(rows[:count], (targets - matrix @ bits)[:count])
            if np.array_equal(again, weights[:count]):
                break
            weights[:count] = again
        units = np.exp2(bits.clip(-_MAX_BITS, _MAX_BITS)).tolist()
        return {chart: units[first : first + chart.size] for chart, first in self._first.items()}

    def _weights(self, rows: Array, strengths: Array) -> Array:
        """The weight of each coupling into `rows`, given log2 of its strength over the speed."""
        states, strongest = rows.astype(int), np.full(self._count, -np.inf)
        np.maximum.at(strongest, states, strengths)
        is_needed = (strengths >= strongest[states] - 0.01) & ~self._is_driven[states]
        return np.where(is_needed | (strengths > -0.01), _NEEDED, _FAINT)
