"""The contraction inequality for each agent alone, at every input in its range.

Gains use an agent's own state only. Young's inequality bounds a coupling term G z, with z the
states that it reads:  2 r.G z <= r.G Q G^T r + z.Q^-1 z.  So each coupling needs G Q G^T <= S,
which involves no metric, and S and Q enter the agents' own inequalities. Design files call S
"push" and Q "leeway".
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Protocol

from ccm_model.internal import Vector
from ccm_proof._algebra.defined import DefiningLifter
from ccm_proof._algebra.lifting import Entries, jacobian
from ccm_proof._algebra.poly import Matrix, product, rational, transposed
from ccm_proof._inequalities.bounds import BoundObligations
from ccm_proof._inequalities.closed_loop import (
    Claim,
    Linearised,
    QuadraticForm,
    Tangents,
    ZeroOrderHold,
    closed_loop,
    stacked,
)
from ccm_proof._inequalities.contraction import PlacedTables, along
from ccm_proof._inequalities.obligation import BlockSum, Obligation, Scaling, ValueSource
from ccm_proof._inequalities.plant import NO_DRIFT, ProofPlants, Term, input_drift


class Multipliers(ValueSource, Protocol):
    def constant(self, name: str, law: int, rows: list[int]) -> Matrix:
        """A positive definite matrix of numbers, on these rows and columns."""

    def matrix(self, name: str, positions: Sequence[tuple[int, int]]) -> Matrix:
        """Any numbers, at these positions."""


class Standalone:
    """The obligations of one claim. Each structure of a network has a subclass."""

    def __init__(
        self, plants: ProofPlants, scaling: Scaling, values: Multipliers, claim: Claim
    ) -> None:
        self._plants, self._scaling, self._values, self._claim = plants, scaling, values, claim
        self._layout, self._kept = plants.layout, 1 - claim.margin

    @cached_property
    def _slopes(self) -> dict[Term, list[Entries]]:
        plants, has_drift = self._plants, self._claim.includes_drift
        return {
            t: list(plants.slopes(t, has_drift and bool(self._hold(t[0])))) for t in plants.terms
        }

    def _hold_weight(self, index: int) -> Callable[[list[int]], Matrix]:
        return partial(self._values.constant, "hold weight", index)

    def _slack(self, name: str, law: int) -> Matrix:
        """A symmetric matrix on a law's p, and on its q if there is a hold."""
        size = len(self._plants.of_law[law].states) * (2 if self._hold(law) else 1)
        triangle = [(row, column) for column in range(size) for row in range(column + 1)]
        upper = self._values.matrix(f"{self._claim.name} slack {name}", triangle)
        return upper | transposed(upper)

    def bounds(self) -> Iterator[Obligation]:
        """W is positive definite and bounded."""
        return BoundObligations(self._layout, self._scaling, self._values).metric()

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

    def _closed_loop(
        self, placed: PlacedTables, slopes: Entries, velocity: Vector
    ) -> tuple[QuadraticForm, Tangents]:
        """The form of the agent in slot 0, whose Jacobian A has these entries."""
        claim, law, lifter = self._claim, placed.laws[0], placed.lifter
        plant, hold, w, y = (
            self._plants.of_law[law],
            self._hold(law),
            placed.w[0],
            placed.own_gain(0),
        )
        # Saved proofs number the variables in this order of lifting.
        linearised = Linearised(
            len(plant.states),
            len(plant.inputs),
            lifter.matrix(slopes),
            lifter.matrix(jacobian(plant.field(claim.is_disturbed), plant.inputs)),
            w,
            y,
            along(lifter, w, 0, velocity),
            input_drift(plant, lifter) if hold and claim.includes_drift else NO_DRIFT,
            along(lifter, y, 0, velocity) if hold else {},
        )
        form = QuadraticForm(placed.space)
        return form, closed_loop(form, linearised, claim, hold, self._hold_weight(law))

    def _alone(self, law: int) -> tuple[PlacedTables, QuadraticForm, Tangents]:
        """An agent's form, with the Jacobians of its couplings left out."""
        plant, is_disturbed = self._plants.of_law[law], self._claim.is_disturbed
        placed = PlacedTables(self._layout, self._scaling, self._values, [law], plant.ranges)
        slopes = jacobian(plant.field(is_disturbed), plant.states)
        return placed, *self._closed_loop(placed, slopes, plant.velocity(is_disturbed))

    def _node(self, law: int) -> Obligation:
        placed, form, loop = self._alone(law)
        s_matrix, heard = self._multiplier_s(law)
        form.add_square(heard, s_matrix, stacked(loop.r, loop.plant.size, loop.v))
        q_matrix, rows, readers = self._multiplier_q(law)
        if rows:
            form.add_inverse_square(readers / self._kept, q_matrix, loop.read, rows)
        self._add_disturbances(form, placed, loop.p)
        return self._obligation(f"node {law}", "of", placed, form)

    def _obligation(
        self, key: str, whose: str, placed: PlacedTables, form: QuadraticForm
    ) -> Obligation:
        name, law = self._claim.name, placed.laws[0]
        meaning = f"the {name} inequality {whose} {self._layout.example[law]}"
        return Obligation(f"{name} {key}", meaning, law, placed.space, form.matrix())

    def _add_disturbances(
        self, form: QuadraticForm, placed: PlacedTables, p: Matrix, slot: int = 0
    ) -> None:
        law, kind = placed.laws[slot], placed.space.charts[slot].kind
        columns = kind.type.disturbance_columns if self._claim.is_disturbed else ()
        for index, column in enumerate(columns):
            felt = product(transposed(placed.lifter.columns([column], slot)), p)
            rejection = {(0, 0): self._values.scalar(f"rejection {law} {index}")}
            form.add_square(kind.disturbance_bounds[index] ** 2 / self._kept, rejection, felt)
