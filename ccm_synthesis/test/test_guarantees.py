import json
from fractions import Fraction

import pytest

from ccm_core import Design
from ccm_core.internal import Content
from ccm_synthesis import Model, export, synthesize, verify
from support.models import fleet


def feedback_gain(design):
    agent = export(design)["agents"]["robot1"]
    return -float(agent["Y"]["robot1"][0][0]) / float(agent["W"][0][0]) if agent["Y"] else 0.0


@pytest.mark.parametrize(
    ("pole", "inputs", "rate", "minimise"),
    [(2, [], 0.5, False), (1, ["u"], 2, False), (-1, ["u"], 0.5, False), (1, ["u"], 2, True)],
)
def test_the_tube_of_a_scalar_linear_system_is_within_5_per_cent_of_exact(
    pole, inputs, rate, minimise
):
    dynamics = {"x": " + ".join([f"-({pole})*x", "3*d", *inputs])}
    design = synthesize(
        fleet(dynamics, rate, inputs=inputs, disturbances={"d": 0.2}), minimise_tube=minimise
    )
    exact = 0.6 / (pole + feedback_gain(design))
    assert exact <= verify(design).tubes["robot1"]["x"] <= 1.05 * exact
    assert (exact < 0.02) == minimise


def test_the_largest_initial_energy_of_a_scalar_system_is_where_its_input_saturates():
    design = synthesize(fleet({"x": "x + u"}, input_limits={"u": [-2, 5]}))
    w = float(export(design)["agents"]["robot1"]["W"][0][0])
    farthest = (verify(design).max_initial_energy * w) ** 0.5
    assert 1.98 <= feedback_gain(design) * farthest <= 2
    assert feedback_gain(design) == pytest.approx(1.5, rel=0.01)


def test_a_tube_that_does_not_fit_the_region_is_reported():
    verdict = verify(
        synthesize(fleet({"x": "-x + d"}, inputs=[], disturbances={"d": 2}, region={"x": [-1, 5]}))
    )
    assert verdict.certified
    assert "the tube of robot1.x, 2, does not fit" in verdict.warnings[0]


def test_a_disturbance_widens_only_the_tubes_that_it_can_reach():
    calm = {"states": ["x"], "dynamics": {"x": "-x + neighbour_sum(other.x)/4"}}
    windy = {
        "states": ["x"],
        "disturbances": {"d": 1},
        "dynamics": {"x": "-x + d + neighbour_sum(other.x)/4"},
    }
    agents = {
        "a": {"type": "calm"},
        "b": {"type": "windy", "neighbours": ["a"]},
        "c": {"type": "calm", "neighbours": ["b"]},
    }
    tubes = verify(
        synthesize(Model(rate=0.5, types={"calm": calm, "windy": windy}, agents=agents))
    ).tubes
    assert tubes["a"]["x"] == 0
    assert tubes["b"]["x"] >= 1
    assert tubes["c"]["x"] >= 0.25


@pytest.mark.parametrize(
    ("prefix", "factor"),
    [("reach", 0.8), ("effort", 0.8), ("rejection", 1.3), ("tube rate", 1.3), ("spread", 0.8)],
)
def test_a_bound_that_is_claimed_too_tight_fails_the_proof(saved, prefix, factor):
    document = json.loads(saved("platoon_formation").read_text())
    bounds = document["proof"]["bounds"]
    name = next(name for name in bounds if name.startswith(prefix))
    bounds[name] = float(Fraction(bounds[name])) * factor
    assert not verify(Design(Content.from_text(json.dumps(document), "d"))).certified


def test_under_weak_coupling_the_tube_does_not_grow_with_the_fleet():
    dynamics = {"x": "-x + d + 0.2*neighbour_sum(other.x)"}
    design = synthesize(
        fleet(dynamics, count=200, topology="ring", inputs=[], disturbances={"d": 1})
    )
    assert 1 / 0.6 <= verify(design).tubes["robot7"]["x"] <= 1.05 / 0.6
