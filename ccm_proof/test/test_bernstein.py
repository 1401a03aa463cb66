"""Bernstein branch and bound, on matrices whose truth is known."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from ccm_core import InputError
from ccm_core.internal import Field
from ccm_model.internal import Magnitude, UndefinedError
from ccm_proof._algebra.defined import DefiningLifter
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._methods.bernstein import check
from ccm_proof._methods.bernstein.check import LEAF
from ccm_proof._methods.bernstein.definite import first_indefinite
from ccm_proof._methods.bernstein.taylor import Expansion
from ccm_proof._methods.bernstein.tensor import CellTensor
from ccm_synthesis.internal import BadCellError, cell_certificate

x, y = sympy.symbols("x y")
R = sympy.Rational
SQUARE = {x: (Fraction(-1), Fraction(1)), y: (Fraction(1, 2), Fraction(2))}
FUNCTIONS = [
    sympy.sin(5 * x) * sympy.cos(x * y),
    sympy.exp(-((3 * x / y) ** 2)) / y**2,
    sympy.log(y + x**2) * sympy.atan(4 * x - y),
    sympy.tanh(6 * x + y) + sympy.sqrt(y) * sympy.pi,
    1 / (3 + sympy.cos(4 * x) ** 2 - y),
    y**x + x**7 * y**12,
    sympy.exp(-(Magnitude(x - R(1, 3)) ** 3)),
]


def obligation_of(rows, ranges=SQUARE):
    lifter = DefiningLifter([], ranges)
    entries = {(i, j): e for i, row in enumerate(rows) for j, e in enumerate(row) if i <= j and e}
    matrix = {position: lifter.lift(sympy.S(entry)) for position, entry in entries.items()}
    return Obligation("key", "the matrix", 0, lifter.space, matrix)


def shortfall(obligation, certificate):
    return check.shortfall(obligation, Field(certificate, "the proof"))


def precisely(function):
    return sympy.lambdify([x, y], function.replace(Magnitude, sympy.Abs), "mpmath")


def even_cuts(depth, axis=0):
    return [axis, *even_cuts(depth - 1, axis) * 2] if depth else [LEAF]


@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_a_taylor_model_holds_its_function_and_closes_in(function):
    random, exact, radii = np.random.default_rng(0), precisely(function), {}
    for width in (Fraction(1, 2), Fraction(1, 16), Fraction(1, 1024)) * 3:
        low = [Fraction(random.uniform(*ends)) for ends in ((-1, 0.5), (0.5, 1.5))]
        try:
            expansion = Expansion({n: (a, a + width) for n, a in zip((x, y), low, strict=True)}, 6)
            model = expansion.model(function)
        except UndefinedError:
            continue
        radii[width] = model.radius
        for point in np.clip(random.uniform(-1.5, 1.5, (12, 2)), -1, 1):
            with mpmath.workdps(50):
                own = [mpmath.mpf(value) for value in point]
                place = (mpmath.mpf(a.numerator) / a.denominator for a in low)
                true = exact(
                    *(a + (s + 1) / 2 * float(width) for a, s in zip(place, own, strict=True))
                )
                terms = zip(model.coefficients, expansion.basis.exponents.tolist(), strict=True)
                value = sum(c * own[0] ** i * own[1] ** j for c, (i, j) in terms)
                assert abs(true - value) <= model.radius
    assert radii[Fraction(1, 1024)] < 1e-8


@pytest.mark.parametrize("degree", [1, 4])
@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_the_controls_and_the_error_give_back_the_function(function, degree):
    tensor, exact = CellTensor(obligation_of([[function]]), degree), precisely(function)
    random = np.random.default_rng(1)
    for depth in (2, 3, 5):
        cell = tuple((depth, int(random.integers(2**depth))) for _ in tensor.axes)
        enclosed, ranges = tensor.enclose(cell), np.array(tensor.ranges(cell), dtype=float)
        for shares in np.clip(random.uniform(-0.2, 1.2, (20, 2)), 0, 1):
            value = enclosed.controls[..., 0]
            for s in shares[tensor.order]:
                n = len(value) - 1
                weights = [math.comb(n, k) * s**k * (1 - s) ** (n - k) for k in range(n + 1)]
                value = np.tensordot(weights, value, 1)
            true = exact(*(ranges[:, 0] + shares * np.diff(ranges)[:, 0]))
            assert abs(true - value) <= enclosed.error[0]


def test_no_matrix_passes_that_exact_arithmetic_finds_indefinite():
    random, passed = np.random.default_rng(2), 0
    places = np.arange(16).reshape(4, 4)
    for least in np.r_[-np.logspace(-18, -13, 40), np.logspace(-18, -6, 40)]:
        turn, scales = np.linalg.qr(random.normal(size=(4, 4)))[0], 10 ** random.uniform(-8, 8, 4)
        matrix = scales[:, None] * (turn * [least, 1, 1, 1]) @ turn.T * scales
        matrix = np.tril(matrix) + np.tril(matrix, -1).T
        if first_indefinite(matrix.reshape(1, 16), places, np.zeros(16), 1.0) is None:
            passed += 1
            exact = sympy.Matrix(4, 4, [R(*Fraction(v).as_integer_ratio()) for v in matrix.flat])
            assert all(exact[:k, :k].det() > 0 for k in range(1, 5))
    assert passed > 10


@pytest.mark.parametrize("spoiled", [np.nan, np.inf, 1.5])
def test_one_bad_matrix_among_many_is_found(spoiled):
    entries, places = np.tile([1.0, 0.5, 1.0], (70, 1)), np.array([[0, 1], [1, 2]])
    assert first_indefinite(entries, places, np.zeros(3), 1.0) is None
    assert first_indefinite(entries, places, np.array([0, 0.51, 0]), 1.0) == 0
    entries[69, 1] = spoiled
    assert first_indefinite(entries, places, np.zeros(3), 1.0) == 69


def test_a_matrix_that_is_barely_definite_is_proved_and_its_neighbour_is_not():
    def turning(size):
        return obligation_of([[1, size * sympy.sin(3 * x * y)], [0, 1]])

    certificate = cell_certificate(turning(R(9999, 10000)), lambda: None)
    assert shortfall(turning(R(9999, 10000)), certificate) == 0
    assert shortfall(turning(R(10001, 10000)), certificate) > 0
    with pytest.raises(BadCellError, match="the matrix fails near x = "):
        cell_certificate(turning(R(10001, 10000)), lambda: None)


@pytest.mark.parametrize(
    "trap",
    [
        1 - R(101, 100) * sympy.exp(-(((x - R(3141, 10000)) * 10**6) ** 2)),
        1 - R(101, 100) / (1 + ((x - R(1, 3)) * 10**7) ** 2),
        (x - R(1, 7)) ** 2 - R(1, 10**14),
        1 + R(101, 100) * sympy.sin(2**30 * sympy.pi * x),  # 1 at every corner of a cell
        (x - R(1, 3)) ** -2,
    ],
    ids=["bump", "peak", "dip", "aliased", "pole"],
)
def test_no_trap_is_too_narrow(trap):
    obligation = obligation_of([[trap]])
    with pytest.raises(BadCellError):
        cell_certificate(obligation, lambda: None)
    for depth in (0, 3, 7):
        assert shortfall(obligation, {"degree": 6, "cuts": even_cuts(depth)}) > 0


def test_an_angle_with_no_range_is_covered_all_the_way_round():
    def dipping_at(place):
        return obligation_of([[R(999, 1000) - sympy.cos(x - place)]], {x: None})

    for place in (3, -3, R(314, 100)):
        with pytest.raises(BadCellError):
            cell_certificate(dipping_at(place), lambda: None)
    slower = obligation_of([[R(1, 2) + sympy.cos(x / 4)]], {x: None})
    with pytest.raises(BadCellError):
        cell_certificate(slower, lambda: None)
    growing = obligation_of([[100 - x**2]], {x: None})
    assert shortfall(growing, {"degree": 4, "cuts": [LEAF]}) > 0


@pytest.mark.parametrize("cuts", [[], [0], [0, LEAF], [LEAF, LEAF], [1, LEAF, LEAF], [-2]])
def test_cuts_that_are_no_whole_tree_prove_nothing(cuts):
    obligation = obligation_of([[2 + x]])
    assert shortfall(obligation, {"degree": 4, "cuts": [0, LEAF, LEAF]}) == 0
    assert shortfall(obligation, {"degree": 4, "cuts": cuts}) > 0


def test_cuts_that_are_no_numbers_are_named():
    with pytest.raises(InputError, match="cuts: expected 1 whole number"):
        shortfall(obligation_of([[2 + x]]), {"degree": 4, "cuts": ["x"]})
