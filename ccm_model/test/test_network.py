import numpy as np
import pytest
import sympy

from ccm_core import InputError
from ccm_model._evaluation.floats import evaluate
from ccm_model._symbols import move, symbol
from ccm_synthesis.internal import network_in
from support.models import fleet

KEYS = {"input_limits": {"u": [1, 2]}, "disturbances": {"d": 1}}


@pytest.mark.parametrize(
    ("rate", "is_affine"),
    [
        ("(x*u + d + neighbour_sum(other.x - x))/(2 + x^2)", True),
        ("(x*u + d + 1 + tanh(neighbour_sum(other.x)))/(2 + x^2)", True),
        ("(x/u + d + neighbour_sum(other.x - x))/(2 + x^2)", False),
        ("(log(u) + x*d + x*cos(neighbour_sum(other.x)))/(2 + x^2)", False),
    ],
)
def test_own_rates_and_coupling_add_up_to_the_whole(rate, is_affine):
    agent_type = network_in(fleet({"x": rate}, count=3, **KEYS)).types[0]
    assert agent_type.is_affine == is_affine
    ((total, summand),) = agent_type.sums.items()
    whole = agent_type.rates[0].xreplace({total: summand + move(summand, (0, 2))})
    own, coupling = agent_type.own_rates[0], agent_type.coupling((1, 2))[0]
    assert own.free_symbols == {symbol(0, name) for name in "xud"}
    assert coupling.free_symbols == {symbol(slot, "x") for slot in range(3)}
    values = np.random.default_rng(0).uniform(1, 2, (5, 9))
    point = dict(zip(sympy.ordered(whole.free_symbols), values, strict=True))
    np.testing.assert_allclose(evaluate(own + coupling, point), evaluate(whole, point))


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("u*w", "not affine in the input w, so it needs a range under `input_limits`"),
        ("u + d^2", "not affine in the disturbance d"),
        ("u*d", "not affine in the disturbance d"),
        ("sin(u + neighbour_sum(other.x))", "own states only"),
        ("u^2 + neighbour_sum(u)", "cannot stand inside neighbour_sum"),
        ("u^2 + d*neighbour_sum(x)", "own states only"),
    ],
)
def test_what_no_proof_can_take_is_refused(rate, cause):
    with pytest.raises(InputError, match=rf"dynamics\.x: .*{cause}"):
        fleet({"x": rate}, inputs=("u", "w"), count=2, **KEYS)


def test_the_lag_of_a_command_that_is_not_affine_is_taken_between_its_limits():
    drive = {"odometry": {"linear_x": "v"}, "cmd_vel": {"linear_x": "u"}}
    kind = network_in(fleet({"v": "u^2 - v"}, input_limits={"u": [0, 4]}, **drive)).kinds[0]
    assert kind.channels["linear_x"].lag == pytest.approx(1 / 4)
