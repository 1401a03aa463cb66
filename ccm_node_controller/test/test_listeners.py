from typing import NamedTuple

import pytest

from ccm_core.internal import PLAIN, STAMPED, base_ends, endpoints, twist_for
from ccm_node_controller._supervisor.listeners import listener_problem

DRIVE = endpoints.DRIVE.type


class End(NamedTuple):
    node_name: str
    topic_type: str
    node_namespace: str = "/"


WATCHERS = [End(name, STAMPED) for name in ("recorder", "rosbag2_recorder", "_ros2cli_77", "rviz2")]
BASE, LOGGER = End("base", PLAIN), End("logger", STAMPED)


@pytest.mark.parametrize(
    ("subscribers", "odometry", "kind"),
    [
        (WATCHERS, [BASE], None),
        ([*WATCHERS, End("twist_mux", PLAIN)], [BASE], PLAIN),
        ([LOGGER, BASE], [BASE], PLAIN),
        ([LOGGER, BASE], [BASE._replace(node_namespace="/other")], STAMPED),
        ([End("drive", DRIVE)], [], None),
    ],
)
def test_the_base_is_the_listener_that_publishes_odometry_or_any_that_is_no_observer(
    subscribers, odometry, kind
):
    assert twist_for(base_ends(subscribers, odometry)) == kind


def test_a_newcomer_does_not_take_the_commands_from_a_base():
    assert twist_for(base_ends([LOGGER, BASE], []), PLAIN) == PLAIN


@pytest.mark.parametrize(
    ("twists", "car", "words"),
    [
        ([LOGGER], None, ""),
        ([], None, "no base listens to /cmd_vel"),
        ([], (DRIVE, []), "no base listens to /cmd_vel or /drive"),
        ([], (DRIVE, [End("mux", DRIVE)]), ""),
        ([], (None, [End("mux", DRIVE)]), "install ackermann_msgs"),
        ([End("mux", DRIVE)], (DRIVE, []), "on the topic `drive`"),
        ([BASE], None, "/base listens to /cmd_vel for Twist, not TwistStamped"),
        ([LOGGER, BASE], None, "set stamped_twist:=false"),
        ([End("odd", "std_msgs/msg/String")], None, "for String, which the robot does not send"),
    ],
)
def test_commands_that_nobody_can_hear_are_reported(twists, car, words):
    found = listener_problem([("/cmd_vel", STAMPED, twists), *([("/drive", *car)] if car else [])])
    assert words in found
    assert bool(found) == bool(words)
