"""Faults of a base, judged by the poses of Gazebo's bodies."""

import pytest

from support.faulty_link import run_in_gazebo

pytestmark = [pytest.mark.gazebo, pytest.mark.real_time, pytest.mark.slow]


@pytest.mark.parametrize(
    ("model", "fault", "start", "words"),
    [
        ("turtlebot3_convoy", "dead encoders", 3, "its encoders are dead"),
        ("f1tenth", "reversed odometry", 0, "it moves the wrong way"),
        ("f1tenth", "y up", 0, "odom_up"),
    ],
)
def test_a_base_that_does_not_obey_is_stopped_near_its_path(
    graph, solved, model, fault, start, words
):
    found = run_in_gazebo(graph, solved(model), "robot2", fault, start, 20)
    assert words in found.status, found
    assert (found.off_path < 0.3, found.gap > 0, found.drift < 0.002) == (True,) * 3, found


def test_a_twist_in_the_worlds_frame_is_set_aside_and_the_robot_drives_on(graph, solved):
    found = run_in_gazebo(graph, solved("f1tenth"), "robot2", "twist in the world", 0, 8)
    assert "its twist is set aside" in found.status
    assert (found.stopped, found.off_path < 0.05) == (None, True), found
