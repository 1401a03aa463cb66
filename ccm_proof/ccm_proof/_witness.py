"""The exact check of a witness that no separable metric exists.

A witness is a state of the fleet, within every premise of the model, at which one agent can rest
with a slow mode that no input reaches. T <= 0 implies the same of that agent's diagonal block, and
dW/dt vanishes at rest, so its linearisation would have to be stabilisable at the rate.

Each irrational value is a symbol of its own. What holds for all values of those holds for the true
ones, wherever nothing divides by zero; intervals show that, and the signs that are needed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ccm_model.internal import (
    AgentType,
    Bounds,
    Interval,
    Network,
    UndefinedError,
    Vector,
    intervals,
    symbol,
)
from ccm_proof._inequalities.contraction import coupling_field

_MAX_IRRATIONALS = 12  # at a point that is checked; each becomes a symbol


@dataclass(frozen=True)
class Witness:
    """A point that is claimed to rule out a rate."""

    agent: str
    states: Mapping[str, Sequence[sympy.Expr]]
    """Of the agent, of those that it reads, and of all that a relative region ties to another."""
    inputs: Sequence[sympy.Expr]
    """A guess at those that hold the agent at rest."""


@lru_cache(maxsize=1024)
def derivatives(field: Vector, slot: int, states: tuple[str, ...]) -> list[Vector]:
    """The columns of a field's Jacobian with respect to the agent in `slot`."""
    return [tuple(entry.diff(symbol(slot, name)) for entry in field) for name in states]


@lru_cache(maxsize=256)
def whole_drift(agent_type: AgentType, neighbour_count: int) -> Vector:
    pairs = zip(agent_type.own_drift, coupling_field(agent_type, neighbour_count), strict=True)
    return tuple(own + rest for own, rest in pairs)


class _NoWitnessError(Exception):
    """The point shows no obstruction."""


class _Symbols:
    """Replaces each irrational part of some numbers by a symbol."""

    def __init__(self) -> None:
        self._names: dict[sympy.Expr, sympy.Symbol] = {}

    def hidden(self, number: sympy.Expr) -> sympy.Expr:
        if number.is_Rational:
            return number
        if number.is_Add or number.is_Mul or (number.is_Pow and number.exp.is_Integer):
            return number.func(*map(self.hidden, number.args))
        if number not in self._names and len(self._names) == _MAX_IRRATIONALS:
            raise _NoWitnessError
        return self._names.setdefault(number, sympy.Dummy())

    def value(self, expression: sympy.Expr) -> Interval:
        box = {name: intervals.evaluate(number, {}) for number, name in self._names.items()}
        return intervals.evaluate(expression, box)


def _over_a_field(matrix: sympy.Matrix) -> DomainMatrix:
    return DomainMatrix.from_Matrix(matrix).to_field()


def _is_within(value: sympy.Expr, enclosed: Interval, bounds: Bounds | None) -> bool:
    low, high = (Fraction(value.p, value.q),) * 2 if value.is_Rational else intervals.ends(enclosed)
    return bounds is None or bounds[0] <= low <= high <= bounds[1]


def _resting_inputs(
    f: sympy.Matrix, b: sympy.Matrix, guess: Sequence[sympy.Expr]
) -> list[sympy.Expr]:
    """A solution of f + B u = 0. Inputs that it leaves free keep their guess."""
    reduced, pivots = _over_a_field(b.row_join(-f)).rref()
    if b.cols in pivots:
        raise _NoWitnessError
    inputs, rows = list(guess), reduced.to_Matrix()
    for row, pivot in enumerate(pivots):
        free = (rows[row, k] * guess[k] for k in range(b.cols) if k not in pivots)
        inputs[pivot] = rows[row, -1] - sympy.Add(*free)
    return inputs


def _unreached(a: sympy.Matrix, b: sympy.Matrix) -> list[sympy.Expr]:
    """The characteristic polynomial of the modes that B does not reach, from its highest power."""
    size, both = a.rows, _over_a_field(a.row_join(b))
    flow, reached, rank = both[:, :size], both[:, size:].transpose(), -1
    while b.cols and rank < reached.shape[0]:
        rank = reached.shape[0] if rank >= 0 else 0
        rows, pivots = reached.vstack(reached * flow.transpose()).rref()
        reached = rows[: len(pivots), :]
    if reached.shape[0] == size and b.cols:
        raise _NoWitnessError
    if reached.shape[0]:
        left, pivots = reached.nullspace().rref()
        flow = (left * flow).extract(list(range(len(pivots))), list(pivots))
    return [flow.domain.to_sympy(coefficient) for coefficient in flow.charpoly()]


def _has_root_from(coefficients: Sequence[Interval], least: Fraction) -> bool:
    """Whether some root's real part is at least `least`, by a shift and Routh's test."""
    shifted, step = list(coefficients), intervals.interval(least)
    for last in range(len(shifted) - 1, 0, -1):
        for k in range(1, last + 1):
            shifted[k] = shifted[k] + step * shifted[k - 1]
    upper, lower = shifted[::2], shifted[1::2]
    while lower:
        if not lower[0].a > 0:
            return bool(lower[0].b <= 0)
        ratio, padded = upper[0] / lower[0], [*lower[1:], 0]
        upper, lower = lower, [x - ratio * y for x, y in zip(upper[1:], padded, strict=False)]
    return False


def _premises(network: Network, witness: Witness) -> Iterator[tuple[sympy.Expr, Bounds | None]]:
    """Each state, and each difference that has a relative region, with its range."""
    states = witness.states
    for name, agent in network.agents.items():
        kind = agent.kind
        yield from zip(states[name], kind.region, strict=True) if name in states else ()
        for index, bounds in enumerate(kind.relative_region):
            for other in agent.neighbours if bounds else ():
                if name not in states or other not in states:
                    raise _NoWitnessError
                theirs = network.agents[other].kind.type.states.index(kind.type.states[index])
                yield states[other][theirs] - states[name][index], bounds


def slow_decay(
    network: Network, witness: Witness, rate: Fraction, within_limits: bool = True
) -> tuple[float, list[float]] | None:
    """If the witness rules out the rate: the decay of its mode, and the inputs that hold it.

    Without `within_limits` it only rules out a metric that serves whatever the inputs are.
    """
    own = network.agents[witness.agent]
    kind, point, symbols = own.kind, dict[sympy.Symbol, sympy.Expr](), _Symbols()
    agents = [own, *(network.agents[name] for name in own.neighbours if kind.type.sums)]
    # A rate that follows the speed claims no decay at rest.
    if kind.gear or not kind.type.is_affine or any(a.name not in witness.states for a in agents):
        return None
    try:
        for value, bounds in set(_premises(network, witness)):
            if not _is_within(value, symbols.value(value), bounds):
                return None
        for slot, agent in enumerate(agents):
            names = (symbol(slot, name) for name in agent.kind.type.states)
            point |= zip(names, witness.states[agent.name], strict=True)
            values = own.parameters_of(agent).items()
            point |= {symbol(slot, name): sympy.Rational(value) for name, value in values}

        def at_point(columns: Sequence[Sequence[sympy.Expr]]) -> sympy.Matrix:
            entries = [symbols.hidden(e.xreplace(point)) for column in columns for e in column]
            return sympy.Matrix(len(columns), len(kind.region), entries).T

        drift, fields = whole_drift(kind.type, len(agents) - 1), kind.type.input_columns
        f, b = at_point([drift]), at_point(fields)
        inputs = _resting_inputs(f, b, witness.inputs)
        a = at_point(derivatives(drift, 0, kind.type.states))
        for field, value, limits in zip(fields, inputs, kind.input_limits, strict=True):
            a += value * at_point(derivatives(field, 0, kind.type.states))
            if not _is_within(value, symbols.value(value), limits if within_limits else None):
                return None
        if not all(intervals.is_finite(symbols.value(entry)) for entry in (*f, *a, *b)):
            return None
        coefficients = [symbols.value(coefficient) for coefficient in _unreached(a, b)]
        roots = np.roots([float(sum(intervals.ends(c)) / 2) for c in coefficients])
        slowest = float(roots.real.max())
        held = [float(sum(intervals.ends(symbols.value(value))) / 2) for value in inputs]
    except (_NoWitnessError, UndefinedError):
        return None
    least = (Fraction(slowest) * 3 - rate * 4) / 7
    return (-slowest, held) if least > -rate and _has_root_from(coefficients, least) else None
