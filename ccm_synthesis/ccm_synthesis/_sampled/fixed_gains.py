"""Proofs for a design whose W and gains are fixed: of its tubes, and under a zero-order hold."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array, DesignData, encode_exact
from ccm_model.internal import DOWN, round_decimal
from ccm_proof.internal import (
    CASCADE,
    STRUCTURES,
    Claim,
    NetworkLayout,
    Obligation,
    Poll,
    ProofPlants,
    UnboundedError,
    hold_problem,
    stages_of,
    stated_period,
)
from ccm_synthesis._errors import AttemptError, InfeasibleError
from ccm_synthesis._sampled import actuations
from ccm_synthesis._sampled.ansatz import SampledAnsatz
from ccm_synthesis._sampled.certifying import certified, with_hold, with_premises, with_proof
from ccm_synthesis._sampled.exchange import Exchange
from ccm_synthesis._sampled.program import MARGIN, hold_over, scaling_of, supply_obligations

_TUBE_FRACTIONS = (Fraction(1, 2), Fraction(4, 5))  # of the rate, tried for the tube's inequality
_CASCADE_FRACTIONS = tuple(
    Fraction(1, n) for n in (2, 8, 30)
)  # a lower rate has a lower gain in each stage
_STAGE_GAINS = tuple(
    map(
        Fraction,
        ["1.05", "1.1", "1.2", "1.4", "1.7", "2", "3", "5", "10", "30", "100", "1000", "10000"],
    )
)  # tried
_HOLD_FRACTIONS = tuple(Fraction(n, 100) for n in (95, 85, 70, 50, 30, 15, 5))  # and under the hold
_CEILING = 1e12  # a cost that must exceed this counts as infeasible


class _FixedGainProgram:
    """One claim, with only its multipliers unknown."""

    def __init__(self, content: DesignData, plants: ProofPlants, claim: Claim) -> None:
        self.ansatz, scaling = SampledAnsatz().fix(content), scaling_of(plants)
        extra = list(supply_obligations(plants, self.ansatz)) if claim.is_disturbed else []
        inequalities = STRUCTURES[plants.layout.structure]
        claims = (replace(claim, margin=margin) for margin in (Fraction(0), MARGIN))
        self.posed, self._harder = (
            [*inequalities(plants, scaling, self.ansatz, own).obligations(), *extra]
            for own in claims
        )

    def solve(self, poll: Poll) -> "_FixedGainProgram":
        """Minimise the disturbances' supply of energy, or else the size of the multipliers."""
        scalars, constants = self.ansatz.scalars.items(), self.ansatz.constants.values()
        costed = [unknown for name, unknown in scalars if name.startswith("supply")] or [
            unknown for own in constants for (i, j), unknown in own.items() if i == j
        ]

        def cost(x: Array) -> Array:
            return np.bincount(np.array(costed, dtype=int) - 1, minlength=len(x)).astype(float)

        self.x = Exchange(zip(self.posed, self._harder, strict=True), poll).solve(cost, _CEILING)
        return self


def least_stage_gain(
    content: DesignData, plants: ProofPlants, claim: Claim, poll: Poll
) -> tuple[Fraction, _FixedGainProgram]:
    """Of a cascade, by bisection. Raises `InfeasibleError` if even the largest fails."""
    low, high, best = 0, len(_STAGE_GAINS), None
    while low < high:
        gain = _STAGE_GAINS[middle := (low + high) // 2]
        try:
            best = gain, _FixedGainProgram(content, plants, replace(claim, gain=gain)).solve(poll)
            high = middle
        except AttemptError:
            low = middle + 1
    if best is None:
        raise InfeasibleError
    return best


def with_tubes(
    content: DesignData, plants: ProofPlants, poll: Poll
) -> tuple[DesignData, list[Obligation]]:
    """Add the tube with the least energy, over a few rates. Its obligations are returned too."""
    best: tuple[float, DesignData, list[Obligation]] | None = None
    is_cascade = plants.layout.structure == CASCADE
    for fraction in _CASCADE_FRACTIONS if is_cascade else _TUBE_FRACTIONS:
        claim = Claim("tube", content.rate * fraction, is_disturbed=True)
        bounds, growth = {"tube rate": encode_exact(claim.rate)}, 0.0
        with suppress(AttemptError):
            if is_cascade:
                gain, program = least_stage_gain(content, plants, claim, poll)
                bounds["tube gain"] = encode_exact(gain)
                growth = max(stages_of(plants.layout.network).log_weights(gain).values())
            else:
                program = _FixedGainProgram(content, plants, claim).solve(poll)
            numbers = {
                n: v for n, v in program.ansatz.numbers(program.x).items() if "rejection" in n
            }
            size = growth + math.log(sum(1 / value for value in numbers.values()) / claim.rate)
            if size < (best[0] if best else math.inf):
                matrices = program.ansatz.matrices(program.x)
                found = with_proof(content, bounds=numbers | bounds, matrices=matrices)
                best = size, found, program.posed
    if best is None:
        raise InfeasibleError
    return best[1:]


def with_sampled_rate(content: DesignData, layout: NetworkLayout, poll: Poll) -> DesignData:
    """Add to an SOS design the best rate that is proved under its zero-order hold, if any."""
    kinds = [chart.kind for chart in layout.charts]
    plants = ProofPlants(layout, [actuations.as_given(kind) for kind in kinds])
    has_neighbour_gains = not all(link.is_empty() for link in content.links.values())
    if has_neighbour_gains or hold_problem(plants):
        return content
    holds = tuple(hold_over(stated_period(kind) or 0) for kind in kinds)
    with suppress(UnboundedError, InputError):
        for fraction in _HOLD_FRACTIONS:
            rate = round_decimal(content.rate * fraction, DOWN, 3)
            program = _FixedGainProgram(content, plants, Claim("hold", rate, holds))
            with suppress(AttemptError):
                matrices = program.ansatz.matrices(program.solve(poll).x)
                laws = tuple(with_premises(content.laws, plants, program.posed))
                held = with_hold(replace(content, laws=laws), rate, holds, matrices)
                return certified(held, layout, poll)
    return content
