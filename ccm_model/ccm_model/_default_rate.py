"""The default contraction rate, for a model of wheeled bases that states none."""

import math
from fractions import Fraction

from ccm_model._evaluation.exact import DOWN, round_decimal
from ccm_model._network import Kind

# Past these three factors, simulated bases that differ from their data sheets start to oscillate.
_OF_RESPONSE = 0.29  # divided by the response time: period + delay + lag / 2
_OF_ACCELERATION = 1.4  # divided by the time to reach top speed
_OF_TURNING = 0.8  # times the top turn rate
_SIDEWAYS = 1.5  # a base that can move sideways need not turn first, so it allows a higher rate
_PER_METRE = 3.5  # 1/m, times the top speed: any other base needs distance to steer onto its path


def default_rate(kind: Kind) -> Fraction:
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
