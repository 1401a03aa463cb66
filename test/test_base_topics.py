"""`ccm robot` on real DDS, with this test as its base and its localiser."""

import math
import time

import pytest
from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Twist,
    TwistStamped,
)
from nav_msgs.msg import Odometry
from rosbags.highlevel import AnyReader

from ccm._fleet.process import Process, own_node
from ccm._ros_setup import is_installed
from ccm_core.internal import (
    PLAIN,
    STAMPED,
    FrameTree,
    endpoints,
    fill_odometry,
    fill_pose,
)
from ccm_core.internal.ros import message_type, qos, stamp_of, store_transforms
from ccm_msgs.msg import Reference
from ccm_station.internal import RECORDER_NODE
from support.commands import CCM

PATIENT = ("measurement_timeout:=2", "reference_timeout:=2", "localisation_timeout:=60")
WHERE = [3.0, 4.0, 1.0, 0.4, 0.0]


class Base:
    """Its odometry is best effort, as a Create 3's is, and far from the fleet's frame."""

    def __init__(self, graph, design, *arguments, odom="/robot1/odom"):
        """The arguments follow `--set`."""
        self.graph = graph
        settings = (f"design:={design}", "share_file:=none", *PATIENT, *arguments)
        graph.start(Process("robot", (*CCM, "robot", "robot1", "--set", *settings)))
        self._sensor = graph.node.create_publisher(Odometry, odom, qos(endpoints.LATEST))
        self.planner = graph.publisher(endpoints.REFERENCE, "robot1")
        self.states = graph.listen(endpoints.STATE, "robot1")
        self.rolls_since = math.inf
        """From this time it keeps to a reference that moves. Until then that is at WHERE."""
        self.has_reference = True
        graph.watch_diagnostics()

    def tick(self):
        gone, (x, y, *rest) = 0.4 * max(time.time() - self.rolls_since, 0), WHERE
        message = Odometry()
        message.header.frame_id, message.header.stamp = "robot1/odom", stamp_of(time.time_ns())
        fill_odometry(message, {"x": 1 + gone, "linear_x": 0.4})
        self._sensor.publish(message)
        if self.has_reference:
            place = x + gone * math.cos(rest[0]), y + gone * math.sin(rest[0])
            self.planner.publish(Reference(state=[*place, *rest]))

    def until_it_says(self, words, each=None):
        statuses = self.graph.statuses
        statuses.pop("robot1", None)
        self.graph.until(
            lambda: words in statuses["robot1"].get("message", ""), each=each or self.tick
        )
        return statuses["robot1"]

    def until_it_is_placed(self, each=None):
        self.graph.until(lambda: self.states, each=each or self.tick)
        assert list(self.states[0].state[:3]) == pytest.approx(WHERE[:3])


def placed(message, pose, frame="map"):
    message.header.frame_id, message.header.stamp = frame, stamp_of(time.time_ns())
    fill_pose(pose, dict(zip(("x", "y", "yaw"), WHERE, strict=False)))
    return message


def transform(parent, child, x, y, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp_of(time.time_ns())
    moved, turned = message.transform.translation, message.transform.rotation
    moved.x, moved.y, turned.z, turned.w = float(x), float(y), math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def chain():
    """It puts the robot at WHERE."""
    return transform("map", "floor", 3, 4, 1), transform("/floor", "robot1/odom", -1, 0, 0)


def test_it_finds_a_latched_pose_and_speaks_as_a_base_that_comes_late_and_restarts(graph, saved):
    design, bag, node = saved("diff_drive"), graph.folder / "bag", graph.node
    amcl = node.create_publisher(PoseWithCovarianceStamped, "/amcl_pose", qos(endpoints.LATCHED))
    amcl.publish(placed(message := PoseWithCovarianceStamped(), message.pose.pose))
    graph.start(own_node(RECORDER_NODE, "recorder", {"design": str(design), "bag": str(bag)}))
    base = Base(graph, design, "localisation:=/amcl_pose", "localisation_distance:=1000")
    base.has_reference = False
    base.until_it_is_placed()
    base.rolls_since, base.has_reference = time.time(), True
    graph.until(lambda: node.count_subscribers("/robot1/cmd_vel"), each=base.tick)
    base.until_it_says("no base listens to /robot1/cmd_vel")
    graph.until(lambda: "no base listens" in graph.log(), each=base.tick)
    for kind, name in ((Twist, PLAIN), (TwistStamped, STAMPED)):
        heard = []
        subscription = node.create_subscription(kind, "/robot1/cmd_vel", heard.append, 10)

        def is_taken_up(heard=heard, name=name):
            ends = node.get_subscriptions_info_by_topic("/robot1/cmd_vel")
            is_recorded = {end.topic_type for end in ends} == {name}
            heard[:] = heard if is_recorded else []
            return len(heard) > 20 and not graph.statuses["robot1"]["topics"]

        graph.until(is_taken_up, each=base.tick)
        assert getattr(heard[-1], "twist", heard[-1]).linear.x > 0
        node.destroy_subscription(subscription)
    label = next(label for label in graph.fleet.children if "recorder" in label)
    graph.fleet.children[label].terminate()
    assert graph.exit_status(label) == 0
    with AnyReader([bag]) as reader:
        (topic,) = (c for c in reader.connections if c.topic == "/robot1/cmd_vel")
        twists = [reader.deserialize(data, STAMPED) for _, _, data in reader.messages([topic])]
    assert topic.msgtype == STAMPED
    converted = [message.twist.linear.x for message in twists if not message.header.frame_id]
    assert 0 < max(converted) < 1


@pytest.mark.slow
def test_poses_alone_drive_it_and_a_twist_that_is_given_is_kept(graph, saved):
    settings = ("localisation:=/mocap", "frame:=world", "stamped_twist:=true")
    remaps = ("--remap", "cmd_vel:=/base/cmd_vel")
    base, node = Base(graph, saved("diff_drive"), *settings, *remaps, odom="/unused"), graph.node
    node.create_subscription(Twist, "/base/cmd_vel", lambda _: None, 10)
    status = base.until_it_says("nothing publishes /mocap", each=lambda: None)
    assert status["mode"] == "waiting"
    capture = node.create_publisher(PoseStamped, "/mocap", qos(endpoints.LATEST))

    def tick(frame="world"):
        capture.publish(placed(message := PoseStamped(), message.pose, frame))
        base.planner.publish(Reference(state=WHERE))

    base.until_it_says("the frame 'map', and no transform", each=lambda: tick("map"))
    base.until_it_is_placed(tick)
    base.until_it_says("/observer listens to /base/cmd_vel for Twist, not TwistStamped", tick)
    assert [end.topic_type for end in node.get_publishers_info_by_topic("/base/cmd_vel")] == [
        STAMPED
    ]


def test_transforms_are_read_from_their_messages():
    store_transforms(tree := FrameTree(), [*chain(), TransformStamped()], 5.0)
    found = tree.relation("robot1/odom", "map")
    assert found.transform.carry((1, 0, 0)) == pytest.approx((3, 4, 0))
    assert (found.transform.fields()["yaw"], found.heard) == pytest.approx((1, 5))


@pytest.mark.skipif(not is_installed("tf2_msgs"), reason="tf2_msgs is missing, so /tf was not read")
def test_a_chain_on_the_shared_static_topic_and_the_robots_own_places_it(graph, saved):
    kind, node = message_type(endpoints.TF.type), graph.node
    fixed = [node.create_publisher(kind, "/tf_static", qos(endpoints.LATCHED)) for _ in range(2)]
    fixed[0].publish(kind(transforms=chain()[:1]))
    fixed[1].publish(kind(transforms=[transform("base_link", "laser", 0, 0, 0)]))
    moving = node.create_publisher(kind, "/robot1/tf", 100)
    base = Base(graph, saved("diff_drive"), "localisation:=tf")
    base.until_it_says("the frame 'robot1/odom', and no transform")
    base.until_it_is_placed(lambda: (base.tick(), moving.publish(kind(transforms=chain()[1:]))))


@pytest.mark.skipif(is_installed("tf2_msgs"), reason="tf2_msgs is installed")
def test_tf_without_its_messages_is_refused(graph):
    graph.start(Process("robot", (*CCM, "robot", "robot1", "--set", "localisation:=tf")))
    assert graph.exit_status("robot") == 2
    assert "tf2_msgs is not installed" in graph.log()
