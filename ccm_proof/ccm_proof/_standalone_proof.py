"""What a design must show on cells: all of a standalone proof, and any proof of a hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ccm_core import NoCertificateError
from ccm_core.internal import Content, Law
from ccm_model.internal import Kind, float_ranges
from ccm_proof._inequalities.bounds import BoundObligations
from ccm_proof._inequalities.domain import domain_obligations
from ccm_proof._inequalities.layout import Layout
from ccm_proof._inequalities.obligation import Frame, Obligation
from ccm_proof._inequalities.plant import Actuation, ProofPlants
from ccm_proof._inequalities.standalone import Claim, Hold, Standalone
from ccm_proof._stated_values import StatedValues

_MOST_STALE, _MOST_DECAY = 7, 50


def stated_period(kind: Kind) -> float | None:
    timing = kind.timing
    return timing.period if timing and timing.period and "period" not in timing.assumed else None


def _actuation(law: Law) -> Actuation:
    ranges = law.proved_inputs or ((-math.inf, math.inf),) * len(law.inputs)
    exact = (
        (Fraction(r[0]), Fraction(r[1])) if math.isfinite(r[1] - r[0]) else None for r in ranges
    )
    return Actuation(tuple(exact), law.changed_rows)


def plants_of(layout: Layout, laws: Sequence[Law]) -> ProofPlants:
    """Under the premises that the laws hand to their controllers."""
    return ProofPlants(layout, [_actuation(law) for law in laws])


def check_premises(content: Content, plants: ProofPlants) -> None:
    """The controller must act as the standalone inequalities suppose, and watch what they do."""
    for index, agent in plants.layout.example.items():
        law, plant = content.laws[index], plants.of_law[index]
        if law.changed_rows and (problem := plant.change_problem):
            raise NoCertificateError(f"the change of inputs of {agent} is not valid: {problem}")
        if law.relative_region != float_ranges(plant.kind.relative_region):
            raise NoCertificateError(f"the relative region of {agent} is not the model's")
        if plant.kind.gear:
            raise NoCertificateError(f"no standalone proof covers the gears of {agent}")
    if not all(link.is_empty() for link in content.links.values()):
        raise NoCertificateError("no standalone proof covers gains on a neighbour's state")


def hold_problem(plants: ProofPlants) -> str:
    """Why no proof of a hold can be posed, whatever the gains."""
    periods = {stated_period(plant.kind) for plant in plants.of_law}
    if None in periods:
        return "not every robot has a period"
    if len(periods) > 1 and plants.terms:
        return "coupled robots have different periods"
    for plant in plants.of_law:
        if plant.kind.gear:
            return "the rate follows the speed"
        if plant.kind.type.is_base:
            return "a base's commands pass through limits of its own"
        if plant.driving.has(*plant.states) and len(plant.states + plant.inputs) > _MOST_STALE:
            return "a B that varies is inverted, with too many states and inputs"
    for term, coupled in plants.terms.items():
        plant = plants.of_law[term[0]]
        if plant.driving.has(*plant.states) and any(
            coupled.field[row] != 0 for row in plant.changed
        ):
            return "a neighbour's force is cancelled through a B that varies"
    return ""


def defining(frame: Frame) -> Frame:
    return replace(frame, defines_terms=True)


def rate_obligations(
    plants: ProofPlants, stated: StatedValues, rate: Fraction
) -> Iterator[Obligation]:
    yield from domain_obligations(plants)
    yield from BoundObligations(plants.layout, stated.frame, stated).metric()
    yield from Standalone(plants, stated.frame, stated, Claim("rate", rate)).obligations()


def tube_obligations(plants: ProofPlants, stated: StatedValues) -> Iterator[Obligation]:
    claim = Claim("tube", stated.number("tube rate"), is_disturbed=True)
    return Standalone(plants, stated.frame, stated, claim).obligations()


def hold_obligations(plants: ProofPlants, stated: StatedValues) -> Iterator[Obligation]:
    if problem := hold_problem(plants):
        raise NoCertificateError(f"no proof covers the held inputs, since {problem}")
    holds = tuple(
        Hold(Fraction(stated_period(plant.kind) or 0), stated.number(f"hold multiplier {law}"))
        for law, plant in enumerate(plants.of_law)
    )
    claim = Claim("hold", stated.number("hold rate"), holds)
    if any(claim.rate * hold.period > _MOST_DECAY for hold in holds):
        raise NoCertificateError("the rate for the held inputs is out of all proportion")
    return Standalone(plants, defining(stated.frame), stated, claim).obligations()
