"""Robots that take up a run while the station has their word from another, in virtual time."""

from collections import defaultdict
from dataclasses import replace

import pytest

from ccm_core.internal import Mode
from ccm_station.internal import trajectory_of
from support.bases import network_with
from support.live import Outing, distances
from support.mishaps import convoy

pytestmark = pytest.mark.lengthy

SPEED = 0.3


def eastwards(start, seconds):
    """A model's keys, and its file."""
    rows = (f"{k / 10},{start + SPEED * k / 10},0\n" for k in range(round(10 * seconds) + 1))
    keys = convoy(count=1, initial={"x": start}, reference="path.csv")
    return keys, {"path.csv": "t,x,y\n" + "".join(rows)}


def change_path(outing, keys, files):
    robot, trajectory = (
        outing.fleet.supervisors["robot1"],
        trajectory_of(network_with(keys, files), 0),
    )
    robot.adopt(replace(robot.share, model_id=trajectory.model_id))
    outing.coordinator.change(trajectory, "")
    return outing.until(lambda: outing.coordinator.trajectory is trajectory)


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize(
    ("first", "changed_at"),
    [(20, 10), (20, 3), (4, 8), (1.5, 5)],
    ids=["late in a run", "early in a run", "after a short path", "after a very short path"],
)
def test_a_path_from_where_the_robot_stands_is_driven_from_its_start(first, changed_at, loss):
    keys, files = eastwards(0, first)
    outing = Outing(keys=keys, files=files, loss=loss).until(changed_at)
    start = float(outing.places[0].real) + 0.1 * (changed_at < first)  # room to halt in
    began = change_path(outing, *eastwards(start, 14)).time
    outing.until(began + 5)
    _, places, speeds, errors = outing.history(began + 0.5)
    assert max(outing.modes(began + 0.5)) <= Mode.FALLBACK, outing.log
    assert errors.max() < 0.1
    assert speeds.max() < 1.3 * SPEED
    assert distances(places[:, 0], [0, 20]).max() < 0.02
    assert places[-1, 0].real > start + 1


def test_a_reset_of_the_world_late_in_a_run_leaves_no_hold():
    outing = Outing(keys=convoy(count=1), seconds=30).until(10)
    robot, coordinator, now = (
        outing.fleet.supervisors["robot1"],
        outing.coordinator,
        outing.time + 1,
    )
    coordinator.restart()
    coordinator.registry.hear("robot1", robot.progress_report(now), True, now)  # it was on its way
    coordinator.tick(now)
    state, inputs, plan = coordinator.reference_for("robot1")
    robot.hear_reference(0, state.tolist(), inputs.tolist(), now, plan)
    robot.hear_odometry(0, defaultdict(float), "world", now)
    assert robot.decide(now).is_feedback
    assert not robot.status(now).hold


@pytest.mark.parametrize("remembered", [0.0, 9.0], ids=["behind", "ahead"])
def test_a_robot_stands_until_it_has_the_rows_at_the_progress_where_it_joins(remembered):
    outing = Outing(keys=convoy(count=1), seconds=30).until(5)
    old, coordinator, now = outing.fleet.supervisors["robot1"], outing.coordinator, outing.time + 1
    outing.fleet.start_robot(old.share, old.settings)
    robot = outing.fleet.supervisors["robot1"]
    coordinator.registry.hear(
        "robot1", old.progress_report(now)._replace(progress=remembered), True, now
    )
    state, inputs, plan = coordinator.reference_for("robot1")
    robot.hear_reference(old.stamp, state.tolist(), inputs.tolist(), now, plan)
    pose = dict(zip(("x", "y", "yaw"), old.state, strict=False))
    robot.hear_odometry(old.stamp, defaultdict(float, pose), "world", now)
    assert not any(robot.decide(now).command.values())
    status = robot.status(now)
    assert (status.mode, status.hold) == (Mode.WAITING, "")
    assert "part of the plan" in status.reason
    outing.until(8)
    assert max(outing.modes(5.2)) <= Mode.FALLBACK, outing.log
    assert coordinator.plan.progress > 7
