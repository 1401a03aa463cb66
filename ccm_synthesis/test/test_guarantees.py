import json
import math
from fractions import Fraction

import pytest
import yaml

from ccm_core import Design
from ccm_core.internal import DesignData, content_of
from ccm_model.internal import parse_with_files
from ccm_synthesis import Model, export, synthesize, verify
from support.models import fleet
from support.released import ROOT
from support.trials import run_trials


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
    assert not verify(Design(DesignData.from_text(json.dumps(document), "d"))).certified


def test_a_state_that_a_disturbance_hardly_moves_gets_a_narrow_tube_of_its_own():
    dynamics = {"x": "v", "v": "a + wind - 0.1*v^3", "y": "w", "w": "b + 0.02*sin(x)"}
    keys = {"region": {"v": [-2, 2]}, "input_limits": {"a": [-4, 4], "b": [-4, 4]}}
    design = synthesize(fleet(dynamics, inputs="ab", disturbances={"wind": 0.5}, **keys))
    fractions = run_trials(content_of(design), 10, 10).tube_fractions
    assert max(fractions.values()) <= 1
    assert min(fractions["x"], fractions["y"]) > 0.4
    document = json.loads(content_of(design).to_text())
    for term in document["proof"]["state_tubes"][0]["W"][0]:
        term[3] = float(Fraction(term[3])) / 2
    assert not verify(Design(DesignData.from_text(json.dumps(document), "d"))).certified


def test_under_weak_coupling_the_tube_does_not_grow_with_the_fleet():
    dynamics = {"x": "-x + d + 0.2*neighbour_sum(other.x)"}
    design = synthesize(
        fleet(dynamics, count=200, topology="ring", inputs=[], disturbances={"d": 1})
    )
    assert 1 / 0.6 <= verify(design).tubes["robot7"]["x"] <= 1.05 / 0.6


def with_reference(design, reference, count=1, files=None):
    """The same proof for another reference, and for any number of uncoupled agents."""
    document = json.loads(content_of(design).to_text())
    keys = yaml.safe_load(document["model"]["text"])
    keys["fleet"] |= {"reference": reference, "count": count}
    document["model"] = {"text": yaml.safe_dump(keys), "files": files or {}}
    document["agents"] = {
        name: {"law": 0, "neighbours": list(agent.neighbours)}
        for name, agent in parse_with_files(
            document["model"]["text"], "m", files or {}
        ).agents.items()
    }
    return Design(DesignData.from_text(json.dumps(document), "d"))


@pytest.fixture(scope="module")
def centred():
    """x' = -x + u needs no feedback, so the energy is what the region and a saturated u* allow."""
    return synthesize(fleet({"x": "-x + u"}, region={"x": [-1, 1]}, input_limits={"u": [-3, 3]}))


WAVE = "t,x\n" + "".join(f"{t / 4},{0.9 * math.sin(t / 8):.9f}\n" for t in range(81))


@pytest.mark.parametrize(
    ("reference", "room", "span"),
    [
        ({"initial": {"x": 0.95}, "inputs": {"u": 0.95}}, 0.05, None),
        ({"states": {"x": -0.95}}, 0.05, None),
        ({"states": {"x": "0.9*sin(t/100)"}}, 0.1, 600),
        ({"states": {"x": "0.9*sin(2.5*t)"}}, 0.1, 600),
        ({"inputs": {"u": 0.8}}, 0.2, 600),
        ({"inputs": {"u": "sin(t) + cos(t)"}}, 0, 600),
        ({"states": {"x": "0.5*sqrt(1 - t/45)"}}, 0.5, 30),
        ({"states": {"x": "0.1*exp(-((t - 7.013)/0.004)^2)"}}, 0, 60),
        ("wave.csv", 0.1, 20),
    ],
)
def test_the_largest_initial_energy_fits_the_whole_reference(centred, reference, room, span):
    files = {"wave.csv": WAVE} if reference == "wave.csv" else {}
    verdict = verify(with_reference(centred, reference, files=files))
    w = float(export(centred)["agents"]["robot1"]["W"][0][0])
    assert verdict.max_initial_energy == pytest.approx(room**2 / w, rel=0.01, abs=1e-12)
    assert verdict.max_initial_energy <= room**2 / w + 1e-12
    assert verdict.reference_span == span


def test_a_reference_near_the_edge_leaves_little_energy():
    design = synthesize(ROOT / "test" / "data" / "verdicts" / "near_the_edge.yaml")
    w = float(export(design)["agents"]["m"]["W"][0][0])
    farthest = (verify(design).max_initial_energy * w) ** 0.5
    gain = -float(export(design)["agents"]["m"]["Y"]["m"][0][0]) / w
    assert 0.048 <= gain * farthest <= 0.05


@pytest.mark.parametrize("formula", ["log(t - 1)", "1/t", "exp(exp(10*t))"])
@pytest.mark.parametrize("key", ["states", "inputs"])
def test_a_reference_that_is_no_solution_gets_no_figure(centred, key, formula):
    verdict = verify(with_reference(centred, {key: {"x" if key == "states" else "u": formula}}))
    assert (verdict.certified, verdict.max_initial_energy) == (True, None)
    assert "nothing is claimed" in verdict.warnings[0]


def test_the_tubes_that_fit_worst_are_listed_with_their_time():
    keys = {"disturbances": {"d": 0.3}, "region": {"x": [-1, 1]}}
    design = synthesize(fleet({"x": "-x + u + d"}, count=15, **keys))
    wave = {"states": {"x": "(0.93 + i/300)*sin(t/2)"}}
    warnings = verify(with_reference(design, wave, count=15)).warnings
    assert [line.split()[3] for line in warnings[:12]] == [f"robot{k}.x," for k in range(15, 3, -1)]
    assert "which leaves 0.02 at t = " in warnings[0]
    assert warnings[12:] == ("and 3 more, none worse",)


def test_the_gains_are_shaped_for_the_room_that_the_reference_leaves():
    keys = {"disturbances": {"d": 0.3}, "region": {"x": [-1, 1]}, "input_limits": {"u": [-9, 9]}}
    near = {"reference": {"states": {"x": 0.95}}}
    verdict = verify(synthesize(fleet({"x": "-x + u + d"}, fleet=near, **keys)))
    assert verdict.tubes["robot1"]["x"] <= 0.05
    assert not verdict.warnings
