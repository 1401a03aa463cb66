"""One program on samples: W and the gains, for a rate and perhaps a zero-order hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ccm_core.internal import Array, DesignData
from ccm_model.internal import Kind
from ccm_proof.internal import (
    STRUCTURES,
    BlockSum,
    BoundObligations,
    Chart,
    Claim,
    DefiningLifter,
    Obligation,
    PlacedTables,
    Poll,
    Poly,
    ProofPlant,
    ProofPlants,
    Scaling,
    Standalone,
    ZeroOrderHold,
    jacobian,
    poly,
    rational,
    sos_proof,
)
from ccm_synthesis._errors import TooLargeError
from ccm_synthesis._sampled.actuations import input_units
from ccm_synthesis._sampled.allowed_terms import AllowedTerms
from ccm_synthesis._sampled.ansatz import SampledAnsatz, rounded
from ccm_synthesis._sampled.exchange import Exchange, check_size

MARGIN = Fraction(2, 100)  # by which each claim is made harder at the samples
DIRECTION_DEGREE = 2  # of the polynomials that replace smooth terms of B in rho's direction
_EASED = {
    "lower": Fraction(99, 100),
    "upper": Fraction(101, 100),
    "reach": Fraction(105, 100),
    "gain": Fraction(3, 2),
}
"""How far the bounds that only enter the cost may be off between the samples."""
_CEILING = 1e7  # a cost that must exceed this counts as infeasible
_MAX_TERMS = 20_000  # in a Jacobian
_PRICE_WITH_LIMITS = 30  # times `gain_price`: the weight of log(gain) against log(cond W)
_PRICE_WITHOUT = 8  # the same with no input limits
_PRICE_OF_RHO = 0.1  # the same for gains along B^T with no period, which a good metric needs large
_ASKED_TUBE_WEIGHT = 5.0  # the weight of the tubes' logarithms, if the user asks for small ones
_TUBE_WEIGHT = 0.5  # and otherwise


def scaling_of(plants: ProofPlants) -> Scaling:
    units = [[Fraction(1)] * chart.size for chart in plants.layout.charts]
    return Scaling(units, Fraction(1), DIRECTION_DEGREE, 0, defines_terms=True)


def _check_terms(plant: ProofPlant, chart: Chart) -> None:
    slopes = DefiningLifter([chart], plant.ranges).matrix(jacobian(plant.field(), plant.states))
    if (count := sum(len(entry.terms) for entry in slopes.values())) > _MAX_TERMS:
        raise TooLargeError(f"a Jacobian of {count} terms is too large for samples")


def hold_over(seconds: float) -> ZeroOrderHold:
    return ZeroOrderHold(Fraction(seconds), rounded(float(f"{2 * seconds / math.pi:.3g}")))


def holds_for(kinds: list[Kind], times: int = 1) -> tuple[ZeroOrderHold | None, ...]:
    """The zero-order hold to design each law for. The delay counts as part of the period."""
    latencies = (times * (k.timing.period + k.timing.delay) if k.timing else 0 for k in kinds)
    return tuple(hold_over(seconds) if seconds else None for seconds in latencies)


def supply_obligations(plants: ProofPlants, ansatz: SampledAnsatz) -> Iterator[Obligation]:
    """supply >= 1 / rejection, for each disturbance."""
    for law, plant in enumerate(plants.of_law):
        space = PlacedTables(plants.layout, scaling_of(plants), ansatz, [law]).space
        for index in range(len(plant.kind.disturbance_bounds)):
            rejection = ansatz.scalar(f"rejection {law} {index}")
            supply = ansatz.scalar(f"supply {law} {index}")
            matrix = {(0, 0): rejection, (0, 1): Poly.constant(1), (1, 1): supply}
            yield Obligation(f"supply {law} {index}", "", law, space, matrix)


@dataclass(frozen=True)
class DesignGoal:
    """What the user asks of a design."""

    rate: Fraction
    gain: str
    gain_price: float
    tube_states: frozenset[str] = frozenset()
    is_for_any_input: bool = False
    """Whether the proof must hold whatever the inputs are, as under the Killing condition."""


class SampledProgram:
    """Minimises the logarithms of each condition number, and of the gains at their price."""

    def __init__(
        self, plants: ProofPlants, goal: DesignGoal, claim: Claim, degree: int, poll: Poll
    ) -> None:
        self.plants, self.goal, self.claim, self.degree = plants, goal, claim, degree
        self.ansatz, self.scaling, self.poll = SampledAnsatz(), scaling_of(plants), poll
        self._units = [input_units(plant) for plant in plants.of_law]
        for law, (plant, chart) in enumerate(zip(plants.of_law, plants.layout.charts, strict=True)):
            _check_terms(plant, chart)
            # Symmetries are those of an agent alone, which a coupling's sign may break.
            allowed = AllowedTerms(plant, chart, not plants.layout.structure)
            self.ansatz.known[f"lower {law}"] = Fraction(1)
            self.ansatz.free_metric(law, allowed, chart.size, degree)
            self._free_gain(law, allowed)
        check_size(self.ansatz.count, len(plants.of_law))

    def _free_gain(self, law: int, allowed: AllowedTerms) -> None:
        chart, inputs = self.plants.layout.charts[law], len(self.plants.of_law[law].inputs)
        if self.goal.gain == "neighbour":
            self.ansatz.free_gain(law, allowed, inputs, chart.size, self.degree)
        elif inputs:
            direction = sos_proof.rho_direction(chart, DIRECTION_DEGREE, [Fraction(1)] * inputs)
            self.ansatz.free_rho(law, allowed, direction, self.degree * (self.goal.gain == "rho"))

    def _posed(self, claim: Claim) -> Standalone:
        inequalities = STRUCTURES[self.plants.layout.structure]
        return inequalities(self.plants, self.scaling, self.ansatz, claim)

    def _claims(self, margin: Fraction) -> list[Claim]:
        tube = Claim("tube", self.goal.rate / 2, is_disturbed=True, margin=margin)
        return [
            replace(self.claim, margin=margin),
            *[tube] * self.plants.layout.network.has_disturbances,
        ]

    def _bounds(self) -> Iterator[Obligation]:
        """The obligations that only define the terms of the cost."""
        plants, ansatz = self.plants, self.ansatz
        yield from self._posed(self.claim).bounds()
        yield from self._gain_bounds()
        if plants.layout.network.has_disturbances:
            yield from supply_obligations(plants, ansatz)
            reaches = BoundObligations(plants.layout, self.scaling, ansatz).reach()
            yield from (obligation for obligation in reaches if obligation.key in self._reaches)

    def _obligations(self, margin: Fraction) -> list[Obligation]:
        self.ansatz.factors = {} if margin else _EASED
        found = list(self._bounds())
        return found + [
            o for claim in self._claims(margin) for o in self._posed(claim).obligations()
        ]

    def _gain_bounds(self) -> Iterator[Obligation]:
        for law in range(len(self._units)):
            placed = PlacedTables(self.plants.layout, self.scaling, self.ansatz, [law])
            yield self._gain_bound(placed, placed.w[0], placed.own_gain(0))

    def _gain_bound(self, placed: PlacedTables, w: poly.Matrix, y: poly.Matrix) -> Obligation:
        """Y W^-1 Y^T <= gain, with the inputs in their units."""
        total, first = BlockSum(placed.space, placed.units), placed.laws[0]
        for law in placed.laws:
            for unit in self._units[law][0]:
                row = total.new_row(scale := rational(rounded(unit)))
                total.add_symmetric({(0, 0): self.ansatz.scalar(f"gain {law}")}, row, scale**2)
        total.add_symmetric(w, 0, rational(1))
        total.add_with_transpose(y, len(placed.units), 0, rational(1))
        return Obligation(f"gain {first}", "", first, placed.space, total.matrix())

    @cached_property
    def _reaches(self) -> list[str]:
        return [
            f"reach {law} {index}"
            for law, plant in enumerate(self.plants.of_law)
            for index, state in enumerate(plant.kind.type.states)
            if state in self.goal.tube_states or not self.goal.tube_states
        ]

    @cached_property
    def posed(self) -> list[Obligation]:
        return self._obligations(Fraction(0))

    @cached_property
    def exchange(self) -> Exchange:
        margin = MARGIN if any(self.claim.holds) else MARGIN / 2  # no hold: far cheaper to prove
        return Exchange(zip(self.posed, self._obligations(margin), strict=True), self.poll)

    def _cost_terms(self) -> Iterator[tuple[float, list[str], float]]:
        """Each term is weight * log(floor + the sum of the named scalars)."""
        for law, plant in enumerate(self.plants.of_law):
            is_limited, speed = any(plant.kind.input_limits), self._units[law][1]
            price = self.goal.gain_price * (_PRICE_WITH_LIMITS if is_limited else _PRICE_WITHOUT)
            if self.goal.gain != "neighbour" and not (is_limited or plant.kind.timing):
                price = self.goal.gain_price * _PRICE_OF_RHO
            yield 1.0, [f"upper {law}"], 0.0
            yield price, [f"gain {law}"] * bool(plant.inputs), (float(self.goal.rate) / speed) ** 2
        if self.plants.layout.network.has_disturbances:
            weight = _ASKED_TUBE_WEIGHT if self.goal.tube_states else _TUBE_WEIGHT
            yield weight, self._reaches, 0.0
            yield weight, [name for name in self.ansatz.scalars if "supply" in name], 0.0

    def _cost(self, x: Array) -> Array:
        cost = np.zeros(len(x))
        for weight, names, floor in self._cost_terms():
            places = [self.ansatz.scalars[name] - 1 for name in names]
            cost[places] = weight / (floor + x[places].sum()) if x.any() and names else weight
        return cost

    def solve(self) -> Array:
        return self.exchange.solve(self._cost, _CEILING)

    def solved(self) -> "SampledProgram":
        """Itself once solved, or a program that asks for more and has a solution too."""
        self.solve()
        return self

    def with_gains(self, content: DesignData) -> DesignData:
        """Add to the solution's design any gains that are not in its laws' own tables."""
        return content

    def completed(self, content: DesignData) -> DesignData:
        """Add what else its structure's proof must state."""
        return content

    @property
    def cost(self) -> float:
        """The cost of the solution, divided by the number of control laws."""
        values = self.ansatz.numbers(self.exchange.x)
        terms = ((w, floor + sum(map(values.__getitem__, n))) for w, n, floor in self._cost_terms())
        return sum(weight * math.log(total) for weight, total in terms) / len(self._units)

    @property
    def condition(self) -> float:
        """The solution's condition number at the samples."""
        scalars = self.ansatz.numbers(self.exchange.x)
        return max(value for name, value in scalars.items() if name.startswith("upper"))
