"""What differs from one base to the next, and from its data sheet."""

from dataclasses import dataclass

import numpy as np

from ccm_core import InputError
from ccm_model.internal import Kind, Network
from ccm_sim._settings import SimulatorSettings
from ccm_sim._timing import stated_delay

_SHORTEST_PERIOD, _LONGEST = 0.002, 100.0


@dataclass(frozen=True)
class Traits:
    """In seconds."""

    lag: float
    delay: float
    period: float
    """The mean time between odometry messages."""


def stated_traits(kind: Kind) -> Traits:
    """Of a robot with `odometry` that is just as its model says, with nothing assumed."""
    drive = kind.type.drive
    assert drive
    lags = (kind.channels[field].lag for k, field in enumerate(drive.twist) if drive.models_lag(k))
    return Traits(next(lags, 0.0), stated_delay(kind), kind.timing.period if kind.timing else 0.0)


def traits_of(network: Network, settings: SimulatorSettings) -> dict[str, Traits]:
    """As set, or else drawn by the seed; but Gazebo's robots are built to their data sheets.

    Raises an `InputError` unless every agent is a wheeled base.
    """
    given = {"lag": settings.base_lag, "delay": settings.base_delay, "period": settings.base_period}
    for name, values in given.items():
        least = _SHORTEST_PERIOD if name == "period" else 0
        fits = len(values) in (0, 1, len(network.agents))
        if not (fits and all(least <= value <= _LONGEST for value in values)):
            raise InputError(
                f"base_{name} must be seconds from {least:g} to {_LONGEST:g}: "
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
        found[agent.name] = Traits(**drawn | chosen)
    return found
