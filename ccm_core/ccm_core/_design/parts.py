"""The parts that a design and a robot's share are both made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ccm_core._design.table import Array, Feature, Table, feature_values
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field, encode_bound

Range = tuple[float, float]
GAINS = ("rho", "decentralized", "neighbour")
ODOMETRY_FIELDS = (
    *("x", "y", "z", "roll", "pitch", "yaw"),
    *("linear_x", "linear_y", "linear_z", "angular_x", "angular_y", "angular_z"),
    *("world_vx", "world_vy"),
)
TWIST_FIELDS = ODOMETRY_FIELDS[6:12]


def _ranges_to_json(ranges: tuple[Range, ...]) -> list[list[float | None]]:
    return [[encode_bound(low), encode_bound(high)] for low, high in ranges]


def _ranges_from_json(source: Field, count: int) -> tuple[Range, ...]:
    ranges = []
    for element in source.elements(count):
        low, high = element.elements(2)
        ranges.append((low.bound(-math.inf), high.bound(math.inf)))
        if ranges[-1][0] >= ranges[-1][1]:
            element.fail("the range is empty")
    return tuple(ranges)


def _names_from_json(source: Field, least: int) -> tuple[str, ...]:
    names = source.texts()
    if not least <= len(names) <= size_limits.STATES or len(set(names)) < len(names):
        source.fail(f"expected {least} to {size_limits.STATES} different names")
    return names


@dataclass(frozen=True, eq=False)
class Metric:
    """An agent's dual metric W, the inverse of M, and the region on which it is proved."""

    states: tuple[str, ...]
    region: tuple[Range, ...]
    features: tuple[Feature, ...]
    w: Table

    def dual(self, states: Array) -> Array:
        """W at states of shape (..., n)."""
        return self.w.evaluate(feature_values(self.features, states))

    def to_json(self) -> dict[str, Any]:
        return {
            "states": list(self.states),
            "region": _ranges_to_json(self.region),
            "features": [feature.to_json() for feature in self.features],
            "W": self.w.to_json(),
        }

    @classmethod
    def from_json(cls, source: Field) -> "Metric":
        states = _names_from_json(source["states"], 1)
        size = len(states)
        features = tuple(Feature.from_json(f, size) for f in source["features"].elements())
        if len({(f.state, f.function) for f in features}) < len(features):
            source["features"].fail("a feature appears twice")
        sines = [(k + 1, f.state) for k, f in enumerate(features) if f.function == "sin"]
        if sines != [(k, f.state) for k, f in enumerate(features) if f.function == "cos"]:
            source["features"].fail("each sine must be followed by its cosine")
        w = Table.from_json(source["W"], size, size, len(features))
        return cls(states, _ranges_from_json(source["region"], size), features, w)


@dataclass(frozen=True)
class Drive:
    """How a robot's states and inputs map to nav_msgs/Odometry and geometry_msgs/Twist."""

    odometry: tuple[str, ...]
    """The odometry field of each state."""
    twist: tuple[str, ...]
    """The twist field of each input."""
    integrated: tuple[bool, ...]
    """For each input, whether it is the rate of change of its field, not the field itself."""

    def to_json(self) -> dict[str, Any]:
        return {
            "odometry": list(self.odometry),
            "twist": list(self.twist),
            "integrated": [int(flag) for flag in self.integrated],
        }

    @classmethod
    def from_json(cls, source: Field, state_count: int, input_count: int) -> "Drive":
        for key, count, valid in (
            ("odometry", state_count, ODOMETRY_FIELDS),
            ("twist", input_count, TWIST_FIELDS),
        ):
            for element in source[key].elements(count):
                if element.text() not in valid:
                    element.fail(f"expected one of {', '.join(valid)}")
        flags = tuple(bool(f.integer(0, 1)) for f in source["integrated"].elements(input_count))
        drive = cls(source["odometry"].texts(), source["twist"].texts(), flags)
        for name, flag in zip(drive.twist, flags, strict=True):
            if flag and name not in drive.odometry:
                source.fail(f"{name} is integrated but not measured")
        return drive


@dataclass(frozen=True, eq=False)
class Law:
    """An agent's own part of the feedback: Y_ii = (rho + its links' rho) direction + y."""

    metric: Metric
    inputs: tuple[str, ...]
    input_limits: tuple[Range, ...]
    rho: Table
    direction: Table
    y: Table
    max_period: float
    """The longest control period, in seconds, that the gains are estimated to stand."""
    drive: Drive | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            **self.metric.to_json(),
            "inputs": list(self.inputs),
            "input_limits": _ranges_to_json(self.input_limits),
            "rho": self.rho.to_json(),
            "direction": self.direction.to_json(),
            "Y": self.y.to_json(),
            "max_period": self.max_period,
            "drive": self.drive.to_json() if self.drive else None,
        }

    @classmethod
    def from_json(cls, source: Field) -> "Law":
        metric = Metric.from_json(source)
        inputs = _names_from_json(source["inputs"], 0)
        n, m, count = len(metric.states), len(inputs), len(metric.features)
        max_period = float(source["max_period"].exact())
        if max_period <= 0:
            source["max_period"].fail("expected a positive number")
        drive = source["drive"]
        return cls(
            metric,
            inputs,
            _ranges_from_json(source["input_limits"], m),
            Table.from_json(source["rho"], 1, 1, count),
            Table.from_json(source["direction"], m, n, count),
            Table.from_json(source["Y"], m, n, count),
            max_period,
            None if drive.value is None else Drive.from_json(drive, n, m),
        )


@dataclass(frozen=True, eq=False)
class Link:
    """What hearing one neighbour adds: a term of rho, and Y_ij.

    Both are polynomials in the listener's features followed by the neighbour's.
    """

    rho: Table
    y: Table

    def is_empty(self) -> bool:
        return not (self.rho.terms or self.y.terms)

    def to_json(self) -> Mapping[str, Any]:
        return {"rho": self.rho.to_json(), "Y": self.y.to_json()}

    @classmethod
    def from_json(cls, source: Field, listener: Law, heard: Metric) -> "Link":
        count = len(listener.metric.features) + len(heard.features)
        return cls(
            Table.from_json(source["rho"], 1, 1, count),
            Table.from_json(source["Y"], len(listener.inputs), len(heard.states), count),
        )
