"""A network of agents, as a model file describes it."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from ccm_core.internal import CONSENSUS, MANUAL, Channel, Drive, Guidance, Quirks, Range, slices
from ccm_model._symbols import move, symbol

Bounds = tuple[Fraction, Fraction]
Vector = tuple[sympy.Expr, ...]


@dataclass(frozen=True, eq=False)
class AgentType:
    """Dynamics x' = f(x, u) + c(x, neighbours) + D(x) d, with symbolic parameters."""

    name: str
    place: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    parameters: tuple[str, ...]
    disturbances: tuple[str, ...]
    rates: Vector
    """x', with a symbol in place of each neighbour_sum."""
    sums: Mapping[sympy.Symbol, sympy.Expr]
    errors: Mapping[str, sympy.Expr]
    drive: Drive | None
    has_data_sheet: bool = False
    """Whether the `base` shorthand declared it, so that only its data sheet is known."""
    is_base: bool = False
    """Whether it is an uncoupled wheeled base whose lags and acceleration limits are modelled."""
    is_affine: bool = True
    """Whether x' is affine in the inputs."""
    link_parameters: tuple[str, ...] = ()
    """Those that some link sets. In `sums` each is the neighbour's parameter `link_name`."""

    def _columns(self, names: tuple[str, ...]) -> tuple[Vector, ...]:
        return tuple(tuple(rate.diff(symbol(0, name)) for rate in self.rates) for name in names)

    @cached_property
    def input_columns(self) -> tuple[Vector, ...]:
        """The columns of B = df/du. They depend on the inputs unless the type is affine."""
        return self._columns(self.inputs)

    @cached_property
    def disturbance_columns(self) -> tuple[Vector, ...]:
        """The columns of D."""
        return self._columns(self.disturbances)

    def _undriven(self, rates: Vector) -> Vector:
        zeros = {symbol(0, name): sympy.S.Zero for name in self.inputs + self.disturbances}
        return tuple(rate.xreplace(zeros) for rate in rates)

    @cached_property
    def _drift(self) -> Vector:
        """The terms of x' that include every neighbour_sum, and no input or disturbance."""
        if self.is_affine:
            return self._undriven(self.rates)
        return tuple(split_terms(rate, self.sums)[1] for rate in self.rates)

    @cached_property
    def is_additive(self) -> bool:
        """Whether f is a term of the agent's own plus one term for each neighbour."""
        return not any(f.diff(total).has(*self.sums) for f in self._drift for total in self.sums)

    @cached_property
    def own_rates(self) -> Vector:
        """The part of x' that involves no neighbour, with its inputs and disturbances."""
        if self.is_additive:
            return tuple(f.xreplace(dict.fromkeys(self.sums, sympy.S.Zero)) for f in self.rates)
        if not self.is_affine:
            return tuple(split_terms(rate, self.sums)[0] for rate in self.rates)
        driving = [symbol(0, name) for name in self.inputs + self.disturbances]
        pairs = list(zip(driving, self.input_columns + self.disturbance_columns, strict=True))
        return tuple(
            sympy.Add(own, *(column[row] * variable for variable, column in pairs))
            for row, own in enumerate(self.own_drift)
        )

    @cached_property
    def own_drift(self) -> Vector:
        """`own_rates` at zero input and disturbance, which only an affine type is sure to have."""
        if not self.is_affine:
            return self._undriven(self.own_rates)
        if self.is_additive:
            return tuple(f.xreplace(dict.fromkeys(self.sums, sympy.S.Zero)) for f in self._drift)
        return tuple(f.as_independent(*self.sums, as_Add=True)[0] for f in self._drift)

    def coupling(self, heard: tuple[int, ...]) -> Vector:
        """x' - own_rates, for an agent in slot 0 that hears the agents in the slots `heard`."""
        totals = {
            total: sympy.Add(*(move(summand, (0, slot)) for slot in heard))
            for total, summand in self.sums.items()
        }
        if self.is_additive:
            return tuple(
                sympy.Add(*(f.diff(total) * value for total, value in totals.items()))
                for f in self._drift
            )
        if not self.is_affine:
            return tuple(f.xreplace(totals) for f in self._drift)
        pairs = zip(self._drift, self.own_drift, strict=True)
        return tuple((f - own).xreplace(totals) for f, own in pairs)


def link_name(parameter: str) -> str:
    return f"link {parameter}"


def split_terms(rate: sympy.Expr, sums: Collection[sympy.Symbol]) -> tuple[sympy.Expr, sympy.Expr]:
    """The terms that are free of `sums`, and the others. Only a common factor is multiplied in."""
    if not rate.has(*sums):
        return rate, sympy.S.Zero
    if rate.is_Add:
        own, coupled = zip(*(split_terms(term, sums) for term in rate.args), strict=True)
        return sympy.Add(*own), sympy.Add(*coupled)
    if rate.is_Mul:
        factor, rest = rate.as_independent(*sums, as_Add=False)
        if rest.is_Add:
            free, bound = split_terms(rest, sums)
            return factor * free, factor * bound
    return sympy.S.Zero, rate


@dataclass(frozen=True)
class Timing:
    """The sampling period and the delay of an agent's control loop, in s."""

    period: float
    """The longest time between measurements; 0 if only a delay is known."""
    delay: float
    assumed: tuple[str, ...] = ()
    """The keys that the model leaves out, which take the defaults for a wheeled base."""

    @property
    def is_stated(self) -> bool:
        return len(self.assumed) < 2

    def words(self) -> str:
        values = {"period": self.period, "delay": self.delay}
        parts = (f"a {key} of {value:g} s" for key, value in values.items() if value)
        return " and ".join(parts) or "no delay"


@dataclass(frozen=True)
class Gear:
    """Forward or reverse driving, with a contraction rate that depends on the speed `state`.

    With the network's rate r, it is r (slope speed - growth) - bend curvature^2 / r.
    """

    state: int
    slope: Fraction
    growth: Fraction
    bend: Fraction


@dataclass(frozen=True, eq=False)
class Kind:
    """A type with numbers for its parameters. Agents with equal numbers use one object."""

    type: AgentType
    parameters: Mapping[str, Fraction]
    region: tuple[Bounds | None, ...]
    """Rounded outwards where an end is irrational."""
    input_limits: tuple[Bounds | None, ...]
    """Rounded inwards."""
    disturbance_bounds: tuple[Fraction, ...]
    timing: Timing | None = None
    channels: Mapping[str, Channel] = field(default_factory=dict)
    wheelbase: float = 0.0
    radius: float = 0.0
    gear: Gear | None = None
    """Set if the contraction rate depends on the speed. `region` is then that of this gear."""
    reverse: "Kind | None" = None
    relative_region: tuple[Bounds | None, ...] = ()
    """For each state x, where other.x - x lies, rounded outwards. Empty if the type has none."""
    quirks: Quirks = field(default_factory=Quirks)
    family: object = field(default_factory=object)
    """The same object for kinds that can share a law."""
    varying: Mapping[str, Bounds] = field(default_factory=dict)
    """In the hull of a family, the parameters that are ranges. `parameters` has the others."""

    def values(self, slot: int) -> dict[sympy.Symbol, sympy.Expr]:
        """The parameters as a substitution."""
        return {
            symbol(slot, name): sympy.Rational(value.numerator, value.denominator)
            for name, value in self.parameters.items()
        }

    def ranges(self) -> dict[sympy.Symbol, Bounds | None]:
        """The range of each state and input, by its symbol in slot 0."""
        variables = (symbol(0, name) for name in self.type.states + self.type.inputs)
        return dict(zip(variables, self.region + self.input_limits, strict=True))


@dataclass(frozen=True)
class ColumnMapping:
    """An entry of a reference's `columns`."""

    meaning: str
    """A state, an input or a quantity such as `t`; or `ignore`."""
    column: str
    """Its heading, or its number from 1. Empty for the column that has this meaning anyway."""
    unit: str = ""
    scale: float = 1.0


@dataclass(frozen=True)
class FileSelection:
    """The part of a reference file that an agent follows, and what its columns mean."""

    topic: str | None = None
    robot: str | None = None
    columns: tuple[ColumnMapping, ...] = ()


@dataclass(frozen=True)
class Reference:
    """What an agent should follow: given `inputs` from `initial`, or `states`, or a file."""

    place: str = ""
    initial: Mapping[str, float] = field(default_factory=dict)
    inputs: Mapping[str, sympy.Expr] = field(default_factory=dict)
    states: Mapping[str, sympy.Expr] = field(default_factory=dict)
    file: str | None = None
    tolerance: float | None = None
    """How far the plan may stray from the path, if the model says."""
    laps: int = 1
    offset: tuple[float, float] = (0.0, 0.0)
    """A wheeled robot's place in a formation: ahead along the path, and to its left."""
    choice: FileSelection = FileSelection()
    awaits_path: bool = False
    """True for a `base` that has no reference. It stays at its initial pose until given one."""
    guidance: Guidance | None = None
    """Set if the robot makes its own reference. The other fields then say where it stands."""


@dataclass(frozen=True, eq=False)
class Agent:
    name: str
    kind: Kind
    neighbours: tuple[str, ...]
    initial: tuple[float, ...]
    reference: Reference
    links: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)
    """By neighbour and `link_name`, the value of each of its type's `link_parameters`."""

    @property
    def agrees(self) -> bool:
        return bool(self.reference.guidance and self.reference.guidance.role == CONSENSUS)

    @property
    def is_manual(self) -> bool:
        return bool(self.reference.guidance and self.reference.guidance.role == MANUAL)

    def parameters_of(self, agent: "Agent") -> Mapping[str, Fraction]:
        """Those of itself or of a neighbour, with any that its link to that neighbour sets."""
        link = self.links.get(agent.name)
        return {**agent.kind.parameters, **link} if link else agent.kind.parameters


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    name: str
    rate: Fraction
    agents: Mapping[str, Agent]
    text: str
    files: Mapping[str, str]
    """The text of each reference file, by the name that the model gives."""
    states_rate: bool = True
    """False if the model leaves `rate` out, so that ccm chose it."""
    parsed: dict[Hashable, Any] = field(default_factory=dict)
    """A cache for whoever parses `files`; the model never reads it. Copies use the same one."""
    source: list[object] = field(default_factory=list, init=False)
    """The texts that were read, by which caches know an equal network. Empty in a copy."""

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(dict.fromkeys(agent.kind for agent in self.agents.values()))

    @cached_property
    def types(self) -> tuple[AgentType, ...]:
        return tuple(dict.fromkeys(kind.type for kind in self.kinds))

    @cached_property
    def has_consensus(self) -> bool:
        return any(agent.agrees for agent in self.agents.values())

    @property
    def has_disturbances(self) -> bool:
        return any(agent_type.disturbances for agent_type in self.types)

    @property
    def has_limits(self) -> bool:
        """Whether some input has limits that a bound on the energy can ensure. A base's cannot."""
        is_wheeled = any(kind.gear or kind.type.is_base for kind in self.kinds)
        return not is_wheeled and any(any(kind.input_limits) for kind in self.kinds)

    @property
    def has_data_sheets(self) -> bool:
        return all(agent_type.has_data_sheet for agent_type in self.types)


class Indexing:
    """Where each agent's states, inputs and disturbances are in the network's vectors."""

    def __init__(self, network: Network) -> None:
        self.states, self.inputs, self.disturbances = (
            slices({name: len(getattr(a.kind.type, group)) for name, a in network.agents.items()})
            for group in ("states", "inputs", "disturbances")
        )
        self.counts = [
            next(reversed(s.values())).stop for s in (self.states, self.inputs, self.disturbances)
        ]


def float_ranges(ranges: tuple[Bounds | None, ...]) -> tuple[Range, ...]:
    return tuple((float(r[0]), float(r[1])) if r else (-math.inf, math.inf) for r in ranges)


def region_of(kind: Kind) -> list[Range]:
    """The range of each state, over both gears."""
    gears = [float_ranges(gear.region) for gear in (kind, kind.reverse) if gear]
    return [(min(r[0] for r in own), max(r[1] for r in own)) for own in zip(*gears, strict=True)]
