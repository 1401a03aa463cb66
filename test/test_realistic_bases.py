"""Designs on bases that differ from their models, in virtual time through the node's own rules.

benchmarks/bases.py runs the first of these checks on 201 bases.
"""

import math

import numpy as np
import pytest
import yaml

from ccm_core import Design
from ccm_core.internal import Mode, content_of
from ccm_model.internal import network_of
from ccm_planning.internal import references_of
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize
from support.bases import (
    KINDS,
    Outcome,
    fleet_on_bases,
    position_errors,
    run_on_bases,
    scenario,
    trio,
    trio_design,
)
from support.commands import ccm
from support.models import largest_error
from support.oracle import least_margins

pytestmark = pytest.mark.lengthy

CORNERS = {
    "base_lag": (0.3, 0.1, 0.3),
    "base_delay": (0.1, 0.05, 0.1),
    "base_period": (0.05, 0.05, 0.02),
}


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.slow] * (k != "differential")) for k in KINDS]
)
def test_one_design_serves_every_ordinary_base_through_stops_turns_and_reversing(kind):
    design = trio_design(kind)
    for path in ("circles", "manoeuvres"):
        for settings in ({}, CORNERS):
            assert (outcome := run_on_bases(design, kind, path, [3], **settings)).passes(), outcome
    assert (outcome := run_on_bases(design, kind, "circles", [4], pose_only=True)).passes(), outcome
    assert kind == "omnidirectional" or min(least_margins(design)) > -1e-9


def test_a_robot_that_measures_at_the_last_instant_of_a_run_does_not_brake():
    network, references, seconds = scenario("circles", "differential")
    fleet, steps = fleet_on_bases(trio_design("differential"), network, seed=15)
    fleet.run(references, seconds)
    (_, before, _), (time, last, is_proved) = steps["robot3"][-2:]
    assert time == seconds and is_proved
    assert last["linear_x"] == pytest.approx(before["linear_x"], abs=0.003)


def test_and_in_mujoco():
    pytest.importorskip("mujoco")
    design = trio_design("differential")
    assert (
        outcome := run_on_bases(design, "differential", "manoeuvres", [61], physics="mujoco")
    ).passes(), outcome


def test_in_mujoco_an_earlier_model_reaches_its_circles_and_keeps_to_them_for_a_lap(solved):
    pytest.importorskip("mujoco")
    run = simulate(solved("diff_drive_from_rest"), 80, period=0.02, plant="mujoco")
    for track in run.agents.values():
        assert position_errors(track)[run.times >= 80 - 20 * np.pi].max() < 0.05


def test_earlier_models_and_their_saved_designs_do_not_swing(solved, saved):
    for path in (solved("diff_drive_from_rest"), saved("diff_drive")):
        network = network_of(content_of(design := Design.load(path)))
        fleet, steps = fleet_on_bases(design, network, physics="base", **CORNERS)
        run = fleet.run(references_of(network, 25), 25)
        for robot, track in run.agents.items():
            speeds = np.array([(time, twist["linear_x"]) for time, twist, _ in steps[robot]])
            assert speeds[:, 1].max() <= 0.6
            assert np.ptp(speeds[speeds[:, 0] > 15, 1]) < 0.025
            assert position_errors(track)[run.times > 15].max() < 0.01


@pytest.mark.parametrize(
    ("sheet", "period", "delay"),
    [
        ({"speed": 0.22, "turn_rate": 2.84, "acceleration": 2.5, "lag": 0.1}, 0.05, 0.08),
        (
            {"speed": 1.5, "turn_rate": 6, "acceleration": 5, "turn_acceleration": 20, "lag": 0.03},
            0.01,
            0.02,
        ),
    ],
    ids=["slow but spins fast", "answers at once"],
)
def test_other_data_sheets_need_no_tuning(sheet, period, delay):
    path = {"states": {"x": "3*sin(t/20)", "y": "-3*cos(t/20)"}}
    keys = trio(count=1, initial={"x": -0.18, "y": -3.24}, reference=path)
    keys |= {
        "period": period,
        "delay": delay,
        "types": {"rover": {"base": {"kind": "differential", **sheet}}},
    }
    run = simulate(synthesize(Model(**keys)), 15)
    assert position_errors(run.agents["robot1"])[run.times > 10].max() < 0.01


def staged(event, seconds=14, **settings):
    """robot1 of field_trio, with `event(world, time)` before each tick."""
    network, references, _ = scenario("long circles", "differential")
    fleet, steps = fleet_on_bases(trio_design("differential"), network, **settings)
    for time in fleet.ticks(references, seconds):
        event(fleet.world, time)
    run, outcome = fleet.record(), Outcome()
    outcome.add(run.times, run.agents["robot1"], steps["robot1"])
    return outcome, run, fleet.supervisors["robot1"].status(seconds + 1)


def test_wild_measurements_are_set_aside_and_counted():
    faults = [
        {"angular_z": 157.0},
        {"linear_x": -50.0},
        {"x": 9.0},
        {"yaw": -2.0},
        {"angular_z": math.inf},
    ]
    waiting = list(faults)

    def spoil(world, time):
        if waiting and time > 13 - len(waiting) and "robot1" in world.odometry:
            world.odometry["robot1"] |= waiting.pop()

    outcome, _, status = staged(spoil)
    assert status.set_aside == len(faults)
    assert max(outcome.error / 0.01, outcome.ripple / 0.02, outcome.limit_fraction - 1e-9) <= 1


def test_nothing_winds_up_while_a_robot_is_blocked():
    def block(world, time):
        world.plant.firmware["robot1"].is_blocked = 8 < time < 12

    outcome, run, status = staged(block, 24)
    errors = (track := run.agents["robot1"]).states - track.references
    ahead = errors[:, 0] * np.cos(track.references[:, 2]) + errors[:, 1] * np.sin(
        track.references[:, 2]
    )
    assert -0.35 < ahead.min() < -0.1  # the plan waits
    assert ahead[run.times > 12].max() < 0.02
    assert outcome.limit_fraction <= 1 + 1e-9
    assert status.position_error < 0.01


def test_a_base_that_is_far_later_than_designed_is_driven_but_not_called_proved():
    outcome, _, status = staged(lambda *_: None, base_delay=(0.5,), base_lag=(0.2,))
    assert outcome.error < 0.01
    assert (status.mode, status.delay) == (Mode.UNPROVED, pytest.approx(0.5, abs=0.04))
    assert "late" in status.reason


def test_a_period_that_breaks_the_designs_is_reported():
    _, _, status = staged(lambda *_: None, 8, base_period=(0.1,))
    assert (status.proved, status.period) == (False, pytest.approx(0.1, rel=0.1))
    assert "too slow; 0.05 s works" in status.reason


def test_the_controller_of_any_model_predicts_over_its_delay():
    kind = {"states": ["x"], "inputs": ["u"], "dynamics": {"x": "3*x + u"}}
    members = {"type": "t", "count": 1, "topology": "path", "initial": {"x": 1}}
    design = synthesize(Model(rate=0.5, period=0.01, delay=0.15, types={"t": kind}, fleet=members))
    run = simulate(design)
    x = run.agents["robot1"].states[:, 0]
    assert x[15] == pytest.approx(math.exp(0.45))
    assert x[16:100] / x[15:99] == pytest.approx(x[16] / x[15], rel=1e-4)  # as if with no delay
    assert largest_error(run) < 1e-3


def test_expand_simulate_and_identify_from_the_command_line(tmp_path):
    assert "v: (v_cmd - v)/0.2" in ccm("expand", "field_trio").stdout
    trio_design("differential").save(tmp_path / "design.json")
    flags = ("--base-lag", 0.25, "--base-delay", 0.06, "--duration", 5, "--csv", "run.csv")
    ccm("simulate", "design.json", *flags, cwd=tmp_path)
    result = ccm("identify", "run.csv", "--plot", "fit.png", cwd=tmp_path)
    for sheet in yaml.safe_load(result.stdout)["types"].values():
        assert (sheet["base"]["lag"], sheet["delay"]) == pytest.approx((0.25, 0.06), abs=0.02)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
