"""The quadratic form of a closed loop, under continuous feedback or a zero-order hold (ZOH).

The tangent is dx = W p, and q = p'. docs/concepts/theory.md derives the form for the ZOH.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ccm_model.internal import UP, Bounds, intervals, iv, round_decimal
from ccm_proof._algebra.poly import Matrix, Poly, plus, product, rational, times, transposed
from ccm_proof._algebra.space import Space
from ccm_proof._inequalities.obligation import BlockSum
from ccm_proof._inequalities.plant import NO_DRIFT, InputDrift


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
    gain: Fraction = Fraction(1)
    """Of each stage of a cascade."""
    spectrum: Bounds = (Fraction(1), Fraction(1))
    """Of the graph's normalised Laplacian, under consensus."""


def selector(rows: Sequence[int], first: int = 0) -> Matrix:
    """Takes these entries of a vector from consecutive ones of another."""
    return {(row, first + k): Poly.constant(1) for k, row in enumerate(rows)}


def scaled(factor: Fraction | int, matrix: Matrix) -> Matrix:
    return times(Poly.constant(factor), matrix)


def placed_at(block: Matrix, row: int, column: int) -> Matrix:
    return {(row + i, column + j): entry for (i, j), entry in block.items()}


def stacked(upper: Matrix, size: int, lower: Matrix) -> Matrix:
    return upper | placed_at(lower, size, 0)


class QuadraticForm:
    """A quadratic form that must not be positive. Its matrix is negated, to be >= 0."""

    def __init__(self, space: Space) -> None:
        self._total, self._count = BlockSum(space, []), 0

    def vector(self, rows: Sequence[int]) -> Matrix:
        for _ in rows:
            self._total.new_row(rational(1))
        self._count += len(rows)
        return selector(rows, self._count - len(rows))

    def add(self, factor: Fraction | int, left: Matrix, right: Matrix) -> None:
        """factor * left . right"""
        self._total.add_symmetric(product(transposed(left), right), 0, -rational(factor))

    def add_square(self, factor: Fraction | int, weight: Matrix, vector: Matrix) -> None:
        self.add(factor, vector, product(weight, vector))

    def add_inverse_square(
        self, factor: Fraction | int, weight: Matrix, vector: Matrix, rows: Sequence[int]
    ) -> None:
        """factor * vector . weight^-1 vector on these rows, by a Schur complement."""
        z = self.vector(rows)
        self.add(2, z, vector)
        self.add_square(-1 / Fraction(factor), weight, z)

    def matrix(self) -> Matrix:
        return self._total.matrix()


@dataclass(frozen=True)
class Linearised:
    """The Jacobians, W and Y, and the rates at which the last two change."""

    size: int
    inputs: int
    a: Matrix
    b: Matrix
    w: Matrix
    y: Matrix
    w_rate: Matrix = field(default_factory=dict)
    drifting: InputDrift = NO_DRIFT
    y_rate: Matrix = field(default_factory=dict)


class Tangents(NamedTuple):
    """The vectors of a closed loop's form. With no hold, `q` and `v` are empty."""

    plant: Linearised
    p: Matrix
    q: Matrix
    v: Matrix
    r: Matrix
    """A term f that is added to dx' adds 2 r . f to the form."""
    read: Matrix
    """dx, and below it dx' if there is a hold."""


def closed_loop(
    form: QuadraticForm,
    plant: Linearised,
    claim: Claim,
    hold: ZeroOrderHold | None,
    hold_weight: Callable[[list[int]], Matrix],
) -> Tangents:
    """Add T to the form, or its counterpart under the hold."""
    w, y, kept, drifting = plant.w, plant.y, 1 - claim.margin, plant.drifting
    p = form.vector(range(plant.size))
    tangent, w_rate = product(w, p), product(plant.w_rate, p)
    flow = product(plus(product(plant.a, w), product(plant.b, y)), p)
    form.add(2, p, flow)
    form.add(-1, p, w_rate)
    form.add(2 * claim.rate * (1 + claim.margin), p, tangent)
    if not hold:
        return Tangents(plant, p, {}, {}, p, tangent)
    q = form.vector(range(plant.size))
    form.add(2 * hold.multiplier, q, plus(flow, scaled(-1, w_rate)))
    form.add_square(-2 * hold.multiplier * kept, w, q)
    tangent_rate = plus(w_rate, product(w, q))
    drift = scaled(-1, plus(product(plant.y_rate, p), product(y, q)))
    drift = plus(drift, product(drifting.of_state, tangent))
    drift = plus(drift, product(drifting.of_rate, tangent_rate))
    drift = plus(drift, product(product(drifting.of_input, y), p))
    inputs, r = list(range(plant.inputs)), plus(p, scaled(hold.multiplier, q))
    v, weight = form.vector(inputs), hold_weight(inputs)
    form.add(2, v, drift)
    form.add_square(-kept / hold.wirtinger(claim.rate), weight, v)
    felt = plus(product(transposed(plant.b), r), product(transposed(drifting.of_input), v))
    form.add_square(1, weight, felt)
    return Tangents(plant, p, q, v, r, stacked(tangent, plant.size, tangent_rate))
