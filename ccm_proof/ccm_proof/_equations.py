"""A kind's dynamics as the bytecode that a robot runs, and the check of a design's bytecode."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from ccm_core import InputError
from ccm_core.internal import Bytecode, Equations, size_limits
from ccm_model.internal import Kind, Magnitude, Sign, float_ranges, split_symbol, symbol

_OPERATIONS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "add": (sympy.Add, np.add),
    "multiply": (sympy.Mul, np.multiply),
    "power": (sympy.Pow, np.power),
    "sin": (sympy.sin, np.sin),
    "cos": (sympy.cos, np.cos),
    "tanh": (sympy.tanh, np.tanh),
    "atan": (sympy.atan, np.arctan),
    "exp": (sympy.exp, np.exp),
    "log": (sympy.log, np.log),
    "abs": (Magnitude, np.abs),
    "sign": (Sign, np.sign),
    "pi": (lambda: sympy.pi, lambda: np.pi),
}
"""Each operation in sympy, and in doubles."""
_NAMES = {exact: name for name, (exact, _) in _OPERATIONS.items()}
_MAX_BITS = 13_000  # in a numerator or denominator
_LARGEST = 10**300  # a number must fit in a double
_MAX_EXPANDED = 2_000  # terms, in a difference that is expanded to show that it is zero
_Formulas = tuple[list[sympy.Symbol], list[sympy.Expr]]
"""Variables, and expressions in them."""


def _formulas(kind: Kind) -> tuple[_Formulas, _Formulas, tuple[str, ...]]:
    """The rates, the summands, and the neighbour's states that those read."""
    own = kind.type
    values = kind.values(0) | {symbol(0, name): sympy.S.Zero for name in own.disturbances}
    rates = [rate.xreplace(values) for rate in own.rates]
    summands = [summand.xreplace(values) for summand in own.sums.values()]
    read = {split_symbol(variable) for summand in summands for variable in summand.free_symbols}
    others = tuple(sorted(name for slot, name in read if slot))
    states, inputs = ([symbol(0, name) for name in names] for names in (own.states, own.inputs))
    theirs = [symbol(1, name) for name in others]
    varying = [symbol(0, name) for name in kind.varying]
    own_variables, both = [*states, *inputs, *own.sums, *varying], [*states, *theirs, *varying]
    return (own_variables, rates), (both, summands), others


def _is_vast(number: sympy.Rational) -> bool:
    bits = max(number.p.bit_length(), number.q.bit_length())
    return bool(bits > _MAX_BITS or abs(number.p) > _LARGEST * number.q)


def _program(formulas: _Formulas, place: str) -> Bytecode:
    variables, expressions = formulas
    numbers = {number for e in expressions for number in e.atoms(sympy.Rational)}
    if any(e.has(sympy.E) for e in expressions):
        numbers.add(sympy.S.One)
    if any(map(_is_vast, numbers)):
        raise InputError(f"{place}: with its parameters, a number in the dynamics is too large")
    constants = sorted(numbers)
    known = {value: index for index, value in enumerate([*variables, *constants])}
    first_step, steps = len(known), dict[tuple[str, int, int], int]()

    def step(operation: str, first: int = 0, second: int = 0) -> int:
        return steps.setdefault((operation, first, second), first_step + len(steps))

    def register(expression: sympy.Expr) -> int:
        if expression in known:
            return known[expression]
        if expression in (sympy.pi, sympy.E):
            return step("pi") if expression == sympy.pi else step("exp", known[sympy.S.One])
        if (name := _NAMES.get(expression.func)) is None:
            raise InputError(f"{place}: with its parameters, the dynamics have no real value")
        # A product's number comes last, so that sympy does not spread it over a sum on rebuilding.
        arguments = expression.args[::-1] if expression.is_Mul else expression.args
        operands = [register(argument) for argument in arguments]
        known[expression] = (
            reduce(lambda first, second: step(name, first, second), operands)
            if len(operands) > 1
            else step(name, *operands)
        )
        return known[expression]

    results = tuple(map(register, expressions))
    if max(len(steps), len(constants)) > size_limits.EQUATION_STEPS:
        raise InputError(f"{place}: the dynamics take over {size_limits.EQUATION_STEPS:,} steps")
    if len(results) > size_limits.NEIGHBOUR_SUMS:
        raise InputError(f"{place}: over the limit of {size_limits.NEIGHBOUR_SUMS:,} sums")
    exact = tuple(Fraction(number.p, number.q) for number in constants)
    return Bytecode(len(variables), exact, tuple(steps), results)


@lru_cache(maxsize=256)
def equations_of(kind: Kind) -> Equations:
    """Raises `InputError` if the parameters leave the dynamics undefined or too large."""
    rates, summands, others = _formulas(kind)
    programs = _program(rates, kind.type.place), _program(summands, kind.type.place)
    return Equations(*programs, others, tuple(kind.varying))


def _weight(program: Bytecode) -> int:
    """The work to rebuild a program: the nodes of every step, if each were a tree of its own."""
    total = 0

    def nodes(_operation: str, *operands: int) -> int:
        nonlocal total
        size = min(1 + sum(operands), 10**12)
        total += size
        return size

    program.run([1] * program.variables, lambda _: 1, nodes)
    return total


def _applied(operation: str, *operands: sympy.Expr) -> sympy.Expr:
    """Raises `OverflowError` before sympy would work out a vast number."""
    if operation in ("power", "exp"):
        for term in sympy.Add.make_args(operands[-1]):
            factor, most = term.as_coeff_Mul()[0], size_limits.DECIMAL_EXPONENT
            is_power = term.is_Rational if operation == "power" else term.has(sympy.log)
            if is_power and (abs(factor) > most or factor.q > most**2):
                raise OverflowError
    result = _OPERATIONS[operation][0](*operands)
    if any(map(_is_vast, result.atoms(sympy.Rational))) or result.has(sympy.nan, sympy.zoo):
        raise OverflowError
    if operation in ("power", "exp") and result.is_number and abs(result.evalf()) > _LARGEST:
        raise OverflowError
    return result


def _expanded_terms(expression: sympy.Expr) -> int:
    """A bound on the terms that `expand` makes at any depth, capped just over the limit."""
    counts = [_expanded_terms(argument) for argument in expression.args]
    count = sum(counts) if expression.is_Add else math.prod(counts)
    if expression.is_Pow:
        power = max(abs(number) for number in {sympy.S.One, *expression.exp.atoms(sympy.Rational)})
        power = int(min(power, _MAX_EXPANDED))
        count = max(power, math.comb(count + power - 1, power))
    return min(count, _MAX_EXPANDED + 1)


def _is_exactly(program: Bytecode, formulas: _Formulas) -> bool:
    variables, expressions = formulas
    try:
        rebuilt = program.run(variables, lambda c: sympy.Rational(*c.as_integer_ratio()), _applied)
        gaps = [a - b for a, b in zip(rebuilt, expressions, strict=True) if a != b]
        return all(_expanded_terms(gap) <= _MAX_EXPANDED and gap.expand() == 0 for gap in gaps)
    except (OverflowError, RecursionError):
        return False


def _rounds_alike(given: Bytecode, own: Bytecode, region: Sequence[tuple[float, float]]) -> bool:
    """Compare in doubles, where steps that are exact may still cancel, as in (x + 1e99) - 1e99."""
    points = np.random.default_rng(0).uniform(-1, 1, (own.variables, 16))
    for row, (low, high) in zip(points, region, strict=False):
        if high - low < math.inf:
            row[:] = (low + high) / 2 + row * (high - low) / 2
    with np.errstate(all="ignore"):
        found, wanted = (
            program.run(list(points), np.float64, lambda name, *xs: _OPERATIONS[name][1](*xs))
            for program in (given, own)
        )
        return all(
            np.allclose(a, b, 1e-6, 1e-9 * np.median(np.nan_to_num(np.abs(b))), equal_nan=True)
            for a, b in zip(found, wanted, strict=True)
        )


def states_the_dynamics(equations: Equations, kind: Kind) -> bool:
    """Whether the programs are exactly the kind's dynamics.

    Another release of sympy may order and group the same terms differently. Steps that differ from
    ours are therefore rebuilt as expressions, and compared as such.
    """
    own = equations_of(kind)
    if equations == own:
        return True
    rates, summands, others = _formulas(kind)
    pairs = (equations.rates, own.rates, rates), (equations.summands, own.summands, summands)
    return (equations.others, equations.varying) == (others, own.varying) and all(
        (given.variables, len(given.results)) == (program.variables, len(program.results))
        and _weight(given) <= 20 * _weight(program) + 10_000
        and _rounds_alike(given, program, float_ranges(kind.region))
        and _is_exactly(given, formulas)
        for given, program, formulas in pairs
    )
