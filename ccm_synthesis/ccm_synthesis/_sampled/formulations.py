"""The ways to pose a network on samples, in the order in which they are tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ccm_model.internal import Kind
from ccm_proof.internal import Actuation, Claim, NetworkLayout, ProofPlants, hold_problem
from ccm_synthesis._sampled import actuations
from ccm_synthesis._sampled.program import DesignGoal, holds_for

_PERIODS_TO_CROSS = 5  # a new input is assumed to need this many to cross half of its state's range
_ASSUMED_SPEEDS = (20, 5)  # times the rate: how fast unlimited inputs are assumed to move states


@dataclass(frozen=True)
class Formulation:
    """One choice of inputs and of their ranges, and the claim to impose with it."""

    plants: ProofPlants
    claim: Claim
    proves_hold: bool

    def twice_as_late(self) -> "Formulation":
        """The same, for gains that tolerate twice the period and the delay."""
        holds = holds_for([plant.kind for plant in self.plants.of_law], times=2)
        return replace(self, claim=replace(self.claim, holds=holds))

    @property
    def changes_inputs(self) -> bool:
        return any(plant.changed for plant in self.plants.of_law)


def _choices(kinds: list[Kind], rate: Fraction, is_free: bool) -> Iterator[tuple[Actuation, ...]]:
    """The choices of inputs, in the order in which they are tried.

    Inputs are changed where B varies, then wherever that cancels anything, then nowhere. Last, or
    where the proof needs one, an input with no limits gets an assumed range.
    """
    own = [actuations.within_limits(kind) for kind in kinds]
    new = [actuations.changed(kind, _PERIODS_TO_CROSS) if is_free else None for kind in kinds]
    for is_changed in (actuations.has_varying_b, actuations.cancels_something, lambda _: False):
        for speed in _ASSUMED_SPEEDS:
            yield tuple(
                b if b and is_changed(kind) else a or actuations.assumed(kind, speed * float(rate))
                for kind, a, b in zip(kinds, own, new, strict=True)
            )
    for speed in _ASSUMED_SPEEDS:
        yield tuple(actuations.assumed(kind, speed * float(rate)) for kind in kinds)


def _unranged(actuation: Actuation) -> Actuation:
    if not actuation.changed_rows:
        return actuation
    return replace(actuation, ranges=(None,) * len(actuation.ranges))


def formulations(layout: NetworkLayout, goal: DesignGoal) -> Iterator[Formulation]:
    kinds, rate = [chart.kind for chart in layout.charts], goal.rate
    holds = holds_for(kinds)
    can_change = goal.gain == "neighbour" and not layout.network.has_consensus
    if goal.is_for_any_input:
        choices = [tuple(Actuation((None,) * len(kind.type.inputs)) for kind in kinds)]
    else:
        choices = list(dict.fromkeys(_choices(kinds, rate, can_change)))
    for choice in choices:
        plants = ProofPlants(layout, choice)
        can_prove = not hold_problem(plants)
        if can_prove:
            yield Formulation(plants, Claim("hold", rate, holds), True)
        if not can_prove or any(actuation.changed_rows for actuation in choice):
            plants = ProofPlants(layout, [*map(_unranged, choice)])
            yield Formulation(plants, Claim("hold", rate, holds, includes_drift=False), False)
    if any(holds) and not any(kind.timing and kind.timing.is_stated for kind in kinds):
        for choice in choices:
            plants = ProofPlants(layout, [*map(_unranged, choice)])
            yield Formulation(plants, Claim("hold", rate), False)
