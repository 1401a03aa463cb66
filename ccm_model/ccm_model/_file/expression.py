"""A recursive-descent parser for the expressions in a model. It executes nothing.

Decimal literals become exact rationals, so the proof is about the numbers as typed.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NoReturn

import sympy

from ccm_core import InputError
from ccm_core.internal import shorten, size_limits, unknown_name
from ccm_model._absolute_value import Magnitude
from ccm_model._file.yaml_tree import normalise
from ccm_model._symbols import symbol

_FUNCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": lambda x: sympy.sin(x) / sympy.cos(x),
    "atan": sympy.atan,
    "sinh": lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    "cosh": lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    "tanh": sympy.tanh,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "abs": Magnitude,
}
_SUM_NAMES = ("neighbour_sum", "neighbor_sum")
_CONSTANTS = {"pi": sympy.pi, "\N{GREEK SMALL LETTER PI}": sympy.pi}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\xd7\xb7\u22c5\u2217", "*")
    | dict.fromkeys("\xf7\u2215", "/")
)
_SUPERSCRIPT = re.compile("\u207b?[\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<operator>\*\*|\S)"
)
_UNITS = (
    dict.fromkeys(("s", "sec", "m", "rad", "kg", "N"), "{}")
    | dict.fromkeys(("ms", "mm"), "{}/1000")
    | dict.fromkeys(("cm", "%"), "{}/100")
    | dict.fromkeys(("deg", "degrees", "°"), "{}*pi/180")
    | dict.fromkeys(("Hz", "hz"), "1/{} for a period")
    | dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s"), "{}/1e6")
)
"""What to write for a number with each unit."""
_MAX_BITS = 4000  # of a rational's numerator or denominator


@dataclass
class Scope:
    """The names that an expression may use."""

    names: Mapping[str, sympy.Expr] = field(default_factory=dict)
    others: frozenset[str] = frozenset()
    """What may follow `other.`."""
    sums: dict[sympy.Symbol, sympy.Expr] | None = None
    """Collects a symbol for each neighbour_sum. If None, `other.` may be used outside a sum."""


def parse_expression(text: str, scope: Scope, place: str) -> sympy.Expr:
    """Parse `text`, or raise an `InputError` that starts with `place`."""
    return _Parser(text, scope, place).parse()


def size_problem(expression: sympy.Expr) -> str | None:
    """Why an expression is too large to work with, if it is."""
    if _degree(expression) > size_limits.DEGREE:
        return f"the degree is over the limit of {size_limits.DEGREE}"
    for number in expression.atoms(sympy.Rational):
        if max(number.p.bit_length(), number.q.bit_length()) > _MAX_BITS or abs(number) > 1e200:
            return "a number is too large"
    return None


def _degree(expression: sympy.Expr) -> int:
    degrees = [_degree(argument) for argument in expression.args]
    if expression.is_Mul:
        return sum(degrees)
    if expression.is_Pow and expression.exp.is_Rational:
        return degrees[0] * max(1, int(abs(expression.exp)))
    return max(degrees, default=int(expression.is_Symbol))


class _Parser:
    def __init__(self, text: str, scope: Scope, place: str) -> None:
        self._scope, self._place, self._written = scope, place, text
        if len(text) > size_limits.EXPRESSION_CHARACTERS:
            self._fail(f"over the limit of {size_limits.EXPRESSION_CHARACTERS:,} characters")
        text = _SUPERSCRIPT.sub(lambda match: f"^({match[0]})", text)
        self._tokens = list(_TOKEN.finditer(normalise(text).translate(_TYPOGRAPHY)))
        self._index = self._depth = 0
        self._other_allowed = scope.sums is None

    def _fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self._place}: in {shorten(self._written)}: {problem}")

    def _peek(self) -> str:
        return self._tokens[self._index][0] if self._index < len(self._tokens) else ""

    def _take(self, *choices: str) -> str:
        token = self._peek()
        if token not in choices:
            return ""
        self._index += 1
        return token

    def _unexpected(self, expected: str) -> NoReturn:
        token = self._peek()
        if not token:
            self._fail(f"it ends where {expected} should follow")
        if token == ",":
            self._fail("unexpected ','; decimals take a point, and functions one argument")
        previous = self._tokens[self._index - 1][0] if self._index else "("
        is_known = token in {*self._scope.names, *_CONSTANTS, *_FUNCTIONS, *_SUM_NAMES, "other"}
        if re.match(r"[^\W\d]|°|%", token) and not is_known and re.match(r"[\d.]", previous):
            advice = f": write {_UNITS[token].format(previous)}" if token in _UNITS else ""
            self._fail(f"{shorten(token)} is no symbol here, and numbers take no units{advice}")
        if re.match(r"[\w(]", token) and re.search(r"[\w).]$", previous):
            self._fail(f"an operator is missing; for a product write {previous}*{token}")
        self._fail(f"expected {expected}, found {shorten(token)}")

    def _checked(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
            self._fail("it divides by zero or has no real value")
        if problem := size_problem(expression):
            self._fail(problem)
        return expression

    def parse(self) -> sympy.Expr:
        expression = self._sum()
        if self._peek():
            self._unexpected("an operator")
        return self._checked(expression)

    def _sum(self) -> sympy.Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return sympy.Add(*terms)

    def _product(self) -> sympy.Expr:
        product = self._signed()
        while operator := self._take("*", "/"):
            factor = self._signed()
            product = self._checked(product * factor if operator == "*" else product / factor)
        return product

    def _signed(self) -> sympy.Expr:
        self._depth += 1
        if self._depth > size_limits.NESTING:
            self._fail(f"nested deeper than the limit of {size_limits.NESTING}")
        sign = self._take("+", "-")
        value = self._signed() if sign else self._power()
        self._depth -= 1
        return -value if sign == "-" else value

    def _power(self) -> sympy.Expr:
        base = self._atom()
        if not self._take("**", "^"):
            return base
        exponent = self._signed()
        if exponent.is_Rational and abs(exponent) > size_limits.DEGREE and base != 10:
            self._fail(f"the exponent is over the limit of {size_limits.DEGREE}")
        self._check_growth(exponent)
        if exponent.is_Rational and exponent.q > size_limits.DECIMAL_EXPONENT**2:
            self._fail("a fractional exponent may have at most four decimals")
        return self._checked(base**exponent)

    def _check_growth(self, exponent: sympy.Expr) -> None:
        """Refuse exponents that sympy would turn into vast numbers."""
        for term in sympy.Add.make_args(exponent):
            is_large = abs(term.as_coeff_Mul()[0]) > size_limits.DECIMAL_EXPONENT
            if (term.is_number and abs(term.evalf()) > size_limits.DECIMAL_EXPONENT) or (
                is_large and term.has(sympy.log)
            ):
                self._fail(f"the exponent is over the limit of {size_limits.DECIMAL_EXPONENT}")

    def _atom(self) -> sympy.Expr:
        if self._take("("):
            return self._closed()
        if not self._peek() or self._tokens[self._index]["operator"]:
            self._unexpected("a number, a name or '('")
        token = self._tokens[self._index]
        self._index += 1
        if token["number"]:
            return self._number(token)
        name = token[0]
        if name == "other" and self._take("."):
            return self._other()
        if self._peek() == "(" and (name in _FUNCTIONS or name not in self._scope.names):
            self._index += 1
            return self._call(name)
        known = _CONSTANTS | dict(self._scope.names)
        if name not in known:
            self._fail(unknown_name("symbol", name, [*self._scope.names, "pi"]))
        return known[name]

    def _closed(self) -> sympy.Expr:
        inner = self._sum()
        if not self._take(")"):
            self._unexpected("')'")
        return inner

    def _number(self, token: re.Match[str]) -> sympy.Expr:
        if len(token[0]) > size_limits.NUMBER_CHARACTERS:
            self._fail(f"a number is over the limit of {size_limits.NUMBER_CHARACTERS} characters")
        if abs(int(token["exponent"] or 0)) > size_limits.DECIMAL_EXPONENT:
            self._fail(f"a number's exponent is over the limit of {size_limits.DECIMAL_EXPONENT}")
        return sympy.Rational(*Fraction(token[0]).as_integer_ratio())

    def _other(self) -> sympy.Expr:
        name = self._peek()
        if not self._scope.others:
            self._fail("`other.` has no meaning here")
        if not self._other_allowed:
            self._fail(f"other.{name} must stand inside neighbour_sum(...)")
        if not self._take(*self._scope.others):
            self._fail(unknown_name("state of a neighbour", name, sorted(self._scope.others)))
        return symbol(1, name)

    def _call(self, name: str) -> sympy.Expr:
        if name in _FUNCTIONS:
            argument = self._closed()
            if name in ("exp", "sinh", "cosh"):
                self._check_growth(argument)
            return self._checked(_FUNCTIONS[name](argument))
        sums = self._scope.sums
        if name not in _SUM_NAMES or sums is None:
            valid = [*_FUNCTIONS, *(_SUM_NAMES[:1] if sums is not None else ())]
            self._fail(unknown_name("function", name, valid))
        if self._other_allowed:
            self._fail("neighbour_sum cannot stand inside neighbour_sum")
        self._other_allowed = True
        summand = self._checked(self._closed())
        self._other_allowed = False
        known = [variable for variable, inner in sums.items() if inner == summand]
        variable = known[0] if known else sympy.Symbol(f"sum {len(sums)}")
        sums[variable] = summand
        return variable
