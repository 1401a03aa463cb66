"""Which terms W and Y may have: the states that they depend on, and the plant's symmetries."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy
from scipy.sparse import csgraph

from ccm_core.internal import Array, Exponents
from ccm_model.internal import evaluate_matrix
from ccm_proof.internal import Chart, ProofPlant, is_periodic, jacobian
from ccm_synthesis._sampled.actuations import random_points

_MAX_SYMMETRIES = 3**6  # candidate symmetries that are tested
_POINTS = 8  # random points at which each is tested


@dataclass(frozen=True)
class SignSymmetry:
    """Signs for the states and then the inputs, and for the features, that keep the dynamics."""

    signs: Array
    features: Array


class AllowedTerms:
    """The monomials that W and Y of one control law may have."""

    def __init__(self, plant: ProofPlant, chart: Chart, uses_symmetry: bool = True) -> None:
        self._plant, self._chart, self._variables = plant, chart, plant.states + plant.inputs
        self._ranges = plant.all_ranges
        self._slopes = jacobian(plant.field(), self._variables)
        self.mixing = np.eye(len(plant.inputs))
        """The inputs, by column, for which symmetries are sought: the difference of two rotors'
        thrusts changes sign in a mirror, but neither thrust does."""
        self._unmix()
        self._read = set[sympy.Symbol]().union(*(e.free_symbols for e in self._slopes.values()))
        rates = plant.velocity(is_disturbed=True)
        self.states = [
            index
            for index, state in enumerate(plant.states)
            if state in self._read
            and (self._ranges[state] or index in chart.angles)
            and index not in plant.changed
            and all(
                self._ranges[n] or is_periodic(rates[index], n) for n in rates[index].free_symbols
            )
        ]
        """The states on which the Jacobians depend, and which move at a bounded speed."""
        self._symmetries = list(self._find_symmetries()) if uses_symmetry else []

    def _unmix(self) -> None:
        """If B is constant and square on the driven states, use one input for each of those."""
        size, kind = len(self._plant.states), self._plant.kind
        b = {p: e.xreplace(kind.values(0)) for p, e in self._slopes.items() if p[1] >= size}
        rows = sorted({row for row, _ in b})
        if len(rows) == len(self.mixing) > 0 and all(entry.is_number for entry in b.values()):
            columns = range(size, size + len(rows))
            square = np.array([[float(b.get((i, j), 0)) for j in columns] for i in rows])
            if np.linalg.matrix_rank(square) == len(rows):
                self.mixing = np.linalg.inv(square)
                self._slopes = {p: e for p, e in self._slopes.items() if p not in b}
                self._slopes |= dict.fromkeys(zip(rows, columns, strict=True), sympy.S.One)

    def monomials(self, degree: int) -> list[Exponents]:
        """Those up to a degree. An angle with a wide range enters by its sine and cosine."""
        count = len(self._chart.features)
        found = [(0, np.zeros(count, dtype=int))]
        wide = 3 if len({*self.states} & {*self._chart.angles}) > 1 else 1.5
        for state in self.states:
            bounds, unit = self._chart.kind.region[state], np.eye(count, dtype=int)
            if state in self._chart.angles and (not bounds or bounds[1] - bounds[0] > wide):
                sine, cosine = unit[list(self._chart.angles[state])]
                powers = [(d, d * cosine) for d in range(degree + 1)]
                powers += [(d + 1, sine + d * cosine) for d in range(degree)]
            else:
                powers = [(d, d * unit[state]) for d in range(degree + 1)]
            found = [(d + e, m + power) for d, m in found for e, power in powers if d + e <= degree]
        return [tuple(monomial.tolist()) for _, monomial in found]

    def allows(self, first: int, second: int, monomial: Exponents = ()) -> bool:
        """Whether this term of an entry keeps every symmetry. Inputs are numbered after states."""
        return all(
            m.signs[first] * m.signs[second] * np.prod(m.features ** (monomial or 0)) > 0
            for m in self._symmetries
        )

    def _evaluate(self, point: dict[sympy.Symbol, Array]) -> tuple[Array, Array]:
        entries = evaluate_matrix([[*self._slopes.values()]], point, (_POINTS, len(self._slopes)))
        rates = [self._plant.field()[index] for index in self.states]
        return entries[..., 0], evaluate_matrix([rates], point, (_POINTS, len(rates)))[..., 0]

    def _find_symmetries(self) -> Iterator[SignSymmetry]:
        """Try each way to negate the variables, or to give angles half a turn, at random points."""
        point, moves = random_points(self._plant, _POINTS), {}
        needed = self._read.union(*(self._plant.field()[k].free_symbols for k in self.states))
        for index, name in enumerate(self._variables):
            bounds = self._ranges[name]
            if name in needed and (not bounds or abs(bounds[0] + bounds[1]) < 1e-9 * bounds[1]):
                is_angle = not bounds and index in self._chart.angles
                moves[name] = [(1, 0.0), (-1, 0.0), *[(1, np.pi)] * is_angle]
        before = self._evaluate(point)
        for choice, _ in zip(product(*moves.values()), range(_MAX_SYMMETRIES), strict=False):
            move = dict(zip(moves, choice, strict=True))
            moved = point | {name: sign * point[name] + turn for name, (sign, turn) in move.items()}
            yield from self._symmetries_of(move, _parities(before, self._evaluate(moved)))

    def _symmetries_of(
        self, move: dict[sympy.Symbol, tuple[int, float]], parities: list[Array]
    ) -> Iterator[SignSymmetry]:
        """Signs s with J(moved) = s J s, by colouring a graph with a node for each sign of each."""
        own = [move.get(self._plant.states[index], (1, 0.0))[0] for index in self.states]
        if not parities[0].all() or (parities[1] != own).any():
            return
        count = len(self._variables)
        graph = np.zeros((2 * count, 2 * count))
        for (row, column), parity in zip(self._slopes, parities[0], strict=True):
            other = column + count * (parity < 0)
            graph[row, other] = graph[row + count, (other + count) % (2 * count)] = 1
        groups = csgraph.connected_components(graph, directed=False)[1]
        if (groups[:count] == groups[count:]).any():
            return
        features = np.ones(len(self._chart.features))
        for index, feature in enumerate(self._chart.features):
            sign, turn = move.get(self._plant.states[feature.state], (1, 0.0))
            features[index] = -1 if turn else 1 if feature.function == "cos" else sign
        signs = np.where(groups[:count] < groups[count:], 1.0, -1.0)
        yield SignSymmetry(signs, features)
        if (features == 1).all():  # parts that do not touch each other
            parts = np.minimum(groups[:count], groups[count:])
            yield from (SignSymmetry(np.where(parts == k, -1.0, 1.0), features) for k in {*parts})


def _parities(before: tuple[Array, Array], after: tuple[Array, Array]) -> list[Array]:
    """1 where an entry is as it was, -1 where it is negated, and else 0."""
    found = []
    for first, second in zip(before, after, strict=True):
        same, negated = (np.isclose(first, s * second, 1e-9, 1e-14).all(axis=0) for s in (1, -1))
        found.append(np.where(same, 1, -1 * negated))
    return found
