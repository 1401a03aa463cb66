"""The rate of a model of wheeled bases that states none."""

import math
from fractions import Fraction

from ccm_model._evaluation.exact import DOWN, round_decimal
from ccm_model._network import Kind

# Past these shares, simulated bases that differ from their data sheets start to swing.
_OF_RESPONSE, _OF_ACCELERATION, _OF_TURNING = 0.29, 1.4, 0.8
# With no heading to turn first, a base that moves sideways stands a higher rate.
_SIDEWAYS = 1.5
# Any other closes on its path by steering, which takes some distance.
_PER_METRE = 3.5


def usual_rate(kind: Kind) -> Fraction:
    """The least of what the base's response time, its accelerations and its turning allow."""
    assert kind.timing is not None
    channels = kind.channels
    lag = max(channel.lag for channel in channels.values())
    ramp = max(c.top / c.acceleration for c in channels.values() if math.isfinite(c.acceleration))
    rate = min(
        _OF_RESPONSE / (kind.timing.period + kind.timing.delay + lag / 2), _OF_ACCELERATION / ramp
    )
    steered = (_OF_TURNING * channels["angular_z"].top, _PER_METRE * channels["linear_x"].top)
    rate = min(rate, *steered) if kind.gear else _SIDEWAYS * rate
    return round_decimal(Fraction(f"{rate:.6g}"), DOWN, 3)
