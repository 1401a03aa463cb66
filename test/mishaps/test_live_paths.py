"""Paths and goals that reach a running fleet, on realistic bases, by the nodes' own rules.

benchmarks/live.py measures more of them.
"""

import cmath
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from ccm_core.internal import Mode
from ccm_station.internal import trajectory_of
from support.bases import network_with
from support.live import Outing, distances, goal, on_a_grid, path, waiting
from support.mishaps import convoy

pytestmark = pytest.mark.lengthy

slow = pytest.mark.slow
TWO_KINDS = ["differential", pytest.param("ackermann", marks=slow)]
SHAPE = np.array([0.8j, 0, -0.8j])


def alone(kind="differential", **settings):
    return Outing(kind, waiting(kind, 1), **settings).until(0.3)


def towards(goal_at, outing, robot="robot1", final=0.0):
    """A grid planner that plans from where the robot is, until it is nearly there."""

    def planner(places):
        here, there = places.mean(), goal_at(outing.time)
        return path(on_a_grid(here, there), robot, final) if abs(here - there) > 0.25 else None

    return planner


@pytest.mark.parametrize("kind", TWO_KINDS)
def test_paths_that_come_every_second_and_differ_are_driven_with_no_stop(kind):
    outing = alone(kind, loss=0.3)
    outing.replanning(towards(lambda t: 2.5 + 0.6j * math.sin(min(t, 6) / 2), outing))
    outing.assert_smooth()
    assert outing.history(4.5, 8)[2].min() > 0.2
    assert abs(outing.places[0] - 2.5 - 0.6j * math.sin(3)) < 0.03


def test_paths_that_come_faster_than_they_are_planned_do_not_starve_a_robot_that_must_turn():
    outing = alone()
    outing.fleet.planning_seconds = 0.6
    planner = towards(lambda t: 1.2j + 0.1 * min(t, 5), outing, final=1.0)
    outing.replanning(planner, period=0.1, most=12).assert_smooth()
    assert abs(outing.places[0] - 0.5 - 1.2j) < 0.03
    assert outing.headings[0] == pytest.approx(1.0, abs=0.03)


def test_a_path_that_is_sent_again_from_further_on_changes_nothing():
    outing = alone()
    outing.send(path(on_a_grid(0, 3 + 1j), "robot1"))
    trajectory = outing.until(3.5).coordinator.trajectory
    outing.send(path(on_a_grid(outing.places[0], 3 + 1j), "robot1"))
    assert outing.until(4).coordinator.trajectory is trajectory
    outing.send(path(on_a_grid(outing.places[0], 1.5 + 0.7j, 3 + 1j), "robot1"))
    assert outing.until(4.5).coordinator.trajectory is not trajectory


@slow
@pytest.mark.parametrize("kind", ["differential", "ackermann"])
def test_a_path_back_the_way_it_came_is_braked_for_and_set_out_on(kind):
    outing = alone(kind, loss=0.3)
    outing.replanning(towards(lambda t: 4 if t < 4 else -1 + 0.5j, outing, final=3.0))
    outing.assert_smooth()
    assert abs(outing.places[0] + 1 - 0.5j) < 0.05


def test_a_timed_path_keeps_its_times_and_its_wait():
    times = np.arange(0, 8.01, 0.1)
    ramp = np.clip(times / 3, 0, 1) ** 2 * (3 - 2 * np.clip(times / 3, 0, 1))
    outing = alone()
    outing.send(path(0.4 * (ramp + 1 - ramp[::-1]), "robot1", times=times))
    at, places, speeds, _ = outing.finish().history()
    waits = at[(speeds[:, 0] < 0.01) & (np.abs(places[:, 0] - 0.4) < 0.02)]
    assert 2 < np.ptp(waits) < 3
    assert 7.5 < np.ptp(at[speeds[:, 0] > 0.01]) < 8.5
    outing.assert_smooth()


@pytest.mark.parametrize("kind", TWO_KINDS)
def test_a_goal_ends_the_formation_at_that_pose_in_its_shape(kind):
    outing = Outing(kind).until(0.3)
    outing.send(goal(1.2 + 0.4j, 0.6))
    outing.finish().assert_smooth()
    ends = 1.2 + 0.4j + SHAPE * cmath.rect(1, 0.6)
    assert np.abs(outing.places - ends).max() < 0.03
    assert outing.headings == pytest.approx([0.6] * 3, abs=0.05)
    if kind == "differential":
        for places, line in zip(outing.history()[1].T, np.c_[SHAPE, ends], strict=True):
            assert distances(places, line).max() < 0.03


@slow
def test_robots_abreast_keep_their_shape_round_a_planners_corner():
    outing = Outing(loss=0.3).until(0.3)
    outing.send(path(on_a_grid(0, 3, 3 + 3j), final=math.pi / 2))
    outing.finish().assert_smooth()
    assert outing.gap > 0.4
    cut = float(re.search(r"corners are cut by ([\d.]+) m", "".join(outing.log))[1])
    assert np.abs(outing.history()[1][:, 1] - 3).min() == pytest.approx(cut, abs=0.1)
    assert np.abs(outing.places - (3 + 3j + 1j * SHAPE)).max() < 0.1


@slow
def test_a_convoy_leaves_the_models_plan_for_a_path_with_no_stop():
    outing = Outing(keys=convoy(), loss=0.3).until(4)
    outing.replanning(towards(lambda t: 3 + 0.6j, outing, robot="")).assert_smooth(3)
    assert outing.history(3, 8)[2].min() > 0.15
    assert np.abs(np.diff(outing.places)) == pytest.approx([1, 1], abs=0.05)


@slow
def test_with_a_path_for_one_robot_the_others_finish_their_plans():
    outing = Outing(keys=convoy(), seconds=7).until(2.5)
    outing.send(path([outing.places[0], 1.5, 2.2 - 0.5j], "robot1"))
    outing.finish().assert_smooth(2.5)
    ends = 4j - 4j * np.exp(1j * (0.3 * 7 - np.array([1, 2])) / 4)
    assert np.abs(outing.places - [2.2 - 0.5j, *ends]).max() < 0.04


@slow
def test_a_path_after_the_models_plan_has_finished_sets_the_robots_going():
    outing = Outing(keys=convoy(count=1), seconds=2).finish()
    outing.send(path([outing.places[0], 1.2], "robot1"))
    outing.finish().assert_smooth(2.5)
    assert abs(outing.places[0] - 1.2) < 0.03


REFUSED = {
    "robot1 and robot2 come within": path([0.8j, 0.1j], "robot1"),
    "come within": goal(2, math.pi),
    "it begins 2.83 m from robot2": path([2 + 2j, 3 + 2j], "robot2"),
    "it begins 5.00 m from robot2": path([5], "robot2"),
    "pose 2 is at x = nan": path([0, math.nan, 1]),
    "pose 2 is at x = 1e+300": path([0, 1e300]),
    "over the limit of 20,000": path(np.linspace(0, 9, 20_001)),
    "over the limit of 1,000 m": path([0, 5000]),
    "over an hour": path([0, 1], times=np.array([0, 1e9])),
    "over 5 minutes' drive": goal(500, 0),
}


def test_a_refused_order_says_why_and_leaves_the_plan_alone():
    outing = Outing().until(0.6)
    outing.fleet.planning_seconds, trajectory = 0, outing.coordinator.trajectory
    for words, order in REFUSED.items():
        outing.send(order)
        outing.until(lambda: not outing.coordinator.request_queue.is_busy)
        assert words in outing.coordinator.request_queue.refusal(outing.time + 1)
        assert order.topic in outing.coordinator.request_queue.refusal(outing.time + 1)
    assert outing.coordinator.trajectory is trajectory
    assert np.abs(outing.places - SHAPE).max() < 0.01


def test_a_path_that_ends_on_anothers_later_way_is_refused():
    outing = Outing(keys=convoy()).until(1)
    outing.send(path([outing.places[0], 1.5 + 0.3j], "robot1"))
    assert "robot1 and robot2 come within" in outing.until(1.5).refusals[0]
    assert not outing.coordinator.trajectory.is_live


def test_paths_that_are_safe_only_together_are_taken_together():
    outing = Outing().until(0.6)
    for k, place in enumerate(SHAPE):
        outing.send(path([place, place + 1j], f"robot{k + 1}"))
        outing.until(outing.time + 0.02)
    assert outing.until(1.2).coordinator.trajectory.end > 4
    assert not outing.refusals


@slow
def test_an_empty_path_halts_a_robot_and_those_that_would_run_into_it():
    outing = Outing(keys=convoy()).until(2.5)
    outing.send(path([], "robot2"))
    outing.finish().assert_smooth(2.5)
    assert outing.history(4.7)[2].max() < 0.02
    assert any("so do the others" in line for line in outing.log)


def test_a_stopped_fleet_stays_so_and_then_takes_the_new_path_not_the_old():
    outing = alone(events="stop at 3 for 3")
    outing.send(path([0, 4], "robot1"))
    here = outing.until(4).places[0]
    outing.send(path([here, here + 0.6j], "robot1"))
    assert abs(outing.until(6).places[0] - here) < 0.005
    assert outing.modes(3.1) == {Mode.STOPPED}
    outing.finish().assert_smooth(6.2)
    assert distances(outing.history(4)[1][:, 0], [here, here + 0.6j]).max() < 0.03
    assert abs(outing.places[0] - here - 0.6j) < 0.03


@slow
def test_a_path_reaches_a_fleet_that_is_slowed_or_halted_by_a_blocked_robot():
    for sent in (3.8, 6):
        outing = Outing(keys=convoy(), events="block robot2 at 3 for 4", loss=0.3).until(sent)
        outing.send(path([outing.places.mean(), 1.5]))
        outing.finish().assert_smooth(9)
        assert max(outing.modes()) <= Mode.FALLBACK
        assert abs(outing.places.mean() - 1.5) < 0.1


@pytest.mark.parametrize(
    "keys", [convoy(count=1), pytest.param(waiting(count=1), marks=slow)], ids=["a plan", "none"]
)
def test_a_restarted_station_leaves_robots_where_a_live_plan_had_brought_them(keys):
    outing = Outing(keys=keys, events="restart at 4 for 0.2").until(1)
    outing.send(path([outing.places[0], 3], "robot1"))
    here = outing.until(5.5).places[0]
    assert here.real > 0.3
    assert abs(outing.until(7.5).places[0] - here) < 0.03
    outing.send(path([here, here + 0.5], "robot1"))
    outing.finish().assert_smooth(6)
    assert abs(outing.places[0] - here - 0.5) < 0.03


@slow
def test_a_robot_that_holds_takes_a_path_from_where_it_is_but_moves_only_after_a_resume():
    outing = Outing(keys=convoy(count=1, initial={"x": 2, "y": 2}), events="resume at 3").until(0.5)
    outing.send(path([2 + 2j, 2.5 + 2j], "robot1"))
    assert outing.until(2.9).places[0] == 2 + 2j
    outing.finish().assert_smooth(3.2)
    assert distances(outing.history()[1][:, 0], [2 + 2j, 2.5 + 2j]).max() < 0.02
    assert abs(outing.places[0] - 2.5 - 2j) < 0.02


def test_another_model_begins_at_its_start_not_at_the_live_plans_progress():
    outing = alone()
    outing.send(path([0, 0.3], "robot1"))
    robot = outing.until(3).fleet.supervisors["robot1"]
    trajectory = trajectory_of(network_with(convoy(count=1)), 0)
    trajectory.model_id = "another"
    robot.adopt(replace(robot.share, model_id="another"))
    outing.coordinator.change(trajectory, "")
    outing.until(lambda: outing.coordinator.trajectory is trajectory).until(outing.time + 0.1)
    assert (
        max(outing.coordinator.plan.progress, robot.progress_report(outing.time + 1).progress) < 0.1
    )


def test_a_halt_does_not_wait_for_a_path_that_is_slow_to_plan():
    outing = Outing(keys=convoy(count=1)).until(2)
    outing.fleet.planning_seconds = 20
    outing.send(path([outing.places[0], 5], "robot1"))
    outing.until(2.1).fleet.planning_seconds = 0.1
    outing.send(path([], "robot1"))
    assert outing.until(5).history(4.5)[2].max() < 0.02
