from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ccm_core.internal import Bytecode, Equations, Field
from ccm_proof._equations import _formulas, _is_exactly, equations_of, states_the_dynamics
from ccm_synthesis.internal import network_in
from support.models import fleet

DYNAMICS = {
    "x": "2*v*(x + v) - exp(1)*tanh(x)/pi + sqrt(k)*atan(v) + abs(v)*v + d",
    "v": "u/(2 + cos(x)) + log(3 + x)*sin(x - v) + neighbour_sum(k*(other.x-x)^3*exp(-other.v^2))",
}
FUNCTIONS = {"atan": np.arctan, "pi": lambda: np.pi}


def kind_of(dynamics, **keys):
    return network_in(fleet(dynamics, count=2, **keys)).kinds[0]


@pytest.fixture(scope="module")
def kind():
    return kind_of(DYNAMICS, parameters={"k": 0.3}, disturbances={"d": 1}, region={"x": [-1, 1]})


def evaluate(program, *variables):
    return program.run(
        variables, float, lambda name, *xs: (FUNCTIONS.get(name) or getattr(np, name))(*xs)
    )


def test_the_programs_give_the_models_rates(kind):
    equations, (x, v, u, total) = equations_of(kind), (0.3, -0.7, 1.1, 0.4)
    assert evaluate(equations.rates, x, v, u, total) == pytest.approx(
        [
            2 * v * (x + v) - np.e * np.tanh(x) / np.pi + 0.3**0.5 * np.arctan(v) - v**2,
            u / (2 + np.cos(x)) + np.log(3 + x) * np.sin(x - v) + total,
        ]
    )
    assert equations.others == ("v", "x")
    summand = 0.3 * (0.9 - x) ** 3 * np.exp(-(0.2**2))
    assert evaluate(equations.summands, x, v, 0.2, 0.9) == pytest.approx([summand])
    assert [equations.reads_neighbours([row]) for row in (0, 1)] == [False, True]
    assert Equations.from_json(Field(equations.to_json(), "e"), 2, 1) == equations


def test_steps_in_another_order_are_accepted(kind):
    own = equations_of(kind)
    steps = [(n, b, a) if n in ("add", "multiply") else (n, a, b) for n, a, b in own.rates.steps]
    assert states_the_dynamics(replace(own, rates=replace(own.rates, steps=tuple(steps))), kind)
    assert _is_exactly(own.summands, _formulas(kind)[1])


def test_any_change_is_refused_however_small(kind):
    own = equations_of(kind)
    for name in ("rates", "summands"):
        program = getattr(own, name)
        for k in range(len(program.constants)):
            constants = tuple(c + Fraction(j == k, 10**40) for j, c in enumerate(program.constants))
            changed = replace(own, **{name: replace(program, constants=constants)})
            assert not states_the_dynamics(changed, kind)
    assert not states_the_dynamics(replace(own, others=("x", "v")), kind)


# Registers: x, u, then the constants. The model is x' = x (x + u).
PRODUCT = (("add", 0, 1), ("multiply", 0, 4))


@pytest.mark.parametrize(
    ("constants", "steps", "is_right"),
    [
        ((0, 0), (("multiply", 0, 0), ("multiply", 0, 1), ("add", 4, 5)), True),
        ((10**99, -(10**99)), (*PRODUCT, ("add", 5, 2), ("add", 6, 3)), False),
        ((10, 10**99), (("power", 2, 3), ("add", 0, 1), ("multiply", 0, 5)), False),
        ((0, 0), PRODUCT, True),
        (
            (0, 10**99),
            (*(("multiply", k, k) for k in range(3, 9)), *PRODUCT[:1], ("multiply", 0, 10)),
            False,
        ),
        (
            (0, 0),
            (*(("add", k, k) for k in range(3, 99)), *PRODUCT[:1], ("multiply", 0, 100)),
            False,
        ),
    ],
    ids=["expanded", "lost in doubles", "vast power", "plain", "vast product", "vast tree"],
)
def test_other_steps_must_be_exact_and_of_ordinary_size(constants, steps, is_right):
    kind = kind_of({"x": "x*(x + u)"})
    program = Bytecode(2, tuple(map(Fraction, constants)), steps, (3 + len(steps),))
    assert states_the_dynamics(replace(equations_of(kind), rates=program), kind) == is_right
