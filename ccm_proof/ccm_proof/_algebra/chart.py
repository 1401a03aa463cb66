"""An agent's coordinates: their ranges, and the features in which W and Y are polynomials.

A slot numbers the agents of one inequality: 0 is the agent itself, and then come its neighbours.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from ccm_core.internal import Feature
from ccm_model.internal import AgentType, Bounds, Kind, Network, intervals, split_symbol, symbol
from ccm_proof._algebra.poly import outward

Ranges = Mapping[sympy.Symbol, Bounds | None]


def name_of(coordinate: sympy.Symbol) -> str:
    """A coordinate's name, as a model file would write it."""
    slot, _, name = str(coordinate.name).rpartition(":")
    return f"other.{name}" if slot not in ("", "0") else name


def states_of(kind: Kind, slot: int = 0) -> tuple[sympy.Symbol, ...]:
    return tuple(symbol(slot, name) for name in kind.type.states)


def known_ranges(*kinds: Kind) -> dict[sympy.Symbol, Bounds | None]:
    """The ranges of the states and the parameters of agents of these kinds, in slots 0, 1, ..."""
    ranges: dict[sympy.Symbol, Bounds | None] = {}
    for slot, kind in enumerate(kinds):
        ranges |= zip(states_of(kind, slot), kind.region, strict=True)
        ranges |= {symbol(slot, name): (value, value) for name, value in kind.parameters.items()}
        ranges |= {symbol(slot, name): bounds for name, bounds in kind.varying.items()}
    return ranges


def is_periodic(expression: sympy.Expr, angle: sympy.Symbol) -> bool:
    return bool(expression.xreplace({angle: angle + 2 * sympy.pi}) == expression)


def box_of(ranges: Ranges) -> dict[sympy.Symbol, intervals.Interval]:
    return {n: intervals.interval(*r) if r else intervals.WHOLE_LINE for n, r in ranges.items()}


@dataclass(frozen=True, eq=False)
class Chart:
    """The features of a kind: its states in order, then the sine and cosine of each angle.

    Each feature is shifted and scaled to [-1, 1] if it has a range.
    """

    kind: Kind
    features: tuple[Feature, ...]

    @property
    def size(self) -> int:
        return len(self.kind.type.states)

    @cached_property
    def angles(self) -> dict[int, tuple[int, int]]:
        """The indices of the sine and cosine features of each state that is an angle."""
        sines = [i for i, feature in enumerate(self.features) if feature.function == "sin"]
        return {self.features[index].state: (index, index + 1) for index in sines}


def charts_of(network: Network, kinds: Iterable[Kind]) -> dict[Kind, Chart]:
    """The chart of each of these kinds, whose types are the network's."""
    used = {agent_type: _inside_trigonometry(agent_type) for agent_type in network.types}
    by_others = {name for names in used.values() for slot, name in names if slot == 1}
    return {
        kind: _chart(kind, by_others | {name for slot, name in used[kind.type] if slot == 0})
        for kind in kinds
    }


def _inside_trigonometry(agent_type: AgentType) -> set[tuple[int, str]]:
    expressions = (*agent_type.rates, *agent_type.sums.values(), *agent_type.errors.values())
    calls = (call for e in expressions for call in e.atoms(sympy.sin, sympy.cos))
    variables = {variable for call in calls for variable in call.free_symbols}
    return {split_symbol(variable) for variable in variables - set(agent_type.sums)}


def _chart(kind: Kind, angles: set[str]) -> Chart:
    whole = (Fraction(-1), Fraction(1))
    features = [_feature(i, "identity", *(bounds or whole)) for i, bounds in enumerate(kind.region)]
    for state, bounds in enumerate(kind.region):
        if kind.type.states[state] in angles:
            for function in ("sin", "cos"):
                low, high = whole
                if bounds:
                    values = getattr(intervals.iv, function)(intervals.interval(*bounds))
                    low, high = intervals.ends(values)
                features.append(_feature(state, function, *outward(low, high, 12)))
    return Chart(kind, tuple(features))


def _feature(state: int, function: str, low: Fraction, high: Fraction) -> Feature:
    return Feature(state, function, (low + high) / 2, (high - low) / 2)
