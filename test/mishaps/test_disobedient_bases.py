"""Bases with faults in their wiring, in virtual time. benchmarks/faults.py times every fault."""

import math

import numpy as np
import pytest
import yaml

from ccm_core import Design
from ccm_core.internal import Mode, Transform, with_body_twist
from ccm_node_controller.internal import ControllerSettings, Supervisor
from ccm_planning.internal import references_of
from support.bases import alarm_of, network_with
from support.faults import DISOBEDIENT, WRONG_TWISTS, Wiring, dead_band, run_with_fault
from support.localisation import LocalisedFleet, alone
from support.mishaps import convoy, convoy_design, run_convoy

pytestmark = pytest.mark.lengthy

CAUSES = {
    "dead encoders": "its encoders are dead",
    "frozen pose": "the pose is frozen",
    "one dead encoder": "a motor or an encoder has failed",
    "dead gyro": "its steering or gyro has failed",
    "gyro at half scale": "may have left its path unseen, since it does not turn as told, but 0.5",
    "reversed odometry": "it moves the wrong way",
    "mirrored odometry": "it turns the wrong way",
    "odometry in feet": "times as fast; check its wheel radius",
    "motors off": "its motors are off",
    "one dead motor": "a motor or an encoder has failed",
    "reversed motors": "it moves the wrong way",
    "swapped motors": "it turns the wrong way",
    "stuck steering": "its steering or gyro has failed",
    "turns in degrees": "it does not turn as told",
    "runaway": "it moves",
}


def lone(fault, start, seconds=20, kind="differential", **keys):
    network = network_with(convoy(kind, count=1, **keys))
    return run_with_fault(convoy_design(kind), network, fault, start, seconds)


@pytest.mark.parametrize("fault", DISOBEDIENT)
def test_a_base_that_does_not_obey_is_stopped_near_its_path_and_the_cause_is_named(fault):
    found = lone(fault, 2)
    assert "its base does not obey" in found.words and CAUSES[fault] in found.words
    assert (found.off_path < 0.3, found.last_speed < 0.001) == (True, True), found
    assert found.noticed < 2


@pytest.mark.parametrize("fault", WRONG_TWISTS)
def test_a_wrong_twist_is_set_aside_and_costs_no_accuracy(fault):
    there_and_back = {"states": {"x": "0.7*(1 - cos(t/3))", "y": 0}}
    keys = {"reference": there_and_back} if fault == "unsigned speed" else {}
    found = lone(fault, 2, 12 if keys else 6, **keys)
    assert "its twist is set aside" in found.words
    assert (found.stopped, found.error < 0.006) == (math.inf, True), found


def test_a_base_that_differs_from_its_model_drives_on_unproved():
    found = lone("slow", 0, 10)
    assert "0.75 times as fast" in found.words and "late" not in found.words
    assert (found.stopped, found.off_path < 0.05) == (math.inf, True)
    assert found.modes[Mode.TRACKING] < 0.3 * found.modes.total()


def test_a_dead_band_is_named():
    assert "dead_band" in lone("dead band", 0).words


def test_a_base_with_a_lower_top_speed_is_not_stopped():
    found = lone("low top speed", 2, 15)
    assert (found.stopped, found.off_path < 0.02) == (math.inf, True)
    assert found.travel > 0.13 * 13


@pytest.mark.slow
def test_a_car_that_takes_a_steering_angle_says_so(solved, examples):
    keys = yaml.safe_load((examples / "f1tenth.yaml").read_text())
    network = network_with(keys | {"fleet": keys["fleet"] | {"count": 1}})
    found = run_with_fault(Design.load(solved("f1tenth")), network, "steering angle")
    assert "does not turn as told" in found.words and "steering_angle_in" in found.words
    assert found.off_path < 0.3


def test_a_blind_robot_does_not_hit_the_one_just_ahead():
    keys = convoy()
    keys["fleet"]["initial"] = {"x": "0.4*(1 - i)", "y": 0, "theta": 0}
    keys["fleet"]["reference"] = {"states": {"x": "0.2*t + 0.4*(1 - i)", "y": 0}}
    trial = run_convoy(
        ["jump robot1 at 8 by 0"], keys=keys, each=Wiring("robot2", "dead encoders", 3)
    )
    assert "does not move as told" in trial.holds["robot2"]
    assert trial.gap > 0


def test_pushing_is_bounded_in_time_and_a_resume_judges_the_base_anew():
    trial = run_convoy(["block robot1 at 2 for 14", "resume at 17"], seconds=6)
    run = trial.fleet.record()
    during = (run.times > 12.5) & (run.times < 17)
    assert set(run.agents["robot1"].modes[during]) == {Mode.STOPPED}
    assert not run.agents["robot1"].inputs[during].any()
    assert trial.passes(), trial


def test_a_base_with_a_small_dead_band_frees_itself_and_parks_with_no_stop():
    fleet = LocalisedFleet(
        convoy_design(), network_with(convoy(count=1)), "odometry alone",
        events="block robot1 at 2 for 3; jump robot1 at 16 by 0.03; rewind at 35 by 0.1",
    )  # fmt: skip
    send, obeyed = fleet.world.plant.set_twist, dead_band(0.05, 0.05)
    fleet.world.plant.set_twist = lambda name, twist: send(name, obeyed(twist))
    fleet.run(references_of(fleet.network, 8), 8)
    assert fleet.scenario.coordinator.plan.is_finished
    assert not fleet.status().hold


@pytest.mark.parametrize("source", ["capture", "amcl"])
@pytest.mark.parametrize("degrees", [60, 180])
def test_a_tracker_whose_heading_is_not_the_robots_is_caught(source, degrees):
    """The robot is placed so that its pose seems right, and then drives another way."""
    keys = convoy(count=1)
    keys["fleet"]["initial"]["theta"] = -math.radians(degrees)
    error = Transform.planar(0, 0, math.radians(degrees))
    fleet = LocalisedFleet(convoy_design(), network_with(keys), source, error=error).drive(6)
    assert "localised pose" in fleet.status().hold
    assert math.hypot(*fleet.true_pose("robot1")[:2]) < (0.35 if source == "capture" else 0.9)


def test_a_robot_that_is_carried_while_it_is_stopped_raises_no_alarm():
    alarms = set()

    def carry(fleet, time):
        alarms.add(alarm_of(fleet.supervisors["robot1"]).partition(",")[0])
        if 4 < time < 5:
            fleet.world.plant.displace("robot1", np.array([0, 0.0005, 0, 0, 0]))

    trial = run_convoy(["stop at 2 for 4"], seconds=5, each=carry)
    assert (trial.has_arrived, alarms) == (True, {""})


def test_a_backlog_of_odometry_raises_no_alarm():
    """Messages are 0.2 s late, until ten arrive together."""
    supervisor, alarms = Supervisor("robot1", ControllerSettings()), set()
    supervisor.adopt(alone(convoy_design()).share("robot1"))
    x = speed = 0.0
    for k in range(1, 260):
        stamp, time = k * 20_000_000, 0.02 * k
        now = min(time + 0.2, max(time, 4.2 + 1e-5 * k))
        supervisor.hear_reference(stamp, (0.4 * time, 0, 0, 0.4, 0), (0.4, 0), now)
        supervisor.hear_odometry(stamp, with_body_twist({"x": x, "linear_x": speed}), "map", now)
        speed += 0.1 * (supervisor.decide(now).command["linear_x"] - speed)
        x += 0.02 * speed
        alarms.add(alarm_of(supervisor))
    assert (alarms, speed) == ({""}, pytest.approx(0.4, abs=0.1))
