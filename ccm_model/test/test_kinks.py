from fractions import Fraction

import numpy as np
import pytest
import sympy

from ccm_core import InputError
from ccm_model._absolute_value import Magnitude, Sign
from ccm_model._evaluation import intervals
from ccm_model._evaluation.exact import rational_value
from ccm_model._evaluation.floats import evaluate
from ccm_model._evaluation.integrator import Integrator
from ccm_model._symbols import symbol
from ccm_planning.internal import references_of
from ccm_synthesis.internal import network_in
from support.models import fleet

v, w, p, u = (symbol(0, name) for name in "vwpu")
REGION = {"v": [-1, 1], "w": [-1, 1], "p": [1, 2]}


def model(rate, count=1, **keys):
    keys = {"region": REGION, "parameters": {"k": -2, "zero": 0, "one": 1}} | keys
    return network_in(fleet({"v": rate, "w": "u", "p": "0"}, count=count, **keys))


def largest_jump(expression, variable, point):
    """Of the slope between neighbouring points, along a line through the region."""
    line = np.linspace(-1, 1, 4001)
    values = evaluate(expression, point | {variable: line}) + 0 * line
    return np.abs(np.diff(values, 2)).max() / (line[1] - line[0])


@pytest.mark.parametrize(
    "rate",
    [
        "-abs(v)*v",
        "abs(v)^3",
        "abs(v)^1.5",
        "v*abs(v)^0.852",
        "(w - v)*sqrt(abs(w - v))",
        "abs(k)*v",
        "abs(p - 0.5)*v",
        "abs(p^2 - p + 0.3)",
        "abs(k*v - w)*(w - k*v)*p",
        "abs(v - w)*v - abs(w - v)*w",
        "abs(v*p)*sin(v)",
        "abs(v*w)*v*w",
        "abs(v*cos(w) - 0.3)*(v*cos(w) - 0.3)/p",
        "(v + abs(v))^2",
        "abs(abs(v)*v - w)^2",
        "abs(v)*v/(1 + v^2) + zero*abs(w)",
    ],
)
def test_a_differentiable_abs_is_read_and_its_derivative_is_right_at_the_kink_too(rate):
    kind = model(rate).kinds[0]
    expression = kind.type.rates[0].xreplace(kind.values(0))
    grid = np.meshgrid(np.linspace(-1, 1, 11), np.linspace(-1, 1, 11), [1.0, 1.7])
    point = dict(zip((v, w, p), grid, strict=True))
    for variable in (v, w, p):
        ahead, behind = (
            evaluate(expression, point | {variable: point[variable] + h}) for h in (1e-8, -1e-8)
        )
        slope = evaluate(expression.diff(variable), point)
        np.testing.assert_allclose(slope, (ahead - behind) / 2e-8, atol=1e-3)


@pytest.mark.parametrize(
    "rate",
    [
        "abs(v)",
        "v/abs(v)",
        "v^2/abs(v)",
        "abs(v)*w",
        "abs(v)*abs(w)",
        "abs(v*w)*v",
        "sqrt(abs(v))",
        "abs(v)^one",
        "abs(v)*(v + 1e-30)",
        "abs(p - 1.000000001)",
        "abs((v - 0.3)^2 - 1e-20)",
        "abs(v)*v/(v + zero)",
        "abs(v)*v/sin(v)",
        "v*abs(v)^0.5/abs(v)^(1.5*one)",
        "abs(abs(v) - 0.5)*(abs(v) - 0.5)",
        "abs(sin(4*v))*v",
        "neighbour_sum(abs(other.v - v))",
        "neighbour_sum(abs(other.v)*v)",
        "neighbour_sum(abs(v)*v*other.p)/v",
        "abs(v)*v/neighbour_sum(v)",
        "abs(neighbour_sum(other.p - p))",
    ],
)
def test_a_kink_or_a_jump_is_refused_with_its_place(rate):
    with pytest.raises(InputError, match=r"types\.t\.dynamics\.v: abs leaves a kink or a jump"):
        model(rate, count=2)


def test_no_random_expression_with_a_kink_is_accepted():
    generator, accepted = np.random.default_rng(1), 0
    parts = ["v", "w", "(v - w)", "(v + 0.5)", "(v*w)", "sin(v)", "(w + 2)", "(v^2 - 0.25)"]
    for _ in range(120):
        first, second, third = generator.choice(parts, 3)
        factor = generator.choice([first, second, f"abs({second})", f"({first} + {third})"])
        try:
            expression = model(f"abs({first})*{factor}").types[0].rates[0]
        except InputError:
            continue
        accepted += 1
        assert largest_jump(expression, v, {w: 0.37}) < 0.02, expression
        assert largest_jump(expression, w, {v: -0.61}) < 0.02, expression
    assert 30 < accepted < 90
    assert largest_jump(Magnitude(v) * w, v, {w: 0.37}) > 0.3


def test_the_sign_is_judged_for_each_agents_numbers_and_each_neighbours_range():
    with pytest.raises(InputError, match=r"where 'p - 3/2' is zero"):
        model("abs(p + k)", count=2, fleet={"parameters": {"k": [0, -1.5]}})
    model("neighbour_sum(abs(other.p) + abs(other.v - v)*(other.v - v))", count=2)
    near = "neighbour_sum(abs(other.v - v + 0.5))"
    model(near, count=2, relative_region={"v": [-0.4, 0.4]})
    with pytest.raises(InputError, match="kink"):
        model(near, count=2, relative_region={"v": [-0.6, 0.6]})


def test_inputs_and_errors_follow_the_same_rule():
    model("u*abs(u)", input_limits={"u": [-1, 1]})
    model("abs(u)", input_limits={"u": [1, 2]})
    with pytest.raises(InputError, match="kink"):
        model("abs(u)", input_limits={"u": [-1, 1]})
    model("d", disturbances={"d": 1}, errors={"e": "abs(v)*v"})
    with pytest.raises(InputError, match=r"errors\.gap: abs leaves a kink .*other\.v"):
        model("d", count=2, disturbances={"d": 1}, errors={"gap": "abs(other.v - v)"})


def test_abs_is_still_a_name_and_comes_from_sympy_too():
    named = network_in(fleet({"abs": "-abs*abs(abs) + u"})).types[0].rates[0]
    assert named == u - symbol(0, "abs") * Magnitude(symbol(0, "abs"))
    speed = sympy.Symbol("v")
    assert model(sympy.Abs(speed) * speed).types[0].rates[0] == Magnitude(v) * v


def test_every_evaluator_agrees():
    expression = Magnitude(v - 1) + 10 * Sign(v)
    for value, expected in ((-2, -7), (0, 1), (3, 12)):
        assert expression.xreplace({v: sympy.Integer(value)}) == expected
        assert evaluate(expression, {v: float(value)}) == expected
        assert rational_value(expression, {v: Fraction(value)}) == expected
        box = {v: intervals.interval(Fraction(value))}
        assert intervals.ends(intervals.evaluate(expression, box)) == (expected, expected)
    box = {v: intervals.interval(Fraction(-2), Fraction(3))}
    assert intervals.ends(intervals.evaluate(Magnitude(v), box)) == (0, 3)
    assert intervals.ends(intervals.evaluate(Sign(v), box)) == (-1, 1)
    assert Magnitude(3 - sympy.pi) == sympy.pi - 3


def test_drag_is_integrated_and_completed():
    integrator = Integrator(model("-abs(v)*v", fleet={"initial": {"v": -1}}))
    integrator.advance(3.0)
    assert integrator.states[0] == pytest.approx(-1 / 4)
    integrator = Integrator(model("-v*abs(v)^0.5", fleet={"initial": {"v": -1}}))
    integrator.advance(2.0)
    assert integrator.states[0] == pytest.approx(-1 / 4)
    given = {"reference": {"states": {"v": "sin(t)"}}}
    references = references_of(network_in(fleet({"v": "u - abs(v)*v"}, fleet=given)), 10)
    assert references.at(4.0)[1][0] == pytest.approx(np.cos(4) - np.sin(4) ** 2, abs=1e-6)
