"""The exact check that an agent can rest at a point, with a slow mode that no input reaches.

Each irrational value is a symbol of its own. What holds for all values of those holds for the true
ones, wherever nothing divides by zero; intervals show that, and the signs that are needed.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ccm_model.internal import Agent, Bounds, Interval, UndefinedError, intervals, symbol
from ccm_synthesis._timing.linearisation import derivatives, whole_drift

_MAX_IRRATIONALS = 12  # at a point that is checked; each becomes a symbol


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


def slow_decay(
    agents: Sequence[Agent],
    states: Sequence[Sequence[sympy.Expr]],
    inputs: Sequence[sympy.Expr],
    rate: Fraction,
    within_limits: bool,
) -> float | None:
    """The decay of the slowest unreachable mode, if the point is a witness against the rate.

    `agents` is the agent and then its neighbours, at `states`. `inputs` is only a guess.
    """
    kind, point, symbols = agents[0].kind, dict[sympy.Symbol, sympy.Expr](), _Symbols()
    try:
        for slot, (agent, values) in enumerate(zip(agents, states, strict=True)):
            point |= agent.kind.values(slot)
            names = agent.kind.type.states
            for name, value, bounds in zip(names, values, agent.kind.region, strict=True):
                point[symbol(slot, name)] = value
                if not _is_within(value, symbols.value(value), bounds):
                    return None

        def at_point(columns: Sequence[Sequence[sympy.Expr]]) -> sympy.Matrix:
            entries = [symbols.hidden(e.xreplace(point)) for column in columns for e in column]
            return sympy.Matrix(len(columns), len(kind.region), entries).T

        drift, fields = whole_drift(kind.type, len(agents) - 1), kind.type.input_columns
        f, b = at_point([drift]), at_point(fields)
        inputs = _resting_inputs(f, b, inputs)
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
    except (_NoWitnessError, UndefinedError):
        return None
    least = (Fraction(slowest) * 3 - rate * 4) / 7
    return -slowest if least > -rate and _has_root_from(coefficients, least) else None
