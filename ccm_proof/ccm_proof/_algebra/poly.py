"""Exact sparse polynomials whose coefficients may be affine in the unknowns of a program.

A monomial is one integer: 32 bits for the index of an unknown (0 for none), then 16 bits for
each variable's exponent. Multiplying monomials is adding them. The limits on degree keep
exponents far from overflow, and only one factor of a product ever has unknowns.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from sympy import QQ

from ccm_core import InputError
from ccm_core.internal import size_limits
from ccm_model.internal import DOWN, UP, Bounds, round_decimal

Rational: TypeAlias = Any
"""gmpy2's mpq where that is installed; sympy's own rational otherwise."""

_UNKNOWN_BITS = 32  # the low bits of a monomial, for the index of an unknown
_EXPONENT_BITS = 16  # for each variable's exponent
UNKNOWN_MASK = (1 << _UNKNOWN_BITS) - 1
_EXPONENT_MASK = (1 << _EXPONENT_BITS) - 1


class ExpansionError(InputError):
    """A polynomial is over the limit on terms."""


def rational(number: Fraction | float | int) -> Rational:
    return QQ(*number.as_integer_ratio())


def to_fraction(number: Rational) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))


def outward(low: Fraction, high: Fraction, digits: int = 17) -> Bounds:
    """The range, widened so that its ends have this many significant digits."""
    return round_decimal(low, DOWN, digits), round_decimal(high, UP, digits)


def power_of(variable: int, exponent: int = 1) -> int:
    return exponent << (_UNKNOWN_BITS + _EXPONENT_BITS * variable)


def exponent_of(monomial: int, variable: int) -> int:
    return (monomial >> (_UNKNOWN_BITS + _EXPONENT_BITS * variable)) & _EXPONENT_MASK


def exponents(monomial: int, count: int, first: int = 0) -> tuple[int, ...]:
    return tuple(exponent_of(monomial, variable) for variable in range(first, first + count))


def mask_of(variables: Iterable[int]) -> int:
    """A mask that has bits in common with a monomial if that has one of the variables."""
    return sum(power_of(variable, _EXPONENT_MASK) for variable in set(variables))


def factors(monomial: int) -> Iterator[tuple[int, int]]:
    """The (variable, exponent) pairs of a monomial."""
    rest, variable = monomial >> _UNKNOWN_BITS, 0
    while rest:
        if rest & _EXPONENT_MASK:
            yield variable, rest & _EXPONENT_MASK
        rest >>= _EXPONENT_BITS
        variable += 1


def degree_of(monomial: int) -> int:
    return sum(exponent for _, exponent in factors(monomial))


class Poly:
    """{monomial: non-zero rational coefficient}. Operators return new polynomials."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[int, Rational] | None = None) -> None:
        self.terms = terms if terms is not None else {}

    @classmethod
    def constant(cls, value: Fraction | float | int) -> "Poly":
        return cls({0: rational(value)} if value else {})

    @classmethod
    def variable(cls, variable: int) -> "Poly":
        return cls({power_of(variable): QQ(1)})

    @classmethod
    def total(cls, parts: Iterable["Poly"]) -> "Poly":
        result = cls()
        for part in parts:
            result.accumulate(part.terms)
        return result

    def accumulate(
        self, terms: Mapping[int, Rational], factor: Rational = 1, shift: int = 0
    ) -> None:
        """Add factor * shift * terms in place, where `shift` is a monomial."""
        own = self.terms
        for monomial, coefficient in terms.items():
            key = monomial + shift
            if value := own.get(key, 0) + coefficient * factor:
                own[key] = value
            else:
                own.pop(key, None)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Poly") -> "Poly":
        result = Poly(dict(self.terms))
        result.accumulate(other.terms)
        return result

    def __sub__(self, other: "Poly") -> "Poly":
        result = Poly(dict(self.terms))
        result.accumulate(other.terms, -1)
        return result

    def __mul__(self, other: "Poly") -> "Poly":
        few, many = sorted((self.terms, other.terms), key=len)
        result = Poly()
        for monomial, coefficient in few.items():
            result.accumulate(many, coefficient, monomial)
            if max(len(result.terms), len(few) * len(many) // 50) > size_limits.POLYNOMIAL_TERMS:
                raise ExpansionError(
                    f"the model expands past the limit of {size_limits.POLYNOMIAL_TERMS:,} terms "
                    "in one polynomial; lower its degree or the metric's"
                )
        return result

    def __pow__(self, exponent: int) -> "Poly":
        result = Poly.constant(1)
        for _ in range(exponent):
            result = result * self
        return result

    def scaled(self, factor: Rational) -> "Poly":
        return Poly({m: c * factor for m, c in self.terms.items()} if factor else {})

    def derivative(self, variable: int) -> "Poly":
        step = power_of(variable)
        powers = ((m, c, exponent_of(m, variable)) for m, c in self.terms.items())
        return Poly({m - step: c * exponent for m, c, exponent in powers if exponent})

    def at_signs(self, signs: Mapping[int, int]) -> "Poly":
        """Substitute +1 or -1 for some variables."""
        if not signs:
            return self
        keep, result = ~mask_of(signs), Poly()
        odd = sum(power_of(variable) for variable, sign in signs.items() if sign < 0)
        for monomial, coefficient in self.terms.items():
            flips = (monomial & odd).bit_count()
            result.accumulate({monomial & keep: coefficient}, -1 if flips % 2 else 1)
        return result

    def monomials(self) -> set[int]:
        """The monomials, without their unknowns."""
        return {monomial & ~UNKNOWN_MASK for monomial in self.terms}


Matrix: TypeAlias = dict[tuple[int, int], Poly]
"""A sparse matrix of polynomials."""


def product(left: Matrix, right: Matrix) -> Matrix:
    result: Matrix = {}
    for (row, inner), first in left.items():
        for (middle, column), second in right.items():
            if inner == middle:
                result.setdefault((row, column), Poly()).accumulate((first * second).terms)
    return result


def transposed(matrix: Matrix) -> Matrix:
    return {(column, row): entry for (row, column), entry in matrix.items()}


def times(factor: Poly, matrix: Matrix) -> Matrix:
    return {position: factor * entry for position, entry in matrix.items()}


def plus(first: Matrix, second: Matrix) -> Matrix:
    return first | {p: first[p] + entry if p in first else entry for p, entry in second.items()}


def variables_in(matrix: Matrix) -> dict[int, int]:
    """The highest exponent of each variable that appears."""
    highest: dict[int, int] = {}
    for monomial in set().union(*(entry.monomials() for entry in matrix.values())):
        for variable, exponent in factors(monomial):
            highest[variable] = max(highest.get(variable, 0), exponent)
    return dict(sorted(highest.items()))
