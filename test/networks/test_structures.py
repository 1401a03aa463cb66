"""Each structure of a network is picked, proved and true, by an oracle and on the true plant."""

import json
from fractions import Fraction

import numpy as np
import pytest

from ccm_core import Design
from ccm_core.internal import Mode, content_of
from ccm_node_controller import Controller
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.commands import ccm
from support.crossing.audit import check_design
from support.crossing.networks import NETWORKS, network_model
from support.crossing.oracle import Plant
from support.models import largest_error
from support.networks import design_of, keys_of, run_with_silence

pytestmark = pytest.mark.lengthy
CASES = {
    "string": "cascade",
    "unicycle_followers": "cascade",
    "swing": "diffusive",
    "payload_linear": "group",
    "payload": "group",
    "pendulums": "sum-separable",
    "weighted_links": "sum-separable",
}


def structures(verdict):
    return {entry["structure"] for entry in verdict.robots}


@pytest.mark.parametrize(("case", "structure"), CASES.items())
def test_each_case_is_proved_as_typed_and_converges(case, structure):
    verdict, run = verify(design_of(case)), simulate(design_of(case))
    assert (verdict.certified, verdict.rate) == (True, keys_of(case)["rate"])
    assert structures(verdict) == {structure}
    assert run.passed
    assert largest_error(run) < largest_error(run, 0) / 50


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
@pytest.mark.parametrize("make", NETWORKS)
def test_what_is_certified_of_a_generated_network_is_true(make, seed, tmp_path):
    keys = network_model(make, seed)
    synthesize(Model(**keys)).save(path := tmp_path / "design.json")
    assert structures(verify(path)) == {NETWORKS[make]}
    assert any(check_design(keys, path, draw)["instants"] for draw in range(5))


def test_a_string_of_any_length_has_one_law_for_its_followers():
    keys = keys_of("string")
    keys["agents"] |= {f"c{k}": {"type": "car", "neighbours": [f"c{k - 1}"]} for k in range(16, 64)}
    for design in (Design.load(design_of("string")), synthesize(Model(**keys))):
        assert len(content_of(design).laws) == 2
        assert 1 <= verify(design).string_gain <= 1.02
    assert "string gain 1.0" in ccm("verify", design_of("string")).stdout


@pytest.mark.parametrize("speed", [-9, 0, 9])
def test_the_string_gain_bounds_the_frequency_response_of_the_real_controller(speed):
    plant, design = Plant(keys_of("string")), Design.load(design_of("string"))
    ahead, own = plant.states["c1"], plant.states["c2"]
    x, idle = np.tile([0, speed, 0], 16)[1:].astype(float), np.zeros(16)
    a, b = plant.linearised(x, idle)
    controller, wanted = Controller(design, "c2"), {"c1": x[ahead], "c2": x[own]}

    def gains(name):
        moved = (wanted | {name: wanted[name] + step} for step in 1e-6 * np.eye(3))
        return np.array([controller.step(states, wanted, [0]) for states in moved]).T / 1e-6

    b = b[own, plant.inputs["c2"]]
    loop, drive = a[own, own] + b @ gains("c2"), a[own, ahead] + b @ gains("c1")
    assert not drive[:, [0, 2]].round(6).any()
    turns = np.geomspace(1e-3, 100, 400)
    peak = max(abs(np.linalg.solve(1j * w * np.eye(3) - loop, drive[:, 1])[1]) for w in turns)
    assert 0.99 < peak <= verify(design).string_gain


def test_spacing_errors_shrink_along_the_string():
    _, *cars = simulate(design_of("string"), 40).agents.values()
    peaks = [np.abs(car.states[:, 0]).max() for car in cars]
    assert peaks == sorted(peaks, reverse=True)
    assert peaks[0] < 0.2


def test_a_load_is_proved_far_above_the_rate_of_any_separable_metric():
    assert verify(synthesize(Model(**keys_of("payload_linear")), rate=0.9)).rate == 0.9


def test_a_robot_of_a_group_hears_only_its_neighbour_which_relays_the_rest():
    content = content_of(Design.load(design_of("payload_linear")))
    assert set(content.share("left").subscribed) == {"load"}
    assert set(content.share("load").relays) == {"left", "right"}
    text = ccm("verify", design_of("payload_linear")).stdout
    assert "left gets the state of right through load" in text


def test_a_region_that_was_narrowed_for_a_group_is_warned_of():
    result = ccm("verify", design_of("payload"))
    assert "no metric was found on the whole relative_region of left" in result.stderr


@pytest.mark.parametrize("silent", ["load", "right"])
def test_a_group_claims_nothing_without_a_member_and_converges_once_that_is_back(solved, silent):
    run = run_with_silence(solved("payload", "auto"), 16, {silent}, 1, 3)
    left = run.agents["left"]
    assert Mode.TRACKING not in left.modes[(run.times > 2) & (run.times < 3)]
    assert np.abs(left.states - left.references)[:, :2].max() < 0.5
    assert (left.modes[-1], largest_error(run) < 1e-3) == (Mode.TRACKING, True)


@pytest.mark.parametrize("count", [8, 24, 3000])
def test_agents_that_differ_within_a_range_share_one_proof_of_the_period(count):
    keys = keys_of("pendulums")
    keys["fleet"]["count"] = count
    design = synthesize(Model(**keys))
    (entry,) = verify(design).robots
    assert (len(content_of(design).laws), verify(design).sampled_rate) == (1, 0.5)
    assert entry["parameters"]["l"] == pytest.approx([0.8, 1.2])


def test_a_complete_graph_links_every_pair():
    keys = keys_of("pendulums")
    keys["fleet"] |= {"count": 6, "topology": "complete"}
    design = synthesize(Model(**keys))
    assert {len(member.neighbours) for member in content_of(design).members.values()} == {5}
    assert largest_error(simulate(design)) < 0.01


def test_each_link_pulls_with_its_own_value():
    run = simulate(design_of("weighted_links"), 0.002, period=0.001)
    for name, strength in (("b", 2), ("c", 0.5)):
        track = run.agents[name]
        pull = track.states[1, 1] / 0.001 - track.inputs[0, 0]
        assert pull == pytest.approx(strength * np.sin(1), rel=0.02)


def test_separate_networks_in_one_model_each_get_their_structure():
    grid, load = keys_of("swing"), keys_of("payload_linear")
    load["types"]["crate"] = load["types"].pop("load")
    load["agents"]["load"]["type"] = "crate"
    keys = grid | {key: grid[key] | load[key] for key in ("types", "agents")}
    design = synthesize(Model(**keys), rate=0.3)
    assert structures(verify(design)) == {"diffusive", "group"}
    assert largest_error(simulate(design)) < 0.01


def test_gains_use_the_input_limits_and_neighbours_give_way():
    design, rest = Design.load(design_of("spacing", "neighbour")), [0, 0]
    wanted = dict.fromkeys(("robot1", "robot2", "robot3"), rest)
    controller = Controller(design, "robot2")
    assert -0.9 < controller.step(wanted | {"robot2": [0.2, 0]}, wanted, [0])[0] < -0.1
    assert controller.step(wanted | {"robot1": [0.2, 0]}, wanted, [0])[0] > 0.01


def _scale(entries, factor):
    for entry in entries:
        entry[-1] = float(Fraction(entry[-1])) * factor


def _double_a_gain_of_the_proof(data):
    _scale(data["proof"]["matrices"][next(n for n in data["proof"]["matrices"] if "gain" in n)], 2)


@pytest.mark.parametrize(
    ("case", "change", "problem"),
    [
        ("string", lambda d: d["proof"]["bounds"].update({"string gain": 0.99}), "inequality"),
        ("string", lambda d: d["proof"]["bounds"].update({"rate gain": 0.5}), ""),
        ("string", lambda d: _scale(d["links"][0]["Y"], 2), "not those proved"),
        ("string", _double_a_gain_of_the_proof, ""),
        ("string", lambda d: d["agents"]["c5"].update(amplification=1.0), "amplification of c5"),
        ("swing", lambda d: d["proof"].update(structure="max-separable"), ""),
        ("swing", lambda d: d["proof"].pop("structure"), ""),
        ("payload_linear", lambda d: _scale(d["links"][0]["Y"], 0.5), "not those proved"),
        ("payload_linear", lambda d: _scale(d["proof"]["matrices"]["cross 0,2"], 0.5), ""),
        ("payload_linear", lambda d: d["agents"]["left"].pop("relayed"), "relayed of left"),
        ("pendulums", lambda d: d["agents"]["robot1"]["parameters"].update(l=1.0), "parameters"),
        ("rendezvous", lambda d: d["proof"]["bounds"].update({"least eigenvalue": 0.9}), "spectr"),
        ("rendezvous", lambda d: _scale(d["laws"][0]["Y"], 0.2), "agreement"),
        ("rendezvous", lambda d: d["agents"]["robot1"].pop("guidance"), "guidance of robot1"),
    ],
)
def test_a_design_that_was_changed_is_not_certified(case, change, problem, tmp_path):
    change(data := json.loads(design_of(case).read_text()))
    (tmp_path / "changed.json").write_text(json.dumps(data))
    verdict = verify(tmp_path / "changed.json")
    assert not verdict.certified
    assert problem in verdict.problem
