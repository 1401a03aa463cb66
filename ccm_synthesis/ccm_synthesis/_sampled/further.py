"""Proofs for a design whose W and gains are fixed: of its tubes, and under a zero-order hold."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array, Content, encode_exact
from ccm_model.internal import DOWN, round_decimal
from ccm_proof.internal import (
    Claim,
    Layout,
    Obligation,
    ProofPlants,
    Standalone,
    UnboundedError,
    hold_problem,
    stated_period,
)
from ccm_synthesis._errors import AttemptError, InfeasibleError
from ccm_synthesis._sampled import actuations
from ccm_synthesis._sampled.certifying import certified, with_hold, with_premises, with_proof
from ccm_synthesis._sampled.draft import Draft
from ccm_synthesis._sampled.exchange import Exchange
from ccm_synthesis._sampled.program import MARGIN, frame_of, hold_over, supply_obligations

_TUBE_SHARES = (Fraction(1, 2), Fraction(4, 5))  # of the rate, tried for the tube's inequality
_HOLD_SHARES = tuple(Fraction(n, 100) for n in (95, 85, 70, 50, 30, 15, 5))  # and under the hold
_CEILING = 1e12  # a cost that must exceed this counts as infeasible


class _Settled:
    """One claim, with only its multipliers unknown."""

    def __init__(self, content: Content, plants: ProofPlants, claim: Claim) -> None:
        self.draft, frame = Draft().fix(content.laws), frame_of(plants)
        extra = list(supply_obligations(plants, self.draft)) if claim.is_disturbed else []
        self.posed, self._harder = (
            [*Standalone(plants, frame, self.draft, replace(claim, margin=m)).obligations(), *extra]
            for m in (Fraction(0), MARGIN)
        )

    def solve(self, priced: list[int], tick: Callable[[], None]) -> Array:
        def cost(x: Array) -> Array:
            return np.bincount(np.array(priced, dtype=int) - 1, minlength=len(x)).astype(float)

        return Exchange(zip(self.posed, self._harder, strict=True), tick).solve(cost, _CEILING)


def with_tubes(
    content: Content, plants: ProofPlants, tick: Callable[[], None]
) -> tuple[Content, list[Obligation]]:
    """Add the tube whose rate leaves the least energy. Its obligations are returned too."""
    best: tuple[float, Content, list[Obligation]] | None = None
    for share in _TUBE_SHARES:
        rate = content.rate * share
        settled = _Settled(content, plants, Claim("tube", rate, is_disturbed=True))
        supplies = [k for name, k in settled.draft.scalars.items() if name.startswith("supply")]
        with suppress(AttemptError):
            x = settled.solve(supplies, tick)
            numbers = {n: v for n, v in settled.draft.numbers(x).items() if "rejection" in n}
            energy = sum(1 / value for value in numbers.values()) / float(rate)
            if energy < (best[0] if best else math.inf):
                bounds = numbers | {"tube rate": encode_exact(rate)}
                found = with_proof(content, bounds=bounds, matrices=settled.draft.matrices(x))
                best = energy, found, settled.posed
    if best is None:
        raise InfeasibleError
    return best[1:]


def with_sampled_rate(content: Content, layout: Layout, tick: Callable[[], None]) -> Content:
    """Add to an SOS design the best rate that is proved under its zero-order hold, if any."""
    kinds = [chart.kind for chart in layout.charts]
    plants = ProofPlants(layout, [actuations.as_given(kind) for kind in kinds])
    is_heard = not all(link.is_empty() for link in content.links.values())
    if is_heard or hold_problem(plants):
        return content
    holds = tuple(hold_over(stated_period(kind) or 0) for kind in kinds)
    with suppress(UnboundedError, InputError):
        for share in _HOLD_SHARES:
            rate = round_decimal(content.rate * share, DOWN, 3)
            settled = _Settled(content, plants, Claim("hold", rate, holds))
            constants = settled.draft.constants.values()
            diagonals = [k for own in constants for (i, j), k in own.items() if i == j]
            with suppress(AttemptError):
                matrices = settled.draft.matrices(settled.solve(diagonals, tick))
                laws = tuple(with_premises(content.laws, plants, settled.posed))
                held = with_hold(replace(content, laws=laws), rate, holds, matrices)
                return certified(held, layout, tick)
    return content
