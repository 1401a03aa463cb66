import json

import numpy as np
import pytest

from ccm_core import InputError
from ccm_sim import simulate
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World
from ccm_synthesis import Model
from ccm_synthesis.internal import network_in

pytestmark = pytest.mark.lengthy

pytest.importorskip("mujoco")

G = 9.81
DOWN = {
    "states": ["x", "y", "z", "vx", "vy", "vz", "f", "roll", "pitch"],
    "inputs": ["df", "droll", "dpitch"],
    "dynamics": {
        **{"x": "vx", "y": "vy", "z": "vz", "f": "df", "roll": "droll", "pitch": "dpitch"},
        "vx": "-f*sin(pitch)",
        "vy": "f*cos(pitch)*sin(roll)",
        "vz": "9.81 - f*cos(pitch)*cos(roll)",
    },
}
# z points up, the turns are in the other order, and the thrust is in newtons.
UP = {
    "states": ["a", "T", "b", "ve", "vn", "vu", "e", "n", "u"],
    "inputs": ["db", "da", "dT"],
    "parameters": {"m": 2},
    "dynamics": {
        **{"e": "ve", "n": "vn", "u": "vu", "T": "dT", "a": "da", "b": "db"},
        "ve": "T/m*cos(a)*sin(b) - 0.1*ve",
        "vn": "-T/m*sin(a)",
        "vu": "T/m*cos(a)*cos(b) - 9.81",
    },
}


def changed(own, **rates):
    return own | {"dynamics": own["dynamics"] | rates}


def plant_of(*starts, types=(DOWN,), physics="mujoco", seed=0, **keys):
    agents = {
        f"q{k}": {"type": f"t{k % len(types)}", "neighbours": [], "initial": start}
        for k, start in enumerate(starts)
    }
    model = Model(rate=1, types={f"t{k}": t for k, t in enumerate(types)}, agents=agents, **keys)
    return World(network_in(model), SimulatorSettings(physics=physics, seed=seed)).plant


def after(plant, seconds, command=(0, 0, 0)):
    plant.set_input("q0", command)
    plant.advance(seconds)
    return plant.states.copy()


@pytest.mark.parametrize(
    ("own", "start"),
    [
        (DOWN, {"x": 1, "vy": 0.5, "f": G, "roll": 0.3, "pitch": -0.2}),
        (changed(DOWN, vy="-f*cos(pitch)*sin(roll)"), {"f": G, "roll": 0.3, "pitch": -0.2}),
        (UP, {"n": 2, "ve": 0.5, "T": 2 * G, "a": 0.3, "b": -0.2}),
        (changed(UP, ve="-T/m*cos(a)*sin(b)", vu="-T/m*cos(a)*cos(b) - 9.81"), {"T": -2 * G}),
    ],
    ids=["down", "mirrored", "up", "negative thrust"],
)
def test_it_moves_nearly_as_the_model_does_in_any_convention(own, start):
    real, ideal = (plant_of(start, types=[own], physics=name) for name in ("mujoco", "ideal"))
    np.testing.assert_allclose(real.states, ideal.states, atol=1e-12)
    command = (0.7, 0.4, -0.6)
    gap = np.abs(after(real, 0.5, command) - after(ideal, 0.5, command)).max()
    assert 0.01 < gap < 0.25


def test_a_roll_rate_is_reached_after_a_lag():
    plant = plant_of({"f": G})
    assert 0 < after(plant, 0.03, (0, 1, 0))[7] < 0.01
    before = after(plant, 0.6, (0, 1, 0))[7]
    assert after(plant, 0.7, (0, 1, 0))[7] - before == pytest.approx(0.1, rel=0.05)


def test_the_rotors_have_a_limit():
    plant = plant_of({"f": G})
    before = after(plant, 0.2, (1000, 0, 0))[5]
    climb = (before - after(plant, 0.3, (1000, 0, 0))[5]) / 0.1
    assert climb == pytest.approx(1.5 * G, rel=0.08)


def test_the_mass_is_off_by_an_amount_that_the_seed_sets():
    sinks = [after(plant_of({"f": G}, seed=seed), 0.2)[5] / (0.2 * G) for seed in (0, 0, 1, 2)]
    assert all(0.009 < abs(sink) < 0.032 for sink in sinks)
    assert len(set(sinks)) == 3


def test_drag_slows_it():
    assert 1.6 < after(plant_of({"f": G, "vx": 2}), 1)[3] < 1.85


def test_downwash_pushes_only_what_is_below_and_tips_what_is_at_its_edge():
    def change(**other):
        near, far = (plant_of({"f": G}, {"f": G} | start) for start in (other, {"x": 50}))
        return (after(near, 0.2) - after(far, 0.2))[:9]

    assert 0.1 < change(z=-2)[5] / 0.2 < 0.25 < change(z=-0.7)[5] / 0.2
    assert abs(change(z=-0.7, y=0.2)[7]) > 0.005 > 100 * abs(change(z=-0.7)[7])
    assert np.abs([change(z=2), change(z=-2, x=2)]).max() < 1e-6


def test_a_command_acts_after_the_models_delay():
    plant = plant_of({"f": G}, period=0.02, delay=0.1)
    assert after(plant, 0.155, (2, 0, 0))[6] == pytest.approx(G + 2 * 0.055, abs=0.003)


def test_it_takes_a_push_and_restarts():
    plant = plant_of({"f": G}, {"f": G, "x": 3, "roll": 0.1})
    states, start, first = plant.states, plant.states.copy(), after(plant, 0.1, (1, 1, 1))
    plant.displace("q1", 0.3 * np.eye(9)[1])
    np.testing.assert_allclose(states - first, 0.3 * np.eye(18)[10], atol=1e-12)
    plant.restart()
    np.testing.assert_allclose(states, start, atol=1e-12)
    assert (after(plant, 0.1, (1, 1, 1)) == first).all()


@pytest.mark.parametrize(
    ("types", "start", "cause"),
    [
        ([changed(DOWN, f="df - f")], {}, "types.t0: .* q0 .* input df must be the rate of"),
        ([changed(DOWN, x="vx*cos(pitch)")], {}, "each of its three positions"),
        ([changed(DOWN, vx="-f*pitch")], {}, "vx, vy, vz must be gravity plus a thrust"),
        ([changed(DOWN, vx="-2*f*sin(pitch)")], {}, "must be gravity plus a thrust"),
        ([changed(DOWN, vz="9810 - f*cos(pitch)*cos(roll)")], {}, "its gravity is 9810"),
        ([DOWN, UP], {}, "that of q1 points another way"),
        ([DOWN], {"vx": 1e12}, "q0 must start within"),
    ],
)
def test_a_refusal_says_why(types, start, cause):
    with pytest.raises(InputError, match=cause):
        plant_of(start, {}, types=types)


def test_the_formation_closes_in_and_keeps_its_places(examples, saved):
    design = saved("flights/quadrotor_formation")
    model = json.loads(design.read_text())["model"]["text"]
    assert model == (examples / "quadrotor_formation.yaml").read_text()
    run = simulate(design, 6, plant="mujoco")
    assert run.passed
    for track in run.agents.values():
        errors = np.abs(track.states - track.references)[:, :2].max(axis=1)
        assert 0.005 < errors[run.times > 4].max() < 0.04 < 0.15 < errors[0]
