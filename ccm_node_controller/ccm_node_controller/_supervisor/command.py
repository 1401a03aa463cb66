"""A robot's command, and the safe one that it gives on a fault, a stop or shutdown."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from ccm_core.internal import Channel, Law, Mode, PolynomialTable
from ccm_node_controller._kernel.prediction import rates_program
from ccm_node_controller._tracking.base_driver import BaseDriver
from ccm_planning.internal import RobotDynamics, rest_problem

_HARSH_STEP = 2.0  # times its limit on acceleration, which a step to zero may ask of a base
_SHORTEST_RAMP = 0.2  # s; a shorter one is a step, to a base that hears a command every 0.05 s
_LONGEST_RAMP = 5.0  # s; limits that need longer are for comfort, and too low for a stop
_COMMAND_TIMEOUT = 0.5  # s with no command, after which a base may have stopped by itself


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
    return bool(law.equations and RobotDynamics(law, law.equations.rates).stands_at_zero)


def is_ramp_safer(
    driver: BaseDriver, channels: Mapping[str, Channel], time: float, has_begun: bool
) -> bool:
    """Whether a wheeled base should be ramped to rest, and not be sent zero at once.

    A step to zero asks a base with a lag for its speed / lag, which a slow one can stand.
    """
    sent, values = driver.history.last
    pairs = zip(driver.drive.twist, values, strict=True)
    moving = [(abs(value), channels[field]) for field, value in pairs if field != "curvature"]
    ramps = [(speed / own.acceleration, own.lag) for speed, own in moving]
    is_harsh = any(seconds > max(_HARSH_STEP * lag, _SHORTEST_RAMP) for seconds, lag in ramps)
    return (
        time - sent <= _COMMAND_TIMEOUT
        and max(ramps)[0] <= _LONGEST_RAMP
        and (has_begun or is_harsh)
    )


def safe_command(law: Law, wanted: Sequence[float]) -> list[float]:
    """`wanted`, or zeros, within the input limits. Zeros that stop the robot are never clipped."""
    if not any(wanted) and _rests_at_zero(law):
        return [0.0] * len(law.inputs)
    pairs = zip(wanted or [0.0] * len(law.inputs), law.input_limits, strict=False)
    return [min(max(value, low), high) for value, (low, high) in pairs]


def safe_command_warning(law: Law, wanted: Sequence[float]) -> str:
    """What is amiss with the way in which this robot stops. A twist is zero whatever its limits."""
    if not wanted and (law.equations or law.motion):
        program = rates_program(law, law.motion.rates if law.motion else PolynomialTable(0, 0))
        if problem := rest_problem(law, program):
            return f"the model gives this robot {problem}"
    elif law.inputs and not (wanted or law.drive):
        return (
            "its design is too old to say how it comes to rest, so a stop gives zero input; "
            "take the share from a station, or write the design anew with `ccm synthesize`"
        )
    triples = zip(law.inputs, wanted or repeat(0.0), safe_command(law, wanted), strict=False)
    changes = [f"{name} = {sent:g}, not {own:g}" for name, own, sent in triples if sent != own]
    if law.drive or not changes:
        return ""
    return f"to keep within input_limits, a stop commands {'; '.join(changes)}"
