"""The feedback law: an agent's metric, its own gains, and its gains on each neighbour."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ccm_core._design.drive import Drive
from ccm_core._design.equations import Equations
from ccm_core._design.motion import Motion, SpeedRate
from ccm_core._design.table import Array, Feature, PolynomialTable, feature_values
from ccm_core._errors import shorten
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field, encode_bound

Range = tuple[float, float]
GAINS = ("rho", "decentralized", "neighbour")
_REVERSING_FRACTION = 0.01  # of the top speed, so that rounding at rest changes no gear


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


def _optional_ranges(source: Field, key: str, count: int) -> tuple[Range, ...]:
    entry = source.get(key, [])
    return _ranges_from_json(entry, count) if entry.elements() else ()


def _changed_rows(
    source: Field, equations: Equations | None, shape: tuple[int, int]
) -> tuple[int, ...]:
    """Read and check `Law.changed_rows`. `shape` counts the states and the inputs."""
    n, m = shape
    rows = tuple(row.integer(0, n - 1) for row in source.elements())
    if rows and not len(rows) == len(set(rows)) == m:
        source.fail(f"expected {m} different states, one for each input")
    if rows and equations is None:
        source.fail("a change of inputs needs `equations`")
    if rows and equations and {equations.degrees(n, m)[row] for row in rows} != {1}:
        source.fail("expected states whose rates depend on the inputs, and are affine in them")
    return rows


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
    w: PolynomialTable
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Those of the agent's parameters that its listeners' dynamics read."""

    def dual(self, states: Array) -> Array:
        """W at states of shape (..., n)."""
        return self.w.evaluate(feature_values(self.features, states))

    def to_json(self) -> dict[str, Any]:
        return {
            "states": list(self.states),
            "region": _ranges_to_json(self.region),
            "features": [feature.to_json() for feature in self.features],
            "W": self.w.to_json(),
            **({"parameters": dict(self.parameters)} if self.parameters else {}),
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
        w = PolynomialTable.from_json(source["W"], size, size, len(features))
        values = {name: float(v.exact()) for name, v in source.get("parameters", {}).items()}
        return cls(states, _ranges_from_json(source["region"], size), features, w, values)


@dataclass(frozen=True, eq=False)
class Law:
    """An agent's metric and its own gain, Y_ii = (rho + its links' rho) direction + y.

    The differential feedback is du = Y W^-1 dx, which the controller integrates along a geodesic.
    """

    metric: Metric
    inputs: tuple[str, ...]
    input_limits: tuple[Range, ...]
    rho: PolynomialTable
    direction: PolynomialTable
    y: PolynomialTable
    max_period: float
    """The longest control period that the gains are estimated to allow, in s."""
    drive: Drive | None = None
    motion: Motion | None = None
    speed_rate: SpeedRate | None = None
    """The contraction rate, if it depends on the speed."""
    reverse: "Law | None" = None
    """The law that replaces this one while the reference drives in reverse."""
    proved_inputs: tuple[Range, ...] = ()
    """The range that the proof assumes of each input, after any change of inputs."""
    changed_rows: tuple[int, ...] = ()
    """Under a change of inputs, the states whose rates are the new inputs that the gains give."""
    equations: Equations | None = None
    relative_region: tuple[Range, ...] = ()
    """For each state x, the range of other.x - x that the proof assumes of every neighbour."""
    general: "Law | None" = None
    """The design's law, if this is one agent's copy of it, with that agent's equations."""

    @property
    def format(self) -> int:
        """The oldest file format that can store this law."""
        if self.metric.parameters or (self.motion and self.motion.quirks):  # not to be ignored
            return 4
        if self.proved_inputs or self.equations or self.relative_region:
            return 3
        own = 2 if self.motion or self.speed_rate else 1
        return max(own, self.reverse.format) if self.reverse else own

    @cached_property
    def cancels_neighbours(self) -> bool:
        """Whether undoing the change of inputs needs the neighbours' states."""
        return bool(self.equations and self.equations.reads_neighbours(self.changed_rows))

    def relative_ranges(self, other: Metric) -> list[tuple[int, int, Range]]:
        """Each bound on other.x - x: the index of x here, its index in `other`, and the range."""
        named = zip(self.metric.states, self.relative_region, strict=False)
        return [
            (index, other.states.index(name), ends)
            for index, (name, ends) in enumerate(named)
            if name in other.states and any(map(math.isfinite, ends))
        ]

    def check_neighbour(self, other: Metric, source: Field, more: Collection[str] = ()) -> None:
        """Refuse a neighbour that lacks a state or a parameter which the equations read."""
        for name in self.equations.others if self.equations else ():
            if not any(name in names for names in (other.states, other.parameters, more)):
                source.fail(f"the equations read {shorten(name)}, which a neighbour lacks")

    @cached_property
    def _reversing(self) -> tuple[int, float]:
        """The index of the speed state, and the value below which the reverse law applies."""
        if self.reverse is None or self.speed_rate is None:
            return 0, -math.inf
        state = self.speed_rate.state
        top = max(self.metric.region[state][1], -self.reverse.metric.region[state][0])
        return state, -_REVERSING_FRACTION * top

    def reverses(self, reference: Any) -> bool:
        """Whether the reverse law applies to this state of the reference."""
        state, speed = self._reversing
        return self.reverse is not None and float(reference[state]) < speed

    def to_json(self) -> dict[str, Any]:
        optional = {"motion": self.motion, "speed_rate": self.speed_rate, "reverse": self.reverse}
        premises = {
            "proved_inputs": _ranges_to_json(self.proved_inputs),
            "changed_rows": list(self.changed_rows),
            "equations": self.equations.to_json() if self.equations else None,
            "relative_region": _ranges_to_json(self.relative_region),
        }
        return {
            **self.metric.to_json(),
            "inputs": list(self.inputs),
            "input_limits": _ranges_to_json(self.input_limits),
            "rho": self.rho.to_json(),
            "direction": self.direction.to_json(),
            "Y": self.y.to_json(),
            "max_period": self.max_period,
            "drive": self.drive.to_json() if self.drive else None,
            **{name: part.to_json() for name, part in optional.items() if part},
            **{name: value for name, value in premises.items() if value},
        }

    @classmethod
    def from_json(cls, source: Field, may_reverse: bool = True) -> "Law":
        metric = Metric.from_json(source)
        inputs = _names_from_json(source["inputs"], 0)
        n, m, count = len(metric.states), len(inputs), len(metric.features)
        max_period = source["max_period"].positive()
        drive = source["drive"].unless_null(Drive.from_json, n, m)
        speed_rate = source.get("speed_rate", None).unless_null(SpeedRate.from_json, n)
        reverse = None
        if speed_rate and may_reverse:
            reverse = source.get("reverse", None).unless_null(cls.from_json, may_reverse=False)
        if reverse and not (
            reverse.speed_rate
            and (reverse.metric.states, reverse.inputs) == (metric.states, inputs)
        ):
            source["reverse"].fail("expected the same states and inputs, and a rate of its own")
        motion = source.get("motion", None).unless_null(Motion.from_json, (n, m, count), drive)
        if drive and "curvature" in drive.twist and may_reverse and motion is None:
            source.fail("a robot that steers needs `motion`")
        equations = source.get("equations", None).unless_null(Equations.from_json, n, m)
        return cls(
            metric,
            inputs,
            _ranges_from_json(source["input_limits"], m),
            PolynomialTable.from_json(source["rho"], 1, 1, count),
            PolynomialTable.from_json(source["direction"], m, n, count),
            PolynomialTable.from_json(source["Y"], m, n, count),
            max_period,
            drive,
            motion,
            speed_rate,
            reverse,
            _optional_ranges(source, "proved_inputs", m),
            _changed_rows(source.get("changed_rows", []), equations, (n, m)),
            equations,
            _optional_ranges(source, "relative_region", n),
        )


@dataclass(frozen=True, eq=False)
class Link:
    """The gains on one neighbour: a term of rho, and the block Y_ij.

    Both are polynomials in the agent's own features followed by the neighbour's.
    """

    rho: PolynomialTable
    y: PolynomialTable

    def is_empty(self) -> bool:
        return not (self.rho.terms or self.y.terms)

    def to_json(self) -> Mapping[str, Any]:
        return {"rho": self.rho.to_json(), "Y": self.y.to_json()}

    @classmethod
    def from_json(cls, source: Field, listener: Law, heard: Metric) -> "Link":
        count = len(listener.metric.features) + len(heard.features)
        return cls(
            PolynomialTable.from_json(source["rho"], 1, 1, count),
            PolynomialTable.from_json(source["Y"], len(listener.inputs), len(heard.states), count),
        )
