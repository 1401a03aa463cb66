"""Each simulated base's true lag, delay and odometry period, which may differ from the model's."""

from dataclasses import dataclass

import numpy as np

from ccm_core import InputError
from ccm_model.internal import Kind, Network
from ccm_sim._settings import SimulatorSettings
from ccm_sim._timing import stated_delay

_SHORTEST_PERIOD = 0.002  # s, between odometry messages
_MAX_SECONDS = 100.0  # the longest lag, delay or period that may be set


@dataclass(frozen=True)
class BaseTiming:
    """A base's first-order lag, command delay and odometry period, in seconds."""

    lag: float
    delay: float
    period: float
    """The mean time between odometry messages."""


def stated_timing(kind: Kind) -> BaseTiming:
    """The timing of a robot with `odometry` that is just as its model says."""
    drive = kind.type.drive
    assert drive
    lags = (kind.channels[field].lag for k, field in enumerate(drive.twist) if drive.models_lag(k))
    period = kind.timing.period if kind.timing else 0.0
    return BaseTiming(next(lags, 0.0), stated_delay(kind), period)


def base_timings(network: Network, settings: SimulatorSettings) -> dict[str, BaseTiming]:
    """Each base's timing: as set, or else random. In Gazebo the default lag and delay are exact.

    Raises an `InputError` unless every agent is a wheeled base.
    """
    given = {"lag": settings.base_lag, "delay": settings.base_delay, "period": settings.base_period}
    for name, values in given.items():
        least = _SHORTEST_PERIOD if name == "period" else 0
        fits = len(values) in (0, 1, len(network.agents))
        if not (fits and all(least <= value <= _MAX_SECONDS for value in values)):
            raise InputError(
                f"base_{name} must be seconds from {least:g} to {_MAX_SECONDS:g}: "
                f"one value, or one for each of the {len(network.agents)} robots"
            )
    random, found = np.random.default_rng([settings.seed, 2]), {}
    for index, agent in enumerate(network.agents.values()):
        kind, drive = agent.kind, agent.kind.type.drive
        if drive is None or kind.timing is None or not drive.base_kind:
            raise InputError(
                f"{agent.name} is no wheeled base: it needs a `base`, or `odometry` with x, y and "
                "yaw, and the `cmd_vel` of a differential, omnidirectional or Ackermann base"
            )
        drawn = {
            "lag": kind.channels["linear_x"].lag * random.uniform(0.5, 1.5),
            "delay": kind.timing.delay * random.uniform(0.5, 1),
            "period": max(kind.timing.period / random.uniform(1, 2.5), _SHORTEST_PERIOD),
        }
        if settings.physics == "gazebo":
            drawn |= {"lag": kind.channels["linear_x"].lag, "delay": kind.timing.delay}
        chosen = {name: values[index % len(values)] for name, values in given.items() if values}
        found[agent.name] = BaseTiming(**drawn | chosen)
    return found
