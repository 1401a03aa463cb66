"""Equations for hand-built laws."""

from fractions import Fraction
from functools import reduce

import sympy

from ccm_core.internal import Bytecode, Equations

_NAMES = {sympy.Mul: "multiply", sympy.Pow: "power"}


def program(variables, expressions):
    expressions = sympy.Tuple(*expressions)
    numbers, steps = sorted(expressions.atoms(sympy.Rational)), []
    given = [*variables, *numbers]

    def step(name, first=0, second=0):
        steps.append((name, first, second))
        return len(given) + len(steps) - 1

    def register(term):
        if term in given:
            return given.index(term)
        name, operands = _NAMES.get(term.func, term.func.__name__.lower()), term.args
        if len(operands) < 2:
            return step(name, *map(register, operands))
        return reduce(lambda first, second: step(name, first, second), map(register, operands))

    results = tuple(map(register, expressions))
    return Bytecode(
        len(variables), tuple(Fraction(n.p, n.q) for n in numbers), tuple(steps), results
    )


def equations(states, inputs, rates, sums=None, others=None):
    """`sums` maps each total's symbol to its summand, and `others` a state's name to a symbol."""
    sums, others = sums or {}, others or {}
    summands = program([*states, *others.values()], sums.values())
    return Equations(program([*states, *inputs, *sums], rates), summands, tuple(others))
