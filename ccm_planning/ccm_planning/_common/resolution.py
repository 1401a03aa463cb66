"""How finely formulas in t must be sampled, and for how long if no duration is given."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import TIME, Agent, evaluate

USUAL_STEP = 0.02  # s, between samples, unless a formula needs a shorter step
OPEN_HORIZON = 600.0  # s, for which a reference with no end is planned
MAX_SECONDS = 1e6  # s, the longest that a path may take
_FINEST_STEP = 0.001  # s
_STRIDES = (20, 10, 5, 2)  # the steps to try, in multiples of the finest
_MAX_POINTS = 600_000  # at which a formula is evaluated
_ALLOWED_FRACTION = 1e-4  # of a formula's range, as the error of its spline
_CUBIC_ERROR = 3 / 128  # of cubic interpolation, for a fourth difference of 1


def resolving_step(agents: Iterable[Agent], end: float) -> float:
    """The longest step, from 20 ms down to 1 ms, at which a spline follows each formula."""
    given = (part for a in agents for part in (a.reference.states, a.reference.inputs))
    # A fleet's formulas often differ only by an offset.
    formulas = {f.as_independent(TIME, as_Add=True)[1] for part in given for f in part.values()}
    count = int(min(end / _FINEST_STEP, _MAX_POINTS)) + 1
    strides = (_stride(formula, count) for formula in formulas if formula.has(TIME))
    return _FINEST_STEP * min(strides, default=_STRIDES[0])


@lru_cache(maxsize=1024)
def _stride(formula: sympy.Expr, count: int) -> int:
    values = evaluate(formula, {TIME: np.arange(count, dtype=np.float64) * _FINEST_STEP})
    if not max(-values.min(), values.max()) < 1e100:
        values = values[: np.argmin(np.abs(values) < 1e100)]
    return next((stride for stride in _STRIDES if is_resolved(values, stride)), 1)


def is_resolved(values: Array, stride: int = 1, noise: float = 0.0) -> bool:
    """Whether a spline through every `stride`-th of these values follows them."""
    if len(values) <= 4 * stride:
        return True
    change, low, high = values, values.min(), values.max()
    for _ in range(4):
        change = change[stride:] - change[:-stride]
    allowed = _ALLOWED_FRACTION * (high - low) + 1e-12 * max(-low, high) + noise
    return bool(_CUBIC_ERROR * max(-change.min(), change.max()) <= allowed)
