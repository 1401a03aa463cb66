"""The input that a robot is given on a fault, a stop or shutdown."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ccm_core.internal import Law, Table
from ccm_node_controller._kernel.prediction import Dynamics

_TRIALS, _SECONDS = 4, 0.01


@lru_cache(maxsize=16)
def _rests_at_zero(law: Law) -> bool:
    """Whether its equations have it stand still with no input, as a car that is told its speed."""
    if law.equations is None:
        return False
    low, high = np.nan_to_num(law.metric.region, posinf=1, neginf=-1).T
    starts = np.random.default_rng(0).uniform(low, high, (_TRIALS, len(low)))
    dynamics, ends = Dynamics(law, Table(0, 0)), starts.copy()
    idle = np.array([[_SECONDS, *[0.0] * 2 * len(law.inputs)]])
    return all(dynamics.advance(end, idle) for end in ends) and np.array_equal(starts, ends)


def safe_command(law: Law, wanted: Sequence[float]) -> list[float]:
    """`wanted`, or zeros, within the input limits. Zeros that stop the robot are never clipped."""
    if not any(wanted) and _rests_at_zero(law):
        return [0.0] * len(law.inputs)
    pairs = zip(wanted or [0.0] * len(law.inputs), law.input_limits, strict=False)
    return [min(max(value, low), high) for value, (low, high) in pairs]
