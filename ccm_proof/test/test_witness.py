"""A witness that no metric exists counts only within every premise of the model."""

from fractions import Fraction

import pytest
import sympy

from ccm_model.internal import parse_with_files
from ccm_proof._witness import Witness, slow_decay

MODEL = """
rate: 1
types:
  t:
    states: [x, y]
    inputs: [u]
    dynamics: {x: neighbour_sum(other.y - y)*x, y: u - 1}
    region: {y: [-3, 3]}
    relative_region: {y: [-1, 1]}
    input_limits: {u: [0, MOST]}
fleet: {type: t, count: 3, topology: path}
"""


def decay(ys, x=0, most=2, rate=1):
    network = parse_with_files(MODEL.replace("MOST", str(most)), "model", {})
    states = {f"robot{k}": [sympy.S(x), sympy.Rational(y)] for k, y in enumerate(ys, 1)}
    found = slow_decay(network, Witness("robot1", states, [sympy.S.One]), Fraction(rate))
    return found and found[0]


def test_a_slow_mode_at_rest_is_a_witness():
    assert decay(["0", "-1/2", "0"]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("ys", "options"),
    [
        (["0", "-1/2", "0"], {"rate": 0.4}),  # the mode is fast enough
        (["0", "-1/2", "0"], {"most": 0.9}),  # no input holds it there
        (["3", "7/2", "3"], {}),  # a neighbour is outside its region
        (["0", "3/2", "1"], {}),  # or outside the relative region
        (["0", "1/2", "2"], {}),  # two others are too far apart
        (["0", "1/2"], {}),  # or nothing shows that they can be near
    ],
)
def test_a_point_that_breaks_a_premise_is_none(ys, options):
    assert decay(ys, **options) is None
