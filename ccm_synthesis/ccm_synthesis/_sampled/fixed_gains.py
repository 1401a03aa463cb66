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
    Claim,
    NetworkLayout,
    Obligation,
    Poll,
    ProofPlants,
    Standalone,
    UnboundedError,
    hold_problem,
    stated_period,
)
from ccm_synthesis._errors import AttemptError, InfeasibleError
from ccm_synthesis._sampled import actuations
from ccm_synthesis._sampled.ansatz import SampledAnsatz
from ccm_synthesis._sampled.certifying import certified, with_hold, with_premises, with_proof
from ccm_synthesis._sampled.exchange import Exchange
from ccm_synthesis._sampled.program import MARGIN, hold_over, scaling_of, supply_obligations

_TUBE_FRACTIONS = (Fraction(1, 2), Fraction(4, 5))  # of the rate, tried for the tube's inequality
_HOLD_FRACTIONS = tuple(Fraction(n, 100) for n in (95, 85, 70, 50, 30, 15, 5))  # and under the hold
_CEILING = 1e12  # a cost that must exceed this counts as infeasible


class _FixedGainProgram:
    """One claim, with only its multipliers unknown."""

    def __init__(self, content: DesignData, plants: ProofPlants, claim: Claim) -> None:
        self.ansatz, scaling = SampledAnsatz().fix(content.laws), scaling_of(plants)
        extra = list(supply_obligations(plants, self.ansatz)) if claim.is_disturbed else []
        claims = (replace(claim, margin=margin) for margin in (Fraction(0), MARGIN))
        self.posed, self._harder = (
            [*Standalone(plants, scaling, self.ansatz, own).obligations(), *extra] for own in claims
        )

    def solve(self, costed: list[int], poll: Poll) -> Array:
        def cost(x: Array) -> Array:
            return np.bincount(np.array(costed, dtype=int) - 1, minlength=len(x)).astype(float)

        return Exchange(zip(self.posed, self._harder, strict=True), poll).solve(cost, _CEILING)


def with_tubes(
    content: DesignData, plants: ProofPlants, poll: Poll
) -> tuple[DesignData, list[Obligation]]:
    """Add the tube with the least energy, over a few rates. Its obligations are returned too."""
    best: tuple[float, DesignData, list[Obligation]] | None = None
    for fraction in _TUBE_FRACTIONS:
        rate = content.rate * fraction
        program = _FixedGainProgram(content, plants, Claim("tube", rate, is_disturbed=True))
        # Minimise the disturbances' supply of energy.
        supplies = [k for name, k in program.ansatz.scalars.items() if name.startswith("supply")]
        with suppress(AttemptError):
            x = program.solve(supplies, poll)
            numbers = {n: v for n, v in program.ansatz.numbers(x).items() if "rejection" in n}
            energy = sum(1 / value for value in numbers.values()) / float(rate)
            if energy < (best[0] if best else math.inf):
                bounds = numbers | {"tube rate": encode_exact(rate)}
                found = with_proof(content, bounds=bounds, matrices=program.ansatz.matrices(x))
                best = energy, found, program.posed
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
            constants = program.ansatz.constants.values()
            diagonals = [k for own in constants for (i, j), k in own.items() if i == j]
            with suppress(AttemptError):
                matrices = program.ansatz.matrices(program.solve(diagonals, poll))
                laws = tuple(with_premises(content.laws, plants, program.posed))
                held = with_hold(replace(content, laws=laws), rate, holds, matrices)
                return certified(held, layout, poll)
    return content
