"""Models that cross features with one another, and what is right for each."""

import json
import math
import re

import numpy as np
import pytest
import yaml

from ccm_core import Design, NoCertificateError
from ccm_node_controller import Controller
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.commands import ccm
from support.crossing.audit import advised
from support.designs import solved_once
from support.models import fleet, largest_error

pytestmark = pytest.mark.lengthy


@pytest.fixture
def design(claims):
    return lambda name: solved_once(f"claims_{name}", claims / f"{name}.yaml", "auto")


def refusal(model, **options):
    with pytest.raises(NoCertificateError) as caught:
        synthesize(model, **options)
    return caught.value


def test_a_rate_that_is_a_bare_input_is_inverted(design):
    run = simulate(design("bare_input"))
    assert run.passed
    assert largest_error(run) < 0.01


def test_a_design_that_reads_a_neighbours_parameter_opens(design):
    assert simulate(design("neighbours_parameter")).passed


def test_a_neighbours_parameter_reaches_the_robot_that_cancels_it(claims, tmp_path):
    keys = yaml.safe_load((claims / "neighbours_parameter.yaml").read_text())
    keys["fleet"]["parameters"], dynamics = {"k": "i"}, keys["types"]["a"]["dynamics"]
    dynamics["v"] += " + u*cos(x)/2"
    synthesize(Model(**keys)).save(path := tmp_path / "design.json")
    design, rest = Design.load(path), {"robot1": [0, 0], "robot2": [0, 0]}
    u = Controller(design, "robot1").step(rest | {"robot2": [0.5, 0]}, rest, [0])
    assert u[0] == pytest.approx(-2 * math.sin(0.5) / 1.5)
    data = json.loads(path.read_text())
    data["laws"][1]["parameters"]["k"] = 1.0
    path.write_text(json.dumps(data))
    assert "parameters of robot2 are not the model's" in verify(path).problem


def test_a_heading_is_not_wrapped_where_whole_turns_matter(design):
    run = simulate(design("wrapped_heading"), 40)
    assert np.abs(run.agents["a"].states[:, 1]).max() > math.pi
    assert run.passed
    assert largest_error(run) < 0.01


def test_the_step_in_which_a_heading_error_passes_half_a_turn_is_unproved():
    odometry = {"odometry": {"yaw": "q"}, "cmd_vel": {"angular_z": "u"}}
    controller, proved = Controller(synthesize(fleet({"q": "u"}, **odometry)), "robot1"), []
    for heading in (3.0, 3.1, 3.2, 3.3):
        controller.step({"robot1": [heading]}, {"robot1": [0]}, [0])
        proved.append(controller.report.proved)
    assert proved == [True, True, False, True]


def test_a_completed_reference_stays_in_the_region(design):
    run = simulate(design("completion_outside"), 4)
    track = run.agents["team"]
    assert np.abs(track.references[:, track.state_names.index("b1")] - 0.97).max() < 0.05
    assert largest_error(run) < 0.05


def test_states_that_are_no_positions_have_no_separation(design):
    assert "separation" not in ccm("simulate", design("platoon_separation")).stdout


def test_a_tube_that_leaves_the_relative_region_is_warned_of(design):
    result = ccm("verify", design("tube_past_relative_region"))
    assert "do not fit inside the relative region" in result.stderr


def test_a_point_outside_the_relative_region_is_no_witness(design):
    assert verify(design("false_none_exists")).robots[0]["structure"] == "diffusive"


@pytest.mark.parametrize(
    ("name", "least"),
    [pytest.param("advice_fails", 1, marks=pytest.mark.slow), ("engine_unbounded", 3)],
)
def test_advice_is_wide_and_works_as_pasted(claims, name, least):
    keys = yaml.safe_load((claims / f"{name}.yaml").read_text())
    pieces = list(advised(keys, str(refusal(claims / f"{name}.yaml"))))
    for changed, options in pieces:
        synthesize(Model(**changed), **options)
    (kind,) = pieces[-1][0]["types"].values()
    assert all(low <= -least and high >= least for low, high in kind["region"].values())


def test_each_base_has_its_own_overshoot_and_its_rate_at_the_plans_speed(design):
    verdict = json.loads(ccm("verify", design("mixed_bases"), "--json").stdout)
    overshoots = {entry["type"]: round(entry["overshoot"], 1) for entry in verdict["robots"]}
    assert overshoots == {"jackal": 8.8, "burger": 37.6, "mecanum": 3.2, "limo": 5.1}
    assert verdict["overshoot"] < 37.65
    assert verdict["plan_rates"]["jackal"]["rate"] == pytest.approx(0.003, abs=0.002)
    result = ccm("verify", design("mixed_bases"))
    assert re.match(r"certified: rate \S+ at the plan's speed", result.stdout)
    assert "the proved rate of jackal is only" in result.stderr


def test_verify_states_the_theorem_and_its_json_has_the_same(design):
    path = design("tube_past_relative_region")
    text, verdict = ccm("verify", path).stdout, json.loads(ccm("verify", path, "--json").stdout)
    (entry,) = verdict["robots"]
    assert entry["is_coupled"]
    assert (entry["relative_region"], entry["period"]) == ({"x": [-0.05, 0.05]}, 0.02)
    for line in (
        "rate: 0.5",
        f"overshoot: at most {entry['overshoot']:.4g}",
        "region: any x, v",
        "relative region: other.x - x in [-0.05, 0.05]",
        "input ranges: any u",
        "disturbances: d in [-2, 2]",
        "period: 0.02 s",
    ):
        assert f"    {line}" in text
    assumed, estimated = text.split("assumed:\n")[1].split("only estimated:\n")
    assert assumed.split("\n")[:-1] == [f"  {line}" for line in verdict["assumptions"]]
    assert verdict["estimates"] and all(line in estimated for line in verdict["estimates"])
