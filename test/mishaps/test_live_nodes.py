"""Paths and goals as messages, over DDS, to a station in a namespace."""

import math

import pytest
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from ccm_core.internal import endpoints, fill_pose
from support.field_day import FieldDay, assert_within_limits
from support.live import waiting


def posed(place, frame="", yaw=0.0):
    pose = PoseStamped()
    pose.header.frame_id = frame
    fill_pose(pose.pose, {"x": place.real, "y": place.imag, "yaw": yaw})
    return pose


def path_message(frame, *places):
    return Path(header=posed(0, frame).header, poses=[posed(place) for place in places])


def is_drawn_to(arrays, place):
    ends = (m.points[-1] for array in arrays[-1:] for m in array.markers if m.ns == "plans")
    return any(abs(complex(end.x, end.y) - place) < 0.02 for end in ends)


@pytest.mark.slow
def test_a_station_with_no_plan_waits_and_takes_a_path_and_a_goal(graph):
    day = FieldDay(graph, "/north", robots=1)
    day.starts["robot1"], model = (0, 0), day.model("waiting", waiting(count=1))
    paths, goals = (
        graph.node.create_publisher(kind, topic.name("robot1", "/north"), 10)
        for kind, topic in ((Path, endpoints.PATH), (PoseStamped, endpoints.GOAL))
    )
    drawn = graph.listen(endpoints.MARKERS, fleet="/north")
    day.start("bases", "bases", "--model", model)
    day.start_robots()
    day.start("status", "status", "--watch")
    day.start("station", "station", "--model", model)
    day.until_plan(lambda plan: plan.is_finished)
    graph.until(lambda: paths.get_subscription_count() and goals.get_subscription_count())

    paths.publish(path_message("odom", 0, 1))
    day.until_plan(lambda plan: "refused" in plan.cause)
    day.until_status("/north/robot1/path: its frame is 'odom', not the fleet's map")
    paths.publish(path_message("map", 0, 0.5, 3))
    day.until_plan(lambda plan: plan.progress > 1.5 and not plan.cause)
    graph.until(lambda: is_drawn_to(drawn, 3))
    goals.publish(posed(1.2 + 0.1j, "world", 0.1))
    graph.until(lambda: is_drawn_to(drawn, 1.2 + 0.1j))
    day.until_plan(lambda plan: plan.is_finished)
    assert math.isclose(abs(day.path("robot1")[1][-1] - 1.2 - 0.1j), 0, abs_tol=0.05)
    assert_within_limits(day.twists["robot1"])

    navigator = rclpy.create_node("bt_navigator", context=graph.node.context)
    navigator.create_subscription(PoseStamped, goals.topic_name, lambda _: None, 1)
    graph.until(
        lambda: "left to Nav2" in graph.log(),
        each=lambda: goals.publish(posed(1.2 + 0.1j, "map", 0.1)),
    )
    navigator.destroy_node()
