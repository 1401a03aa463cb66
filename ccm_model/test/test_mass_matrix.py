import numpy as np
import pytest
import sympy

from ccm_core import InputError
from ccm_model._evaluation.floats import evaluate
from ccm_model._symbols import symbol
from ccm_synthesis.internal import network_in
from support.models import fleet


def model(matrix, **keys):
    dynamics = {"q": "a", "a": "u - b", "b": "sin(q)"}
    keys = {"region": {"q": [-1, 2]}, "parameters": {"m": 2}} | keys
    return network_in(fleet(dynamics, mass_matrix=matrix, **keys))


@pytest.mark.parametrize("blocks", [(1,), (2,), (4,), (2, 3, 1)])
def test_the_rates_solve_the_matrix_in_the_order_of_its_keys(blocks):
    generator, size = np.random.default_rng(0), sum(blocks)
    owner = generator.permutation(np.repeat(range(len(blocks)), blocks))
    factors = generator.integers(1, 4, (size, size)) * (owner[:, None] == owner)
    q, u = sympy.symbols("q u")
    matrix = sympy.Matrix(size, size, lambda i, j: factors[i, j] * sympy.cos(q + i - 2 * j))
    matrix += 20 * sympy.eye(size)
    names = [f"v{k}" for k in range(size)]
    dynamics = {"q": "v0"} | {name: (k + 1) * u - q for k, name in enumerate(names)}
    rows = dict(zip(names[::-1], matrix.tolist(), strict=True))
    agent_type = network_in(fleet(dynamics, mass_matrix=rows)).types[0]
    point = {symbol(0, "q"): 0.7, symbol(0, "u"): 0.4}
    found = [evaluate(rate, point) for rate in agent_type.rates[:0:-1]]
    forces = 0.4 * np.arange(size, 0, -1) - 0.7
    np.testing.assert_allclose(found, np.linalg.solve(np.array(matrix.subs(q, 0.7), float), forces))
    powers = set().union(*(rate.atoms(sympy.Pow) for rate in agent_type.rates))
    assert len([power for power in powers if power.exp < 0]) == len(blocks)
    assert agent_type.is_affine


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0], [0, 1]], "expected `key: value`"),
        ({"c": [1]}, "unknown state 'c'"),
        ({"a": [1, 0], "b": [1]}, "b: expected a list with one entry for each of a, b"),
        ({"a": 2}, "a: expected a list"),
        ({"a": [[1]]}, "a: expected a single value"),
        ({"a": ["u"]}, "unknown symbol 'u'"),
        ({"a": ["other.q"]}, "has no meaning here"),
        ({"a": ["2 + abs(q)"]}, "a: abs leaves a kink"),
        ({"a": [1, 2], "b": [2, 4]}, "matrix of a, b is singular$"),
        ({"a": ["m - 2"]}, "matrix of a is singular$"),
        ({"a": [1, "q"], "b": ["q", "m"]}, r"a, b is singular at q = 1\.414;"),
        ({"a": [1, "cos(q)"], "b": ["cos(q)", 1]}, "singular at q = 0;"),
        ({"a": ["(q - 0.3)^2 + (b - 1)^2"]}, r"singular at q = 0\.3, b = 1;"),
        ({"a": ["1 + q"]}, "singular at q = -1;"),
        ({"a": ["2 + sqrt(q)"]}, "has no value at q = -"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_place(matrix, cause):
    with pytest.raises(InputError, match=rf"^the model:\d+: types\.t\.mass_matrix.*{cause}"):
        model(matrix)


def test_a_matrix_that_is_only_small_is_taken():
    model(
        {
            "a": ["1e-12*(q^2 - q + 0.2501)"],
        },
        region={"q": [-1, 1]},
    )
    model({"a": ["exp(-20*q)"]})


def test_too_many_coupled_rows_are_refused():
    names = [f"v{k}" for k in range(7)]
    rows = dict(zip(names, np.eye(7) + 1, strict=True))
    with pytest.raises(InputError, match="couples 7 rows, over the limit"):
        network_in(fleet(dict.fromkeys(names, "u"), mass_matrix=rows))
