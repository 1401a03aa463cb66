"""The obligations that Bernstein branch and bound proves.

They are those of a standalone proof, in which each agent has an inequality of its own, and those
of any rate that is claimed under a zero-order hold (ZOH).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData, Law
from ccm_model.internal import Kind, float_ranges
from ccm_proof._inequalities.bounds import BoundObligations
from ccm_proof._inequalities.closed_loop import Claim, ZeroOrderHold
from ccm_proof._inequalities.domain import domain_obligations
from ccm_proof._inequalities.layout import CASCADE, CONSENSUS, GROUP, MAX_SEPARABLE, NetworkLayout
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.plant import Actuation, ProofPlants
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures import STRUCTURES
from ccm_proof._structures.cascade import STRING, Cascade
from ccm_proof._structures.premises import graph_problem, table_problems

_MAX_INVERTED = 7  # states and inputs, where a B that varies is inverted symbolically
_MAX_DECAY = 50  # rate times period, which enters an exponential


def stated_period(kind: Kind) -> float | None:
    timing = kind.timing
    return timing.period if timing and timing.period and "period" not in timing.assumed else None


def _actuation(law: Law) -> Actuation:
    ranges = law.proved_inputs or ((-math.inf, math.inf),) * len(law.inputs)
    exact = (
        (Fraction(r[0]), Fraction(r[1])) if math.isfinite(r[1] - r[0]) else None for r in ranges
    )
    return Actuation(tuple(exact), law.changed_rows)


def plants_of(layout: NetworkLayout, laws: Sequence[Law]) -> ProofPlants:
    """The plants, with the inputs and input ranges that the laws give their controllers."""
    return ProofPlants(layout, [_actuation(law) for law in laws])


def check_premises(content: DesignData, plants: ProofPlants, stated: StatedValues) -> None:
    """Check that each controller acts as the inequalities assume, and monitors their region."""
    for index, agent in plants.layout.example.items():
        law, plant = content.laws[index], plants.of_law[index]
        if law.changed_rows and (problem := plant.change_problem):
            raise NoCertificateError(f"the change of inputs of {agent} is not valid: {problem}")
        if law.relative_region != float_ranges(plant.kind.relative_region):
            raise NoCertificateError(f"the relative region of {agent} is not the model's")
        if plant.kind.gear:
            raise NoCertificateError(f"no standalone proof covers the gears of {agent}")
    if problem := graph_problem(plants.layout) or next(table_problems(content, plants, stated), ""):
        raise NoCertificateError(problem)


def hold_problem(plants: ProofPlants) -> str:
    """Why no proof for a zero-order hold can be posed, whatever the gains; empty if one can."""
    periods = {stated_period(plant.kind) for plant in plants.of_law}
    if None in periods:
        return "not every robot has a period"
    if len(periods) > 1 and (plants.terms or plants.layout.structure == GROUP):
        return "coupled robots have different periods"
    if (structure := plants.layout.structure) == MAX_SEPARABLE:
        return "the metric is max-separable"
    for plant in plants.of_law:
        if plant.changed and structure == GROUP:
            return "a group has a change of inputs"
        if plant.kind.gear:
            return "the rate follows the speed"
        if plant.kind.type.is_base:
            return "a base's commands pass through limits of its own"
        if plant.driving.has(*plant.states) and len(plant.states + plant.inputs) > _MAX_INVERTED:
            return "a B that varies is inverted, with too many states and inputs"
    for term, coupled in plants.terms.items():
        plant = plants.of_law[term[0]]
        is_cancelled = any(coupled.field[row] != 0 for row in plant.changed)
        if is_cancelled and structure:
            return "a neighbour's force is cancelled"
        if plant.driving.has(*plant.states) and is_cancelled:
            return "a neighbour's force is cancelled through a B that varies"
    return ""


def _posed(plants: ProofPlants, stated: StatedValues, claim: Claim) -> Standalone:
    structure, scaling = plants.layout.structure, replace(stated.scaling, defines_terms=True)
    if structure == CASCADE:
        claim = replace(claim, gain=stated.stage_gain(claim.name.replace("hold", "rate")))
    if structure == CONSENSUS:
        claim = replace(claim, spectrum=stated.spectrum)
    return STRUCTURES[structure](plants, scaling, stated, claim)


def rate_obligations(
    plants: ProofPlants, stated: StatedValues, rate: Fraction
) -> Iterator[Obligation]:
    posed = _posed(plants, stated, Claim("rate", rate))
    yield from domain_obligations(plants)
    yield from posed.bounds()
    yield from posed.obligations()
    if stated.has_number(f"{STRING} gain"):
        string = _posed(plants, stated, Claim(STRING, Fraction(0)))
        if not (isinstance(string, Cascade) and string.string_signal):
            raise NoCertificateError("the design states a string gain, but is no string")
        yield from string.obligations()


def tube_obligations(plants: ProofPlants, stated: StatedValues) -> Iterator[Obligation]:
    claim = Claim("tube", stated.number("tube rate"), is_disturbed=True)
    return _posed(plants, stated, claim).obligations()


def state_tube_obligations(content: DesignData, layout: NetworkLayout) -> Iterator[Obligation]:
    """For a design that is written in the metrics of a further tube."""
    plants, stated = plants_of(layout, content.laws), StatedValues(content)
    bounds = BoundObligations(layout, stated.scaling, stated)
    yield from chain(bounds.metric(), bounds.reach(), tube_obligations(plants, stated))


def hold_obligations(plants: ProofPlants, stated: StatedValues) -> Iterator[Obligation]:
    if problem := hold_problem(plants):
        raise NoCertificateError(f"no proof covers the held inputs, since {problem}")
    periods = enumerate(Fraction(stated_period(plant.kind) or 0) for plant in plants.of_law)
    holds = tuple(ZeroOrderHold(h, stated.number(f"hold multiplier {law}")) for law, h in periods)
    claim = Claim("hold", stated.number("hold rate"), holds)
    if any(claim.rate * hold.period > _MAX_DECAY for hold in holds):
        raise NoCertificateError("the rate for the held inputs is out of all proportion")
    return _posed(plants, stated, claim).obligations()
