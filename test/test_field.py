"""A field test's commands, as separate processes over DDS, on bases that ccm knows nothing of."""

import os
import re
import time

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist
from mcap.reader import make_reader
from rclpy.qos import QoSProfile

from ccm._fleet.process import Process, own_node
from ccm_core import Design
from ccm_core.internal import content_of, endpoints, read_odometry
from ccm_core.internal.ros import nanoseconds, share_message
from ccm_station.internal import RECORDER_NODE
from support.bases import LIMITS
from support.commands import CCM, ccm_process
from support.ros import controller

ROBOTS = ("robot1", "robot2", "robot3")
LAGS, DELAYS = (0.1, 0.3, 0.2), (0.1, 0.05, 0.08)


@pytest.fixture
def start(graph, tmp_path_factory):
    """Starts a command. Only `ccm bases` can import ccm_sim."""
    hidden = tmp_path_factory.mktemp("hidden")
    (hidden / "ccm_sim.py").write_text("raise ImportError('ccm_sim is not installed')")
    path = os.pathsep.join(filter(None, (str(hidden), os.environ.get("PYTHONPATH"))))

    def started(label, *arguments):
        prefix = () if label == "bases" else ("env", f"PYTHONPATH={path}")
        graph.start(Process(label, (*prefix, *CCM, *map(str, arguments))))

    return started


def finished(graph, start, label, *arguments, status=0):
    """What was printed meanwhile. The graph is spun all the while."""
    before = len(graph.log())
    start(label, *arguments)
    assert graph.exit_status(label) == status, graph.log()[before:]
    return graph.log()[before:]


def confirmations(said, words):
    """All processes share the log, so a node's line may come before the newline."""
    return len(re.findall(rf"^robot\d is {words}", said, re.MULTILINE))


def circle_errors(index, messages, started):
    """Each robot's odometry counts from its start. The run's own clock is `started`."""
    times = np.array([nanoseconds(m.header.stamp) - started for m in messages]) / 1e9
    x, y = np.array([[read_odometry(m)[axis] for axis in "xy"] for m in messages]).T
    radius = 3.7 + 0.7 * index
    place = (x - 0.18) + 1j * (y - radius - 0.24)
    return times, np.abs(place + 1j * radius * np.exp(0.09j * times))


@pytest.mark.slow
def test_a_station_and_three_robots_drive_three_bases_onto_their_circles(graph, start):
    twists = {name: graph.listen(endpoints.CMD_VEL, name) for name in ROBOTS}
    odometry = {name: graph.listen(endpoints.ODOMETRY, name) for name in ROBOTS}
    commands = {name: graph.listen(endpoints.COMMAND, name) for name in ROBOTS}
    references = graph.listen(endpoints.REFERENCE, "robot1")
    start("bases", "bases", "--model", "field_trio", "--base-lag", *LAGS, "--base-delay", *DELAYS)
    for name in ROBOTS:
        start(
            name,
            "robot",
            name,
            "--set",
            "measurement_timeout:=1",
            "neighbour_timeout:=1",
            "reference_timeout:=1",
        )
    start("station", "station", "--model", "field_trio", "--record", graph.folder / "bag")
    graph.until(lambda: references and references[-1].state[2] > 0.09 * 11, 150)
    started = nanoseconds(references[-1].stamp) - references[-1].state[2] / 0.09 * 1e9
    for index, name in enumerate(ROBOTS):
        times, errors = circle_errors(index, odometry[name], started)
        assert errors[times > 0][0] == pytest.approx(0.3, abs=0.05)
        assert errors[times > 7].max() < 0.01
        sent = np.array(
            [
                ((nanoseconds(m.header.stamp) - started) / 1e9, m.twist.linear.x, m.twist.angular.z)
                for m in twists[name]
            ]
        )
        assert np.ptp(sent[sent[:, 0] > 7, 1]) < 0.02
        for values, (low, high, acceleration) in zip(
            sent.T[1:], (LIMITS["linear_x"], LIMITS["angular_z"]), strict=True
        ):
            assert low <= values.min() <= values.max() <= high
            assert (np.abs(np.diff(values)) <= acceleration * (np.diff(sent[:, 0]) + 1e-3)).all()
        assert np.mean([m.mode == m.TRACKING for m in commands[name][-80:]]) >= 0.99

    assert finished(graph, start, "status", "status").count(" tracking  yes") == 3
    assert confirmations(finished(graph, start, "stop", "stop"), "stopped") == 3
    assert [twists[name][-1].twist for name in ROBOTS] == [Twist()] * 3
    assert "robot2 is stopped" in finished(graph, start, "stop one", "stop", "robot2")
    said = finished(graph, start, "resume", "resume", status=1)
    assert (confirmations(said, "free to move"), "`ccm resume robot2`" in said) == (2, True)

    graph.fleet.children["station"].terminate()
    assert graph.exit_status("station") == 143
    assert confirmations(finished(graph, start, "stop with no station", "stop"), "stopped") == 3
    for name in ("bases", *ROBOTS):
        graph.fleet.children[name].terminate()
    assert [graph.exit_status(name) for name in ("bases", *ROBOTS)] == [0] * 4
    sheets = yaml.safe_load(ccm_process("identify", graph.folder / "bag").stdout)["types"].values()
    assert [sheet["base"]["lag"] for sheet in sheets] == pytest.approx(LAGS, abs=0.02)
    assert [sheet["delay"] for sheet in sheets] == pytest.approx(DELAYS, abs=0.02)


@pytest.mark.slow
def test_a_stop_ends_the_test_drive_of_a_base_with_plain_twists_and_its_bag_is_whole(graph, start):
    twists, bag = graph.listen(endpoints.CMD_VEL, "robot2", Twist), graph.folder / "a: bag"
    start(
        "bases",
        "bases",
        "--model",
        "field_trio",
        "--unstamped",
        "--base-lag",
        0.25,
        "--base-delay",
        0.06,
    )
    start(
        "drive",
        "test-drive",
        "rover",
        "-o",
        bag,
        "--remap",
        "odom:=/robot2/odom",
        "cmd_vel:=/robot2/cmd_vel",
    )
    graph.until(lambda: twists and twists[-1].linear.x < -0.19)
    graph.call(endpoints.STOP, "rover")
    assert graph.exit_status("drive") == 1
    assert "ended by a stop" in graph.log()
    graph.until(lambda: twists[-1] == Twist())
    sheet = yaml.safe_load(ccm_process("identify", bag).stdout)["types"]["rover"]
    assert (sheet["base"]["lag"], sheet["delay"]) == pytest.approx((0.25, 0.06), abs=0.02)


def test_the_recorder_takes_the_kind_of_twist_that_a_robot_sends(graph, examples):
    bag = graph.folder / "bag"
    graph.start(
        own_node(
            RECORDER_NODE, "recorder", {"model": str(examples / "field_trio.yaml"), "bag": str(bag)}
        )
    )
    twists = graph.node.create_publisher(Twist, "/robot1/cmd_vel", 10)
    commands = graph.publisher(endpoints.COMMAND, "robot1")
    graph.until(twists.get_subscription_count, each=lambda: commands.publish(commands.msg_type()))
    end = time.monotonic() + 1
    graph.until(lambda: time.monotonic() > end, each=lambda: twists.publish(Twist()))
    graph.fleet.children["/ccm/recorder"].terminate()
    assert graph.exit_status("/ccm/recorder") == 0
    assert "geometry_msgs/msg/Twist\n" in (bag / "metadata.yaml").read_text()


def test_a_share_that_is_played_as_the_bag_offers_it_reaches_a_robot_that_starts_later(
    graph, saved
):
    bag, design = graph.folder / "bag", str(saved("three_agent"))
    share = content_of(Design.load(design)).share("robot1")
    graph.start(own_node(RECORDER_NODE, "recorder", {"design": design, "bag": str(bag)}))
    shares, states = (graph.publisher(t, "robot1") for t in (endpoints.METRIC, endpoints.STATE))
    shares.publish(share_message(share))
    graph.until(lambda: shares.get_subscription_count() and states.get_subscription_count())
    end = time.monotonic() + 0.5
    graph.until(lambda: time.monotonic() > end, each=lambda: states.publish(states.msg_type()))
    graph.fleet.children["/ccm/recorder"].terminate()
    assert graph.exit_status("/ccm/recorder") == 0
    graph.node.destroy_publisher(shares)

    about = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    texts = {
        entry["topic_metadata"]["name"]: entry["topic_metadata"]["offered_qos_profiles"]
        for entry in about["topics_with_message_count"]
    }
    # Before version 9, rosbag2 reads a list in YAML inside a string, with rmw's numbers.
    (latched,), (plain,) = (yaml.safe_load(texts[f"/robot1/{t}"]) for t in ("metric", "state"))
    assert (about["version"], plain["reliability"], plain["durability"]) == (8, 1, 2)
    with open(bag / "bag.mcap", "rb") as file:
        ((_, channel, message),) = make_reader(file).iter_messages(["/robot1/metric"])
    assert channel.metadata["offered_qos_profiles"] == texts["/robot1/metric"]
    policies = {key: latched[key] for key in ("history", "depth", "reliability", "durability")}
    player = graph.node.create_publisher(shares.msg_type, channel.topic, QoSProfile(**policies))
    player.publish(message.data)
    graph.watch_diagnostics()
    graph.start(controller("robot1"))
    graph.until(lambda: "no measurement" in graph.statuses["robot1"].get("message", ""))
