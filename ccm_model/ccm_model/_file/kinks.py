"""Showing that `abs` leaves an expression continuously differentiable.

Write the expression as E(x, m) with m = |g(x)|. Its derivative is E_x + E_m Sign(g) g', which is
continuous if g keeps one sign, or if E_m = 0 wherever g = 0. Each is shown exactly, or refused.
This holds where every other operation is defined and smooth, which the proof checks.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NoReturn

import sympy

from ccm_core.internal import shorten, size_limits
from ccm_model._absolute_value import Magnitude, Sign
from ccm_model._evaluation import intervals
from ccm_model._evaluation.exact import rational_value
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Kind
from ccm_model._symbols import symbol

_MAX_BOXES = 300  # tried in showing that an expression keeps its sign
_MAX_TERMS = 2000  # of an expression that is expanded to see whether it is zero
_Box = Mapping[sympy.Symbol, intervals.Interval]


def with_signed_powers(expression: sympy.Expr) -> sympy.Expr:
    """g |g|^p as Sign(g) |g|^(p + 1), for 0 < p < 1, so that its derivative has a value at 0."""

    def rewritten(product: sympy.Expr) -> sympy.Expr:
        for base, exponent in (factor.as_base_exp() for factor in product.args):
            if isinstance(base, Magnitude) and exponent.is_Rational and 0 < exponent < 1:
                for g in {base.args[0], -base.args[0]} & set(product.args):
                    return product / g * Sign(g) * base
        return product

    if not expression.has(Magnitude):
        return expression
    return expression.replace(lambda part: part.is_Mul, rewritten)


def check_kinks(
    expression: sympy.Expr, node: YamlNode, kind: Kind, other: Kind | None = None
) -> None:
    """Refuse an expression, in an agent and perhaps a neighbour, that may have a kink or a jump."""
    kinds = (kind, other) if other else (kind,)
    values = {symbol(s, n): v for s, k in enumerate(kinds) for n, v in k.parameters.items()}
    for power in expression.atoms(sympy.Pow):
        exponent = rational_value(power.exp, values)
        if exponent is not None and abs(exponent) > size_limits.DECIMAL_EXPONENT:
            node.fail(f"an exponent is over the limit of {size_limits.DECIMAL_EXPONENT}")
    expression = expression.xreplace(kind.values(0) | (other.values(1) if other else {}))
    domain = _KinkDomain(kind, other)
    for sign in _bare_signs(expression):
        _refuse(node, sign.args[0])
    for kink in sorted(expression.atoms(Magnitude), key=sympy.default_sort_key):
        if kink.is_number or domain.keeps_sign(kink.args[0]):
            continue
        slope = _slope(expression, kink)
        factors = (f for f in _factors(kink.args[0]) if not domain.excludes_zero(f))
        if not all(_vanishes(slope, kink, factor) for factor in factors):
            _refuse(node, kink.args[0])


def _refuse(node: YamlNode, argument: sympy.Expr) -> NoReturn:
    names = {
        v: sympy.Symbol(v.name.removeprefix("0:").replace("1:", "other."))
        if ":" in v.name
        else sympy.Symbol("neighbour_sum(...)")
        for v in argument.free_symbols
    }
    node.fail(
        f"abs leaves a kink or a jump where {shorten(str(argument.xreplace(names)))} is zero, and "
        "the proof needs a continuous derivative. Use a form such as abs(v)*v, or a range on "
        "which it keeps one sign; for dry friction, write tanh(v/0.01) in place of v/abs(v)"
    )


def _bare_signs(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """Each Sign(g) that is not multiplied by a power of |g| above the first."""
    if isinstance(expression, Sign):
        yield expression
    powers = dict(part.as_base_exp() for part in expression.args) if expression.is_Mul else {}
    for part in expression.args:
        base, exponent = part.as_base_exp()
        if isinstance(base, Sign) and exponent.is_Integer and exponent > 0:
            beside = powers.get(Magnitude(base.args[0]), sympy.S.Zero)
            if beside.is_Rational and beside > 1:
                part = base.args[0]
        yield from _bare_signs(part)


def _slope(expression: sympy.Expr, kink: sympy.Expr) -> sympy.Expr:
    size = sympy.Dummy()
    return expression.xreplace({kink: size}).diff(size).xreplace({size: kink})


def _factors(argument: sympy.Expr) -> Iterator[sympy.Expr]:
    """The factors, of which one is zero wherever the argument is."""
    if argument.is_Mul or isinstance(argument, Magnitude | Sign):
        for part in argument.args:
            yield from _factors(part)
    elif argument.is_Pow and argument.exp.is_Rational:
        yield from _factors(argument.base) if argument.exp > 0 else ()
    else:
        yield argument


@lru_cache(maxsize=256)
def _vanishes(slope: sympy.Expr, kink: sympy.Expr, factor: sympy.Expr) -> bool:
    """Whether `slope` is zero wherever `factor` is, by solving for each term of the factor."""
    for term in sympy.Add.make_args(factor):
        number, part = term.as_coeff_Mul()
        if part.is_number:
            continue
        try:
            value = _replaced(slope, {kink: sympy.S.Zero, part: (term - factor) / number})
        except intervals.UndefinedError:
            return False
        if value == 0 or (_terms(value) <= _MAX_TERMS and sympy.expand(value) == 0):
            return True
    return False


def _replaced(expression: sympy.Expr, rules: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Substitute like xreplace, but raise where a zero would hide an undefined factor."""
    number, part = expression.as_coeff_Mul()
    if part in rules:
        return number * rules[part]
    if not expression.args:
        return expression
    value = expression.func(*(_replaced(argument, rules) for argument in expression.args))
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
        raise intervals.UndefinedError
    return value


def _terms(expression: sympy.Expr) -> int:
    """A bound on the number of terms that expanding the expression gives."""
    counts = [_terms(argument) for argument in expression.args]
    if expression.is_Pow and expression.exp.is_Rational:
        count = counts[0] ** min(math.ceil(abs(expression.exp)), size_limits.DEGREE)
    else:
        count = sum(counts) if expression.is_Add else math.prod(counts)
    return min(int(count), _MAX_TERMS + 1)


class _KinkDomain:
    """The values that an agent's states and inputs, and a neighbour's states, may take."""

    def __init__(self, kind: Kind, other: Kind | None) -> None:
        ranges = kind.ranges()
        self._relative: dict[sympy.Symbol, sympy.Expr] = {}
        if other:
            names = (symbol(1, name) for name in other.type.states)
            ranges |= zip(names, other.region, strict=True)
            for name, bounds in zip(kind.type.states, kind.relative_region, strict=False):
                if bounds:
                    gap = sympy.Symbol(f"gap {name}")
                    ranges[gap], self._relative[symbol(1, name)] = bounds, symbol(0, name) + gap
        self._box = {v: intervals.interval(*bounds) for v, bounds in ranges.items() if bounds}

    def keeps_sign(self, expression: sympy.Expr) -> bool:
        return self._is_signed(expression, is_strict=False)

    def excludes_zero(self, expression: sympy.Expr) -> bool:
        return self._is_signed(expression, is_strict=True)

    def _is_signed(self, expression: sympy.Expr, is_strict: bool) -> bool:
        forms = dict.fromkeys((expression, expression.xreplace(self._relative)))
        return any(
            _is_positive(
                sign * form,
                {v: self._box.get(v, intervals.WHOLE_LINE) for v in form.free_symbols},
                is_strict,
            )
            for form in forms
            for sign in (1, -1)
        )


def _is_positive(expression: sympy.Expr, whole: _Box, is_strict: bool) -> bool:
    """Whether interval branch and bound, halving each finite range in turn, proves it."""
    finite = sorted((v for v in whole if intervals.is_finite(whole[v])), key=str)
    waiting = deque([(whole, 0)])
    for _ in range(_MAX_BOXES):
        box, depth = waiting.popleft()
        try:
            values = intervals.evaluate(expression, box)
        except intervals.UndefinedError:
            values = intervals.WHOLE_LINE
        if not (values.a > 0 if is_strict else values.a >= 0):
            if values.b <= 0 or not finite:
                return False
            variable = finite[depth % len(finite)]
            low, high = intervals.ends(box[variable])
            middle = (low + high) / 2
            for ends in ((low, middle), (middle, high)):
                waiting.append(({**box, variable: intervals.interval(*ends)}, depth + 1))
        if not waiting:
            return True
    return False
