"""One program on samples: W and the gains, for a rate and perhaps a zero-order hold."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ccm_core.internal import Array
from ccm_proof.internal import (
    Assembly,
    BoundObligations,
    Chart,
    Claim,
    DefiningLifter,
    Frame,
    Hold,
    Obligation,
    Placed,
    Poly,
    ProofPlant,
    ProofPlants,
    Standalone,
    jacobian,
    rational,
    rho_direction,
)
from ccm_synthesis._errors import TooLargeError
from ccm_synthesis._sampled.actuations import input_units
from ccm_synthesis._sampled.draft import Draft, rounded
from ccm_synthesis._sampled.exchange import Exchange, check_size
from ccm_synthesis._sampled.shapes import Shapes

MARGIN = Fraction(2, 100)  # by which each claim is made harder at the samples
DIRECTION_DEGREE = 2  # of the polynomials that stand for smooth terms of B in rho's direction
_EASED = {
    "lower": Fraction(99, 100),
    "upper": Fraction(101, 100),
    "reach": Fraction(105, 100),
    "gain": Fraction(3, 2),
}
"""How far the bounds that only enter the cost may be off between the samples."""
_CEILING = 1e7  # a cost that must exceed this counts as infeasible
_MOST_TERMS = 20_000  # in a Jacobian
_PRICE_WITH_LIMITS = 30  # times `gain_price`: the weight of log(gain) against log(cond W)
_PRICE_WITHOUT = 8  # the same with no input limits
_PRICE_OF_RHO = 0.1  # the same for gains along B^T with no period, which a good metric needs large
_ASKED_TUBE_WEIGHT = 5.0  # the weight of the tubes' logarithms, if the user asks for small ones
_TUBE_WEIGHT = 0.5  # and otherwise


def frame_of(plants: ProofPlants) -> Frame:
    units = [[Fraction(1)] * chart.size for chart in plants.layout.charts]
    return Frame(units, Fraction(1), DIRECTION_DEGREE, 0, defines_terms=True)


def _check_terms(plant: ProofPlant, chart: Chart) -> None:
    slopes = DefiningLifter([chart], plant.ranges).matrix(jacobian(plant.field(), plant.states))
    if (count := sum(len(entry.terms) for entry in slopes.values())) > _MOST_TERMS:
        raise TooLargeError(f"a Jacobian of {count} terms is too large for samples")


def hold_over(seconds: float) -> Hold:
    return Hold(Fraction(seconds), rounded(float(f"{2 * seconds / math.pi:.3g}")))


def supply_obligations(plants: ProofPlants, draft: Draft) -> Iterator[Obligation]:
    """supply >= 1 / rejection, for each disturbance."""
    for law, plant in enumerate(plants.of_law):
        space = Placed(plants.layout, frame_of(plants), draft, [law]).space
        for index in range(len(plant.kind.disturbance_bounds)):
            rejection = draft.scalar(f"rejection {law} {index}")
            supply = draft.scalar(f"supply {law} {index}")
            matrix = {(0, 0): rejection, (0, 1): Poly.constant(1), (1, 1): supply}
            yield Obligation(f"supply {law} {index}", "", law, space, matrix)


@dataclass(frozen=True)
class Aim:
    """What the user asks of a design."""

    rate: Fraction
    gain: str
    gain_price: float
    tube_states: frozenset[str] = frozenset()
    is_for_any_input: bool = False
    """Whether the proof must hold whatever the inputs are, as under the Killing condition."""


class Program:
    """Minimises the logarithms of each condition number, and of the gains at their price."""

    def __init__(
        self, plants: ProofPlants, aim: Aim, claim: Claim, degree: int, tick: Callable[[], None]
    ) -> None:
        self.plants, self.aim, self.claim, self.degree = plants, aim, claim, degree
        self.draft, self._frame, self._tick = Draft(), frame_of(plants), tick
        self._units = [input_units(plant) for plant in plants.of_law]
        for law, (plant, chart) in enumerate(zip(plants.of_law, plants.layout.charts, strict=True)):
            _check_terms(plant, chart)
            shapes, inputs = Shapes(plant, chart), len(plant.inputs)
            self.draft.known[f"lower {law}"] = Fraction(1)
            self.draft.free_metric(law, shapes, chart.size, degree)
            if aim.gain == "neighbour":
                self.draft.free_gain(law, shapes, inputs, chart.size, degree)
            else:
                direction = rho_direction(chart, DIRECTION_DEGREE, [Fraction(1)] * inputs)
                self.draft.free_rho(law, shapes, direction, degree * (aim.gain == "rho"))
        check_size(self.draft.count, len(plants.of_law))

    def _obligations(self, margin: Fraction) -> list[Obligation]:
        plants, draft = self.plants, self.draft
        draft.factors = {} if margin else _EASED
        bounds = BoundObligations(plants.layout, self._frame, draft)
        found = [*bounds.metric(), *self._gain_bounds()]
        posed = [replace(self.claim, margin=margin)]
        if plants.layout.network.has_disturbances:
            posed.append(Claim("tube", self.aim.rate / 2, is_disturbed=True, margin=margin))
            found += supply_obligations(plants, draft)
            found += [o for o in bounds.reach() if o.key in self._reaches]
        for claim in posed:
            found += Standalone(plants, self._frame, draft, claim).obligations()
        return found

    def _gain_bounds(self) -> Iterator[Obligation]:
        """Y W^-1 Y^T <= gain, with the inputs in their units."""
        for law, (units, _) in enumerate(self._units):
            placed = Placed(self.plants.layout, self._frame, self.draft, [law])
            total = Assembly(placed.space, placed.units)
            for unit in units:
                row = total.new_row(scale := rational(rounded(unit)))
                total.add_symmetric({(0, 0): self.draft.scalar(f"gain {law}")}, row, scale**2)
            total.add_symmetric(placed.w[0], 0, rational(1))
            total.add_with_transpose(placed.own_gain(0), len(placed.units), 0, rational(1))
            yield Obligation(f"gain {law}", "", law, placed.space, total.matrix())

    @cached_property
    def _reaches(self) -> list[str]:
        return [
            f"reach {law} {index}"
            for law, plant in enumerate(self.plants.of_law)
            for index, state in enumerate(plant.kind.type.states)
            if state in self.aim.tube_states or not self.aim.tube_states
        ]

    @cached_property
    def posed(self) -> list[Obligation]:
        return self._obligations(Fraction(0))

    @cached_property
    def exchange(self) -> Exchange:
        margin = MARGIN if any(self.claim.holds) else MARGIN / 2  # no hold: far cheaper to prove
        return Exchange(zip(self.posed, self._obligations(margin), strict=True), self._tick)

    def _cost_terms(self) -> Iterator[tuple[float, list[str], float]]:
        """Each term is weight * log(floor + the sum of the named scalars)."""
        for law, plant in enumerate(self.plants.of_law):
            is_limited, speed = any(plant.kind.input_limits), self._units[law][1]
            price = self.aim.gain_price * (_PRICE_WITH_LIMITS if is_limited else _PRICE_WITHOUT)
            if self.aim.gain != "neighbour" and not (is_limited or plant.kind.timing):
                price = self.aim.gain_price * _PRICE_OF_RHO
            yield 1.0, [f"upper {law}"], 0.0
            yield price, [f"gain {law}"] * bool(plant.inputs), (float(self.aim.rate) / speed) ** 2
        if self.plants.layout.network.has_disturbances:
            weight = _ASKED_TUBE_WEIGHT if self.aim.tube_states else _TUBE_WEIGHT
            yield weight, self._reaches, 0.0
            yield weight, [name for name in self.draft.scalars if "supply" in name], 0.0

    def _cost(self, x: Array) -> Array:
        cost = np.zeros(len(x))
        for weight, names, floor in self._cost_terms():
            places = [self.draft.scalars[name] - 1 for name in names]
            cost[places] = weight / (floor + x[places].sum()) if x.any() and names else weight
        return cost

    def solve(self) -> Array:
        return self.exchange.solve(self._cost, _CEILING)

    @property
    def cost(self) -> float:
        """The cost of the solution, divided by the number of control laws."""
        values = self.draft.numbers(self.exchange.x)
        terms = ((w, floor + sum(map(values.__getitem__, n))) for w, n, floor in self._cost_terms())
        return sum(weight * math.log(total) for weight, total in terms) / len(self._units)

    @property
    def condition(self) -> float:
        """The solution's condition number at the samples."""
        scalars = self.draft.numbers(self.exchange.x)
        return max(value for name, value in scalars.items() if name.startswith("upper"))
