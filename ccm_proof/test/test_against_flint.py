"""Our intervals, Taylor models and enclosures, against the ball arithmetic of FLINT's Arb."""

import math
import random
from fractions import Fraction
from functools import reduce
from operator import add, mul

import pytest
import sympy
from flint import arb, ctx, fmpq
from sympy.external.gmpy import GROUND_TYPES

from ccm_model.internal import Magnitude, UndefinedError, intervals
from ccm_proof._algebra.enclosure import ARGUMENT, enclose
from ccm_proof._methods.bernstein.taylor import Expansion

x, y = sympy.symbols("x y")
R = sympy.Rational
UNARY = (
    *(sympy.sin, sympy.cos, sympy.tanh, sympy.atan, sympy.exp, sympy.log, sympy.sqrt),
    *(lambda e, p=p: e**p for p in (2, 3, 7, -1, -2, R(3, 2), R(-1, 3))),
    lambda e: Magnitude(e) * e,
    lambda e: 2**e,
)
NUMBERS = (R(1, 3), R(-7, 10), R(5), R(1, 10**9), R(10**6), sympy.pi, sympy.E)
WIDTHS = (Fraction(3), Fraction(1, 3), Fraction(1, 50), Fraction(1, 10**5), Fraction(1, 10**12))


@pytest.fixture(autouse=True)
def many_digits(monkeypatch):
    monkeypatch.setattr(ctx, "prec", 400)


def ball(value):
    return arb(fmpq(*map(int, Fraction(value).as_integer_ratio())))


def by_arb(expression, point):
    if expression.is_Symbol:
        return ball(point[expression])
    if expression.is_Rational:
        return arb(fmpq(expression.p, expression.q))
    if not expression.args:
        return {sympy.pi: arb.pi(), sympy.E: arb.const_e()}[expression]
    parts = [by_arb(argument, point) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(add if expression.is_Add else mul, parts)
    if expression.is_Pow:
        return parts[0] ** (int(expression.exp) if expression.exp.is_Integer else parts[1])
    name = type(expression).__name__
    return abs(parts[0]) if name == "Magnitude" else getattr(parts[0], name)()


def formula(draw, names, depth):
    if not depth:
        return draw.choice(names) * draw.choice((1, 1, *NUMBERS[:3])) + draw.choice(
            (0, 0, *NUMBERS)
        )
    if draw.random() < 0.6:
        return draw.choice(UNARY)(formula(draw, names, depth - 1))
    return draw.choice((add, mul))(*(formula(draw, names, depth - 1) for _ in range(2)))


def cases(count, names, depth):
    """A formula, a cell, and points of it scaled to [-1, 1]: corners, the centre and others."""
    for seed in range(count):
        draw = random.Random(seed)
        function, width = formula(draw, names, draw.randint(1, depth)), draw.choice(WIDTHS)
        lows = (Fraction(draw.randint(-200, 300), 97) for _ in names)
        cell = {name: (low, low + width) for name, low in zip(names, lows, strict=True)}
        places = (-1, 1, 0, *(Fraction(draw.randint(-999, 999), 1000) for _ in range(3)))
        yield function, cell, [[draw.choice(places) for _ in names] for _ in range(8)]


def truth(function, cell, scaled):
    pairs = zip(cell.items(), scaled, strict=True)
    value = by_arb(function, {n: (a + b + s * (b - a)) / 2 for (n, (a, b)), s in pairs})
    assert value.is_finite(), f"{function} has no value on {cell}"
    return value


def test_ccm_itself_does_not_compute_with_flint_here():
    assert GROUND_TYPES != "flint"


def test_an_interval_holds_every_value():
    checked = 0
    for function, cell, points in cases(600, (x, y), 3):
        try:
            box = {name: intervals.interval(*ends) for name, ends in cell.items()}
            low, high = map(ball, intervals.ends(intervals.evaluate(function, box)))
        except UndefinedError:
            continue
        checked += 1
        for value in (truth(function, cell, point) for point in points):
            assert not (value < low or value > high), (function, cell)
    assert checked > 400


@pytest.mark.parametrize("degree", [2, 6])
def test_a_taylor_model_holds_every_value(degree):
    tight = 0
    for function, cell, points in cases(300, (x, y), 3):
        try:
            expansion = Expansion(cell, degree)
            model = expansion.model(function)
        except UndefinedError:
            continue
        tight += model.radius < 1e-6 * abs(model.coefficients).sum()
        terms = list(zip(model.coefficients, expansion.basis.exponents.tolist(), strict=True))
        for point in points:
            ours = sum(Fraction(c) * math.prod(map(pow, point, powers)) for c, powers in terms)
            gap = abs(truth(function, cell, point) - ball(ours))
            assert gap <= ball(model.radius), (function, cell)
    assert tight > 80


@pytest.mark.lengthy
def test_an_enclosure_holds_every_value():
    checked = 0
    for function, cell, points in cases(24, (ARGUMENT,), 2):
        try:
            found = enclose(function, cell[ARGUMENT], 3)
        except UndefinedError:
            continue
        checked += 1
        for point in points:
            ours = sum(c * point[0] ** k for k, c in enumerate(found.coefficients))
            assert not abs(truth(function, cell, point) - ball(ours)) > ball(found.radius), function
    assert checked > 12
