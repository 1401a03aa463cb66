"""A robot's command, and the safe one that it gives on a fault, a stop or shutdown."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ccm_core.internal import Law, Mode, PolynomialTable
from ccm_node_controller._kernel.prediction import Dynamics

_TRIALS = 4  # random states at which the robot must stay put
_SECONDS = 0.01  # for which each is integrated


class Decision(NamedTuple):
    """What to command."""

    stamp: int
    input: Sequence[float]
    mode: Mode
    energy: float = -1.0
    missing: tuple[str, ...] = ()
    command: Mapping[str, float] = {}
    """By field of the twist, for a robot with odometry."""
    is_proved: bool = False

    @property
    def is_feedback(self) -> bool:
        return self.mode <= Mode.FALLBACK


@lru_cache(maxsize=16)
def _rests_at_zero(law: Law) -> bool:
    """Whether zero input keeps the robot still, as it does a car whose input is its speed."""
    if law.equations is None:
        return False
    low, high = np.nan_to_num(law.metric.region, posinf=1, neginf=-1).T
    starts = np.random.default_rng(0).uniform(low, high, (_TRIALS, len(low)))
    dynamics, ends = Dynamics(law, PolynomialTable(0, 0)), starts.copy()
    idle = np.array([[_SECONDS, *[0.0] * 2 * len(law.inputs)]])
    return all(dynamics.advance(end, idle) for end in ends) and np.array_equal(starts, ends)


def safe_command(law: Law, wanted: Sequence[float]) -> list[float]:
    """`wanted`, or zeros, within the input limits. Zeros that stop the robot are never clipped."""
    if not any(wanted) and _rests_at_zero(law):
        return [0.0] * len(law.inputs)
    pairs = zip(wanted or [0.0] * len(law.inputs), law.input_limits, strict=False)
    return [min(max(value, low), high) for value, (low, high) in pairs]


def safe_command_warning(law: Law, wanted: Sequence[float]) -> str:
    """Where the input limits change the safe command. A twist is zero whatever they are."""
    triples = zip(law.inputs, wanted or repeat(0.0), safe_command(law, wanted), strict=False)
    changes = [f"{name} = {sent:g}, not {own:g}" for name, own, sent in triples if sent != own]
    if law.drive or not changes:
        return ""
    return f"to keep within input_limits, a stop commands {'; '.join(changes)}"
