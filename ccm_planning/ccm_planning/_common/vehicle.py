"""What planning needs to know of a wheeled robot, and how that is found from its model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array, Channel, Range, wheels_of
from ccm_model.internal import Agent, Kind, evaluate, position_states, symbol
from ccm_planning._common.series import derivative
from ccm_planning._common.structure import ranges_of

_POINTS = 256  # at which the dynamics are evaluated to recognise the vehicle
_DEFAULT_SPEED = 1.0  # m/s along waypoints, if the speed has no upper bound


@dataclass(frozen=True)
class Vehicle:
    """The kinematics, the limits and the initial state of a wheeled robot."""

    names: Mapping[str, str]  # the state or input for x, y, yaw, each velocity and the steering
    channels: Mapping[str, Channel]  # the limits of each velocity, with its lag if it is modelled
    speeds: Range  # m/s, the forward speeds that the proof covers
    cruise: float  # m/s, its speed along waypoints
    steering: Callable[[Array], Array] | None = None  # curvature -> the steering variable, if any
    position: complex = 0j
    heading: float = 0.0
    speed: float = 0.0  # m/s; it starts at this speed, position and heading

    @property
    def slides(self) -> bool:
        return "linear_y" in self.channels

    @property
    def steers(self) -> bool:
        return "curvature" in self.channels

    @property
    def may_rest(self) -> bool:
        return self.speeds[0] <= 0

    @property
    def max_curvature(self) -> float:
        """The greatest curvature that it can drive."""
        return self.channels["curvature"].top if self.steers else math.inf

    def velocities(self, poses: Array, step: float) -> dict[str, Array]:
        """Each channel's values, from evenly spaced rows of x, y, heading and curvature."""
        dx, dy, turning = derivative(poses[:, :3], step).T
        cos, sin = np.cos(poses[:, 2]), np.sin(poses[:, 2])
        found: dict[str, Any] = {
            "linear_x": dx * cos + dy * sin,
            "linear_y": dy * cos - dx * sin,
            "angular_z": turning,
            "curvature": poses[:, 3],
        }
        return {field: found[field] for field in self.channels}


def vehicle_of(agent: Agent) -> Vehicle | None:
    """The agent as a vehicle, or None unless its pose moves by its velocities alone."""
    if not (vehicle := _vehicle_of_kind(agent.kind)):
        return None
    start = dict(zip(agent.kind.type.states, agent.initial, strict=True))
    x, y, yaw, speed = (start.get(vehicle.names[f], 0.0) for f in ("x", "y", "yaw", "linear_x"))
    return replace(vehicle, position=complex(x, y), heading=yaw, speed=speed)


class _Probe:
    """A kind's variables and their rates, at points that are scattered over its ranges."""

    def __init__(self, kind: Kind) -> None:
        own, random = kind.type, np.random.default_rng(0)
        self.steering: Callable[[Array], Array] | None = None
        self.ranges = ranges_of(kind)
        self.values: dict[str, Array] = {}
        for name, (low, high) in self.ranges.items():
            low, high = (low, high) if high < math.inf else (-1, 1)
            self.values[name] = np.linspace(low, high, _POINTS)[random.permutation(_POINTS)]
        point: dict[sympy.Symbol, float | Array] = {symbol(0, n): v for n, v in self.values.items()}
        point |= {symbol(0, name): 0.0 for name in own.disturbances}
        point |= {total: random.uniform(-1, 1, _POINTS) for total in own.sums}
        self.rates = {
            name: evaluate(rate.xreplace(kind.values(0)), point) + np.zeros(_POINTS)
            for name, rate in zip(own.states, own.rates, strict=True)
        }

    def name_of(self, values: Array) -> str | None:
        return next((name for name, own in self.values.items() if np.allclose(own, values)), None)

    def body_velocity(self, x: str, y: str, yaw: str) -> Array:
        return np.asarray((self.rates[x] + 1j * self.rates[y]) * np.exp(-1j * self.values[yaw]))

    def channel(self, name: str) -> Channel:
        top = max(map(abs, self.ranges[name]))
        driver = self.name_of(self.rates[name]) if name in self.rates else None
        low, high = self.ranges[driver] if driver else (-math.inf, math.inf)
        return Channel(-top, top, min(-low, high) if low < 0 < high else math.inf, 0.0)


_NamesAndChannels = tuple[dict[str, str], dict[str, Channel]] | None


@lru_cache(maxsize=256)
def _vehicle_of_kind(kind: Kind) -> Vehicle | None:
    probe = _Probe(kind)
    if not (found := _by_its_drive(kind, probe) if kind.type.drive else _by_its_rates(kind, probe)):
        return None
    names, channels = found
    for field, name in names.items():
        if field in channels:
            own, (low, high) = channels[field], probe.ranges[name]
            low = max(own.low, low) if low < 0 else own.low
            high = min(own.high, high) if high > 0 else own.high
            channels[field] = replace(own, low=low, high=high)
    low, high = probe.ranges[names["linear_x"]]
    if high <= 0 or channels["linear_x"].high <= 0:
        return None
    cruise = (max(low, 0) + high) / 2 if high < math.inf else _DEFAULT_SPEED
    return Vehicle(names, channels, (low, high), cruise, probe.steering)


def _by_its_drive(kind: Kind, probe: _Probe) -> _NamesAndChannels:
    """Recognise a vehicle by the `odometry` and twist fields of its type."""
    own, drive = kind.type, kind.type.drive
    if not (drive and (wheels := wheels_of(drive, kind.channels))):
        return None
    names = dict(zip(drive.twist + drive.odometry, own.inputs + own.states, strict=True))
    twists = np.array([wheels.twist(row) for row in zip(*probe.values.values(), strict=True)])
    velocity = probe.body_velocity(names["x"], names["y"], names["yaw"])
    if not np.allclose(twists.T, [velocity.real, velocity.imag, probe.rates[names["yaw"]]]):
        return None
    lagging = {field for k, field in enumerate(drive.twist) if drive.models_lag(k)}
    return names, {f: c if f in lagging else replace(c, lag=0.0) for f, c in kind.channels.items()}


def _by_its_rates(kind: Kind, probe: _Probe) -> _NamesAndChannels:
    """Recognise a unicycle or a bicycle with no `odometry` by its equations."""
    states, (first, second, _) = kind.type.states, position_states(kind.type.states)
    if first is None or second is None:
        return None
    for yaw in states:
        names = {"x": states[first], "y": states[second], "yaw": yaw}
        if not (speed := probe.name_of(probe.body_velocity(*names.values()))):
            continue
        names["linear_x"], channels = speed, {"linear_x": probe.channel(speed)}
        if turn_rate := probe.name_of(probe.rates[yaw]):
            names["angular_z"], channels["angular_z"] = turn_rate, probe.channel(turn_rate)
            return names, channels
        return _steered(kind, probe, names, channels)
    return None


def _steered(
    kind: Kind, probe: _Probe, names: dict[str, str], channels: dict[str, Channel]
) -> _NamesAndChannels:
    """Recognise a bicycle: its curvature is monotonic in one bounded variable."""
    own, speed = kind.type, symbol(0, names["linear_x"])
    curvature = own.rates[own.states.index(names["yaw"])].xreplace(kind.values(0)) / speed
    steering = [name for name in probe.values if curvature.has(symbol(0, name))]
    if len(steering) != 1 or len(curvature.free_symbols) > 1 or curvature.has(speed):
        return None
    angles = np.sort(probe.values[steering[0]])
    reach = evaluate(curvature, {symbol(0, steering[0]): angles})
    if probe.ranges[steering[0]][1] == math.inf or not reach.min() < 0 < reach.max():
        return None
    if not ((np.diff(reach) > 0).all() or (np.diff(reach) < 0).all()):
        return None
    probe.steering = make_interp_spline(np.sort(reach), angles[np.argsort(reach)], k=5)
    top = min(-reach.min(), reach.max())
    rate = probe.channel(steering[0]).acceleration * np.abs(np.gradient(reach, angles)).min()
    channels["curvature"] = Channel(-top, top, rate, 0.0)
    channels["angular_z"] = Channel(-math.inf, math.inf, math.inf, 0.0)
    return names | {"steering": steering[0]}, channels
