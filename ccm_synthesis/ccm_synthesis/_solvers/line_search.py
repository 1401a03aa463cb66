"""Minimising a function of one positive number that is costly to evaluate."""

import math
from collections.abc import Callable
from fractions import Fraction

from ccm_model.internal import NEAREST, round_decimal
from ccm_synthesis._errors import InfeasibleError, SolverFailureError

_MAX_DOUBLINGS = 12  # or halvings, from the start


def best_point(cost: Callable[[Fraction], float], start: Fraction, halvings: int) -> Fraction:
    """Walk by factors of two while the cost falls, then halve the logarithmic step a few times.

    Large points are expected to be infeasible. Raises `InfeasibleError` if all that it tries are.
    """
    seen: dict[float, float] = {}

    def point(step: float) -> Fraction:
        return start if step == 0 else round_decimal(start * Fraction(2**step), NEAREST, 4)

    def value(step: float) -> float:
        if step not in seen:
            try:
                seen[step] = cost(point(step))
            except (InfeasibleError, SolverFailureError):
                seen[step] = math.inf
        return seen[step]

    here = next((step for step in (0.0, -1.0, -2.0, -4.0) if math.isfinite(value(step))), None)
    if here is None:
        raise InfeasibleError
    for direction in (1, -1):
        while abs(here) < _MAX_DOUBLINGS and value(here + direction) < 0.99 * value(here):
            here += direction
    for halving in range(1, halvings + 1):
        here = min((here, here + 0.5**halving, here - 0.5**halving), key=value)
    return point(here)
