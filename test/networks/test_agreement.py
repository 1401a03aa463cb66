"""`consensus`: robots that agree on differences alone."""

from itertools import combinations

import numpy as np
import pytest

from ccm_core import NoCertificateError
from ccm_core.internal import Mode
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.networks import design_of, keys_of, run_with_silence

pytestmark = pytest.mark.lengthy


def states(run):
    """By time, robot and state."""
    return np.stack([track.states for track in run.agents.values()], axis=1)


def disagreement(run):
    return np.linalg.norm(states(run) - states(run).mean(axis=1, keepdims=True), axis=(1, 2))


def test_robots_meet_where_they_are_within_the_proved_envelope():
    verdict, run = verify(design_of("rendezvous")), simulate(design_of("rendezvous"))
    assert (verdict.robots[0]["structure"], verdict.sampled_rate) == ("consensus", 0.5)
    assert run.passed
    assert states(run)[-1, :, 0] == pytest.approx([13] * 5, abs=0.05)
    envelope = verdict.overshoot * disagreement(run)[0] * np.exp(-0.5 * run.times)
    assert (disagreement(run) <= envelope).all()


def test_the_inputs_do_not_depend_on_where_the_fleet_is():
    keys = keys_of("rendezvous")
    keys["fleet"]["initial"]["x"] = "-500 + i"
    here, there = (simulate(d, 2) for d in (design_of("rendezvous"), synthesize(Model(**keys))))
    for name, track in here.agents.items():
        np.testing.assert_allclose(there.agents[name].inputs, track.inputs, atol=1e-9)


@pytest.mark.parametrize("topology", ["path", "star", "complete"])
def test_other_graphs_agree_at_the_rate(topology):
    keys = keys_of("rendezvous")
    keys["fleet"]["topology"] = topology
    design = synthesize(Model(**keys))
    run = simulate(design)
    envelope = verify(design).overshoot * disagreement(run)[0] * np.exp(-0.5 * run.times)
    assert (disagreement(run) <= envelope).all()


def test_offsets_make_a_regular_pentagon(solved):
    places = states(simulate(solved("formation", "auto"), 20))[-1, :, :2]
    sides = sorted(np.linalg.norm(a - b) for a, b in combinations(places, 2))
    assert sides == pytest.approx([1.1756] * 5 + [1.9021] * 5, abs=1e-3)
    assert places.mean(axis=0) == pytest.approx([13, 4], abs=0.2)


def test_robots_gather_at_a_leader_that_hears_nobody():
    keys = keys_of("rendezvous")
    agrees = {"type": "r", "reference": {"consensus": True}}
    del keys["fleet"]
    keys["agents"] = {
        "lead": {"type": "r", "neighbours": [], "initial": {"x": 3}},
        "a": agrees | {"neighbours": ["lead", "b"], "initial": {"x": 4}},
        "b": agrees | {"neighbours": ["a"], "initial": {"x": 2}},
    }
    keys["agents"]["lead"]["reference"] = {"states": {"x": 3}}
    run = simulate(synthesize(Model(**keys)), 20)
    assert run.passed
    assert states(run)[-1, :, 0] == pytest.approx([3] * 3, abs=1e-3)


def test_a_robot_that_hears_nobody_comes_to_rest_and_joins_again():
    run = run_with_silence(design_of("rendezvous"), 25, {"robot2", "robot5"}, 0.5, 8)
    alone, late = run.agents["robot1"], (run.times > 6) & (run.times < 8)
    assert Mode.TRACKING not in alone.modes[late]
    assert np.abs(alone.states[late, 1]).max() < 0.01
    assert disagreement(run)[-1] < 0.01


def test_a_stop_brings_all_to_rest_and_they_agree_after_it():
    run = simulate(design_of("rendezvous"), 20, events=["stop at 0.5 for 8"])
    assert np.abs(states(run)[(run.times > 7) & (run.times < 8.4), :, 1]).max() < 0.01
    assert disagreement(run)[-1] < 0.01


def test_a_graph_too_sparse_for_the_rate_and_period_is_refused():
    keys = keys_of("rendezvous")
    keys["fleet"]["count"] = 100
    with pytest.raises(NoCertificateError, match="eigenvalues"):
        synthesize(Model(**keys))
