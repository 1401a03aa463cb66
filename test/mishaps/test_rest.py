"""A stop is a state of rest, whatever the model, and a resume is no jump."""

import json

import numpy as np
import pytest

from ccm_core import Design
from ccm_core.internal import Mode, content_of, with_body_twist
from ccm_node_controller.internal import Cause, StopScope
from ccm_planning.internal import references_of
from ccm_sim import simulate
from ccm_sim.internal import SimulatorSettings, VirtualFleet
from ccm_synthesis import Model, synthesize, verify
from support.bases import network_with
from support.designs import solved_once
from support.mishaps import convoy
from support.rest import Flight, design, model

BEGIN = {
    "stop": lambda robot: robot.stop(StopScope.ROBOT),
    "trip": lambda robot: robot.trip(Cause.POSE_JUMP("it jumped")),
    "lost": lambda robot: None,
}


@pytest.mark.parametrize(
    ("cause", "mode", "is_stamped"),
    [("stop", Mode.STOPPED, True), ("trip", Mode.STOPPED, False), ("lost", Mode.SAFE, True)],
)
def test_a_lift_brakes_within_its_limits_hovers_and_catches_up(cause, mode, is_stamped):
    flight = Flight("lift", is_stamped)
    flight.fly(1)
    BEGIN[cause](flight.robot)
    states, inputs = flight.fly(4, has_planner=cause != "lost")
    assert (flight.status.mode, flight.status.restless) == (mode, "")
    assert states[:, 0].max() < 2 + (2.0 if cause == "lost" else 1.0)
    assert np.ptp(states[-50:], axis=0).max() < 0.02
    assert inputs.min() > 6, "the feedback has room left"
    assert inputs[-1, 0] == pytest.approx(9.81, abs=0.02)
    flight.robot.release(StopScope.ROBOT, flight.time)
    flight.robot.resume(flight.time)
    assert flight.error > 5
    states, inputs = flight.fly(1)
    assert (flight.status.mode, flight.status.proved) == (Mode.UNPROVED, False)
    assert inputs[0, 0] < 13, "it does not leap at the reference"
    assert flight.fly(35)[0][:, 1].max() <= 3
    assert flight.error < 0.01
    assert flight.status.mode == Mode.TRACKING


@pytest.mark.slow
def test_a_car_brakes_out_of_its_region_stands_and_drives_on():
    flight = Flight("car")
    flight.fly(2)
    start = flight.state
    flight.robot.stop(StopScope.FLEET)
    states, _ = flight.fly(5)
    assert np.hypot(*(states - start)[:, :2].T).max() < 0.7
    assert np.ptp(states[-100:], axis=0).max() < 0.01
    flight.robot.release(StopScope.FLEET, flight.time)
    assert np.abs(flight.fly(40)[0][:, 3]).max() < 2.3
    assert flight.error < 0.02


def test_a_stray_measurement_at_the_stop_is_not_taken_for_the_place_to_hold():
    flight = Flight("lift")
    flight.fly(1)
    flight.robot.stop(StopScope.FLEET)
    flight.state[0] += 5
    flight.fly(0.02)
    flight.state[0] -= 5
    assert flight.fly(4)[0][:, 0].max() < 3


def test_a_controller_that_restarts_while_stopped_catches_its_robot():
    flight = Flight("lift")
    flight.fly(1)
    flight.restart()
    flight.robot.stop(StopScope.FLEET)
    states, _ = flight.fly(4, has_planner=False)
    assert np.ptp(states[-50:], axis=0).max() < 0.02


def test_a_stop_does_not_start_the_motors_of_a_robot_that_stands_on_the_ground():
    flight = Flight("lift")
    flight.state, flight._rates = np.zeros(2), lambda *_: np.zeros(2)
    flight.robot.stop(StopScope.FLEET)
    assert {*flight.fly(1)[1].flat} == {6}, "zero, within input_limits"


def test_a_safe_command_that_the_user_gives_is_sent_as_it_is():
    flight = Flight("lift", safe_command=(9.0,))
    flight.fly(1)
    flight.robot.stop(StopScope.FLEET)
    assert {*flight.fly(1)[1].flat} == {9}


def test_with_no_measurement_it_says_that_it_cannot_rest_until_one_comes():
    flight = Flight("lift")
    flight.fly(1)
    flight.robot.stop(StopScope.FLEET)
    assert flight.fly(0.4, has_sensor=False)[1][-1] == 6
    assert "no usable measurement" in flight.status.restless
    assert np.ptp(flight.fly(4)[0][-50:], axis=0).max() < 0.02
    assert not flight.status.restless


def test_a_model_with_no_rest_is_named_before_the_run_and_its_stop_fails():
    lines = []
    synthesize(model("glider"), reuse=design("glider"), progress=lines.append)
    run = simulate(design("glider"), 4, events=["stop at 1 for 3"])
    for said in (lines, run.warnings):
        assert sum("robot1 no state of rest within input_limits" in line for line in said) == 1
    assert "does not come to rest" in run.failures["robot1"]
    flight = Flight("glider")
    flight.fly(0.1)
    flight.robot.stop(StopScope.FLEET)
    flight.fly(0.1)
    assert "no state of rest" in flight.status.restless


def test_dynamics_that_are_not_the_models_are_refused(tmp_path):
    design("lift").save(path := tmp_path / "design.json")
    document = json.loads(path.read_text())
    document["dynamics"] = json.loads(content_of(design("glider")).to_text())["dynamics"]
    path.write_text(json.dumps(document))
    assert verify(design("lift")).certified
    assert not verify(path).certified


def _while_stopped(run, first, last):
    rows = (run.times >= first) & (run.times < last)
    return [track.states[rows] for track in run.agents.values()]


@pytest.mark.parametrize("event", ["stop", pytest.param("restart", marks=pytest.mark.slow)])
def test_coupled_pendulums_of_a_released_design_hold_still_against_gravity(examples, event):
    released = examples.parent / "test" / "releases" / "ca54165" / "designs" / "starter.json"
    run = simulate(released, 8, events=[f"{event} at 4 for 4"], period=0.02)
    assert run.passed
    for states in _while_stopped(run, 7, 8):
        assert np.ptp(states, axis=0).max() < 0.01
    assert max(abs(states[-1, 0]) for states in _while_stopped(run, 7, 8)) > 0.2


@pytest.mark.slow
@pytest.mark.parametrize(("event", "metres"), [("stop", 0.7), ("restart", 1.0)])
def test_quadrotors_in_mujoco_stay_within_a_metre_and_fly_on(saved, event, metres):
    pytest.importorskip("mujoco")
    path = saved("flights/quadrotor_formation")
    run = simulate(path, 12, plant="mujoco", events=[f"{event} at 6.3 for 4"])
    assert run.passed
    for states in _while_stopped(run, 6.3, 10.3):
        assert np.linalg.norm(states[:, :3] - states[0, :3], axis=1).max() < metres
        assert np.abs(states[-1, 3:6]).max() < 0.02
    late = np.searchsorted(run.times, 15)
    for track in run.agents.values():
        assert np.abs(track.states - track.references)[late, :2].max() < 0.05
        assert np.abs(track.states[late, 3:5]).max() > 0.5


@pytest.mark.parametrize("event", ["stop at 3 for 3", "silence robot1 at 3 for 3"])
@pytest.mark.parametrize("speed", [0.3, 0.55])
def test_a_fast_base_is_ramped_to_zero_and_a_slow_one_is_not(event, speed):
    network = network_with(convoy(count=1, reference={"states": {"x": f"{speed}*t", "y": 0}}))
    alone = Design.load(solved_once("rest_rover", Model(**convoy(count=1)), "rho"))
    fleet, sent = (
        VirtualFleet(content_of(alone), network, SimulatorSettings(events=event), 0.01),
        [],
    )
    fleet.on_command = lambda time, _, decision: sent.append(
        (time, with_body_twist(decision.command)["linear_x"], decision.is_feedback)
    )
    for time in fleet.ticks(references_of(network, 6), 6):
        if time > 5:
            break
    times, speeds, has_feedback = np.array(sent).T
    last = np.flatnonzero(has_feedback)[-1]
    assert speeds[last] == pytest.approx(speed, abs=0.06)
    if speed < 0.4:
        assert not speeds[last + 1 :].any()
        return
    assert (-np.diff(speeds[last:]) <= np.diff(times[last:]) + 1e-9).all(), "1 m/s^2 at most"
    assert not speeds[times > times[last + 1] + 1.2 * speeds[last]].any()
