"""The contraction inequality for each agent alone, at every input in its range.

Gains use an agent's own state only. Young's inequality bounds a coupling term G z, with z the
states that it reads:  2 r.G z <= r.G Q G^T r + z.Q^-1 z.  So each coupling needs G Q G^T <= S,
which involves no metric, and S and Q enter the agents' own inequalities. Design files call S
"push" and Q "leeway". docs/concepts/theory.md derives the form for a zero-order hold (ZOH).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from ccm_model.internal import UP, intervals, iv, round_decimal
from ccm_proof._algebra.defined import DefiningLifter
from ccm_proof._algebra.lifting import jacobian
from ccm_proof._algebra.poly import Matrix, Poly, plus, product, rational, times, transposed
from ccm_proof._inequalities.contraction import PlacedTables, along
from ccm_proof._inequalities.obligation import BlockSum, Obligation, Scaling, ValueSource
from ccm_proof._inequalities.plant import NO_DRIFT, ProofPlants, Term, input_drift


class Multipliers(ValueSource, Protocol):
    def constant(self, name: str, law: int, rows: list[int]) -> Matrix:
        """A symmetric matrix of numbers, on these rows and columns."""


@dataclass(frozen=True)
class ZeroOrderHold:
    """Inputs that are held for `period` seconds, and the multiplier of the inequality for them."""

    period: Fraction
    multiplier: Fraction
    """Any positive number gives a valid inequality; about 2 / pi of the period gives the best."""

    def wirtinger(self, rate: Fraction) -> Fraction:
        """The constant of Wirtinger's inequality, (2 h / pi)^2 exp(2 rate h), rounded up."""
        period = intervals.interval(self.period)
        growth = iv.exp(2 * intervals.interval(rate) * period)
        return round_decimal(intervals.ends((2 * period / iv.pi) ** 2 * growth)[1], UP, 8)


@dataclass(frozen=True)
class Claim:
    """The total energy falls at `rate`; with `holds`, from each sampling instant to the next."""

    name: str
    rate: Fraction
    holds: tuple[ZeroOrderHold | None, ...] = ()
    """The zero-order hold of each law."""
    is_disturbed: bool = False
    margin: Fraction = Fraction(0)
    """A fraction by which the search makes the claim harder, to leave room between its samples."""
    includes_drift: bool = True
    """False ignores the drift of new inputs under the hold, so it only shapes the gains."""


def _selector(rows: list[int] | range, first: int) -> Matrix:
    """Takes these entries of a vector from consecutive ones of a longer vector."""
    return {(row, first + k): Poly.constant(1) for k, row in enumerate(rows)}


def _scaled(factor: Fraction | int, matrix: Matrix) -> Matrix:
    return times(Poly.constant(factor), matrix)


def _stacked(upper: Matrix, size: int, lower: Matrix) -> Matrix:
    return upper | {(size + row, column): entry for (row, column), entry in lower.items()}


class _QuadraticForm:
    """A quadratic form that must not be positive. Its matrix is negated, to be >= 0."""

    def __init__(self, placed: PlacedTables) -> None:
        self._total, self._count = BlockSum(placed.space, []), 0

    def vector(self, rows: list[int] | range) -> Matrix:
        for _ in rows:
            self._total.new_row(rational(1))
        self._count += len(rows)
        return _selector(rows, self._count - len(rows))

    def add(self, factor: Fraction | int, left: Matrix, right: Matrix) -> None:
        """factor * left . right"""
        self._total.add_symmetric(product(transposed(left), right), 0, -rational(factor))

    def add_square(self, factor: Fraction | int, weight: Matrix, vector: Matrix) -> None:
        self.add(factor, vector, product(weight, vector))

    def matrix(self) -> Matrix:
        return self._total.matrix()


class Standalone:
    """The obligations of one claim."""

    def __init__(
        self, plants: ProofPlants, scaling: Scaling, values: Multipliers, claim: Claim
    ) -> None:
        self._plants, self._scaling, self._values, self._claim = plants, scaling, values, claim
        self._layout, self._kept = plants.layout, 1 - claim.margin
        self._slopes = {
            term: list(plants.slopes(term, claim.includes_drift and bool(self._hold(term[0]))))
            for term in plants.terms
        }

    def _hold(self, law: int) -> ZeroOrderHold | None:
        return self._claim.holds[law] if self._claim.holds else None

    def obligations(self) -> Iterator[Obligation]:
        yield from (self._coupling(term) for term, slopes in self._slopes.items() if any(slopes))
        for law in self._layout.example:
            yield self._node(law)

    def _multiplier_s(self, law: int) -> tuple[Matrix, int]:
        """S, and the most terms that an agent with this law has."""
        terms = [term for term, slopes in self._slopes.items() if term[0] == law and any(slopes)]
        rows = sorted({row for term in terms for slopes in self._slopes[term] for row, _ in slopes})
        s_matrix = self._values.constant(f"{self._claim.name} push", law, rows)
        return s_matrix, self._plants.most({(term, 0) for term in terms})

    def _multiplier_q(self, law: int) -> tuple[Matrix, list[int], int]:
        """Q, its rows, and the most terms that read an agent with this law."""
        places = {
            (term, slot): slopes
            for term, by_slot in self._slopes.items()
            for slot, slopes in enumerate(by_slot)
            if term[slot] == law and slopes
        }
        rows = sorted({column for slopes in places.values() for _, column in slopes})
        q_matrix = self._values.constant(f"{self._claim.name} leeway", law, rows)
        return q_matrix, rows, self._plants.most({*places})

    def _coupling(self, term: Term) -> Obligation:
        charts = [self._layout.charts[law] for law in term]
        lifter = DefiningLifter(charts, self._plants.ranges(term))
        s_matrix = self._multiplier_s(term[0])[0]
        listener = self._plants.of_law[term[0]]
        total = BlockSum(lifter.space, [rational(1)] * len(listener.states + listener.inputs))
        total.add_symmetric(s_matrix, 0, rational(self._kept))
        for law, entries in zip(term, self._slopes[term], strict=True):
            slopes = lifter.matrix(entries)
            spread = product(product(slopes, self._multiplier_q(law)[0]), transposed(slopes))
            total.add_symmetric(spread, 0, rational(-1))
        name, agent = self._claim.name, self._layout.example[term[0]]
        key, meaning = ",".join(map(str, term)), f"the {name} inequality on the coupling of {agent}"
        return Obligation(f"{name} coupling {key}", meaning, term[0], lifter.space, total.matrix())

    def _node(self, law: int) -> Obligation:
        claim, plant, hold = self._claim, self._plants.of_law[law], self._hold(law)
        placed = PlacedTables(self._layout, self._scaling, self._values, [law], plant.ranges)
        lifter, w, y, size = placed.lifter, placed.w[0], placed.own_gain(0), len(plant.states)
        field, velocity = plant.field(claim.is_disturbed), plant.velocity(claim.is_disturbed)
        a, b = (lifter.matrix(jacobian(field, names)) for names in (plant.states, plant.inputs))
        form = _QuadraticForm(placed)
        p = form.vector(range(size))
        tangent, w_rate = product(w, p), product(along(lifter, w, 0, velocity), p)
        flow = product(plus(product(a, w), product(b, y)), p)
        form.add(2, p, flow)
        form.add(-1, p, w_rate)
        form.add(2 * claim.rate * (1 + claim.margin), p, tangent)
        pushed, read = p, tangent
        if hold:
            q = form.vector(range(size))
            form.add(2 * hold.multiplier, q, plus(flow, _scaled(-1, w_rate)))
            form.add_square(-2 * hold.multiplier * self._kept, w, q)
            tangent_rate = plus(w_rate, product(w, q))
            drifting = input_drift(plant, lifter) if claim.includes_drift else NO_DRIFT
            drift = _scaled(-1, plus(product(along(lifter, y, 0, velocity), p), product(y, q)))
            drift = plus(drift, product(drifting.of_state, tangent))
            drift = plus(drift, product(drifting.of_rate, tangent_rate))
            drift = plus(drift, product(product(drifting.of_input, y), p))
            inputs, r = list(range(len(plant.inputs))), plus(p, _scaled(hold.multiplier, q))
            v, weight = form.vector(inputs), self._values.constant("hold weight", law, inputs)
            form.add(2, v, drift)
            form.add_square(-self._kept / hold.wirtinger(claim.rate), weight, v)
            felt = plus(product(transposed(b), r), product(transposed(drifting.of_input), v))
            form.add_square(1, weight, felt)
            pushed, read = _stacked(r, size, v), _stacked(tangent, size, tangent_rate)
        self._add_neighbours(form, law, pushed, read)
        if claim.is_disturbed:
            self._add_disturbances(form, placed, p)
        meaning = f"the {claim.name} inequality of {self._layout.example[law]}"
        return Obligation(f"{claim.name} node {law}", meaning, law, placed.space, form.matrix())

    def _add_neighbours(self, form: _QuadraticForm, law: int, pushed: Matrix, read: Matrix) -> None:
        s_matrix, heard = self._multiplier_s(law)
        form.add_square(heard, s_matrix, pushed)
        q_matrix, rows, readers = self._multiplier_q(law)
        if rows:
            z = form.vector(rows)
            form.add(2, z, read)
            form.add_square(-self._kept / readers, q_matrix, z)

    def _add_disturbances(self, form: _QuadraticForm, placed: PlacedTables, p: Matrix) -> None:
        law, kind = placed.laws[0], placed.space.charts[0].kind
        for index, column in enumerate(kind.type.disturbance_columns):
            felt = product(transposed(placed.lifter.columns([column], 0)), p)
            rejection = {(0, 0): self._values.scalar(f"rejection {law} {index}")}
            form.add_square(kind.disturbance_bounds[index] ** 2 / self._kept, rejection, felt)
