"""The coordinates in which W and Y are polynomials: scaled states, and sines and cosines."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy

from ccm_core.internal import Feature
from ccm_model.internal import (
    DOWN,
    UP,
    AgentType,
    Kind,
    Network,
    intervals,
    round_decimal,
    split_symbol,
    symbol,
)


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

    def box(self, slot: int) -> dict[sympy.Symbol, intervals.Interval]:
        """An interval for each state and parameter."""
        kind = self.kind
        box = {symbol(slot, n): intervals.interval(v) for n, v in kind.parameters.items()}
        for name, bounds in zip(kind.type.states, kind.region, strict=True):
            values = intervals.interval(*bounds) if bounds else intervals.WHOLE_LINE
            box[symbol(slot, name)] = values
        return box


def charts_of(network: Network) -> dict[Kind, Chart]:
    used = {agent_type: _inside_trigonometry(agent_type) for agent_type in network.types}
    by_others = {name for names in used.values() for slot, name in names if slot == 1}
    return {
        kind: _chart(kind, by_others | {name for slot, name in used[kind.type] if slot == 0})
        for kind in network.kinds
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
                low, high = round_decimal(low, DOWN, 12), round_decimal(high, UP, 12)
                features.append(_feature(state, function, low, high))
    return Chart(kind, tuple(features))


def _feature(state: int, function: str, low: Fraction, high: Fraction) -> Feature:
    return Feature(state, function, (low + high) / 2, (high - low) / 2)
