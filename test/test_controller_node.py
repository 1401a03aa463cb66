"""One real controller process, with this test as its plant, planner and neighbour."""

import math
import signal
import time
from dataclasses import fields

import pytest
from geometry_msgs.msg import Twist
from rclpy.parameter import Parameter

from ccm_core import Design
from ccm_core.internal import content_of, endpoints, fill_odometry
from ccm_core.internal.ros import nanoseconds, share_message, stamp_of
from ccm_msgs.msg import AgentState, Command, Measurement, Reference
from ccm_node_controller import Controller
from ccm_node_controller.internal import ControllerSettings
from support.ros import controller

LABEL = "/robot1/controller"
PATIENT = {"measurement_timeout": 1, "reference_timeout": 2, "neighbour_timeout": 1}


class Surroundings:
    """Three clocks, minutes apart."""

    def __init__(self, graph, path):
        self.graph, self.share = graph, content_of(Design.load(path)).share("robot1")
        self.shares = graph.publisher(endpoints.METRIC, "robot1")
        self.commands = graph.listen(endpoints.COMMAND, "robot1")
        self._out = [
            graph.publisher(*pair)
            for pair in (
                (endpoints.REFERENCE, "robot1"),
                (endpoints.STATE, "robot2"),
                (endpoints.MEASUREMENT, "robot1"),
            )
        ]
        self.state, self.neighbour, self.skew = [1.0, 1.0, 1.0], [2.0, 0.0, 0.0], 0
        graph.watch_diagnostics()

    def tick(self):
        now, zeros = time.time_ns() + self.skew, [0.0] * 3
        self._out[0].publish(Reference(stamp=stamp_of(now - 400 * 10**9), state=zeros))
        if self.neighbour:
            message = AgentState(
                stamp=stamp_of(now + 200 * 10**9),
                design_id=self.share.design_id,
                state=self.neighbour,
                reference=zeros,
            )
            self._out[1].publish(message)
        if self.state:
            self._out[2].publish(Measurement(stamp=stamp_of(now), state=self.state))

    def until(self, *modes):
        self.commands.clear()
        self.graph.until(lambda: self.commands and self.commands[-1].mode in modes, each=self.tick)
        return self.commands[-1]

    def until_feedback(self):
        """UNPROVED too, since a busy machine may tick more slowly than the gains like."""
        return self.until(Command.TRACKING, Command.UNPROVED)

    def until_reported(self, key, text):
        self.graph.until(lambda: text in self.graph.statuses["robot1"].get(key, ""), each=self.tick)


@pytest.fixture
def world(graph, saved):
    return Surroundings(graph, saved("three_agent"))


def test_faults_give_their_modes_and_the_last_command_is_the_safe_one(graph, world, saved):
    graph.start(controller("robot1", design=str(saved("three_agent")), safe_command=[3], **PATIENT))
    states = {"robot1": world.state, "robot2": world.neighbour}
    expected = Controller.from_file(saved("three_agent"), "robot1").step(
        states, dict.fromkeys(states, (0, 0, 0))
    )
    assert list(world.until_feedback().input) == pytest.approx(expected)
    world.neighbour = None
    assert list(world.until(Command.FALLBACK).missing) == ["robot2"]
    world.until_reported("message", "without robot2")
    world.neighbour = [2.0, 0.0, 0.0]
    for state in ([math.nan, 0.0, 0.0], [1.0], None):
        world.until_feedback()
        world.state = state
        assert list(world.until(Command.SAFE).input) == [3]
        world.state = [1.0, 1.0, 1.0]
    world.until_feedback()
    world.skew = -600 * 10**9
    graph.until(
        lambda: world.commands[-1].stamp.sec < time.time() - 300 and world.commands[-1].mode < 2,
        each=world.tick,
    )
    graph.fleet.children[LABEL].send_signal(signal.SIGINT)
    assert list(world.until(Command.STOPPED).input) == [3]
    assert graph.exit_status(LABEL) == 0


def test_a_robot_that_loses_its_measurement_tells_its_neighbours_that_it_holds(graph, world, saved):
    graph.start(controller("robot1", design=str(saved("three_agent")), **PATIENT))
    said = graph.listen(endpoints.STATE, "robot1")
    graph.until(lambda: said and not said[-1].holding, each=world.tick)
    world.neighbour = [5.5, 0.0, 0.0]
    world.until_reported("message", "of robot2 is outside the proved region")
    world.neighbour = None
    world.until_reported("message", "robot2 was outside the proved region when last heard")
    world.until_reported("unchecked", "robot2")
    assert graph.statuses["robot1"]["proved"] == "false"
    world.state = None
    graph.until(lambda: said[-1].holding, each=world.tick)


def test_shares_are_swapped_refused_and_resumed(graph, world, saved):
    node = controller("robot1", share_file="", **PATIENT)
    graph.start(node)
    world.shares.publish(share_message(world.share))
    world.until_feedback()

    malformed = share_message(world.share)
    malformed.metric.w.rows[0] = 99
    world.shares.publish(malformed)
    world.until_reported("refused_share", "the share: law.W.0.0: expected a whole number")
    world.until_feedback()

    newer = content_of(Design.load(saved("three_agent_neighbour"))).share("robot1")
    world.shares.publish(share_message(newer))
    world.until_reported("message", "robot2 runs another design")
    world.share = newer
    world.until_feedback()

    graph.call(endpoints.STOP, "robot1")
    graph.node.destroy_publisher(world.shares)
    graph.fleet.children[LABEL].kill()
    graph.exit_status(LABEL)
    graph.start(node)
    graph.until(lambda: f"resumed the saved share of design {newer.design_id}" in graph.log())
    world.until(Command.STOPPED)
    graph.call(endpoints.RESUME, "robot1")
    world.until_feedback()


def test_parameters_are_described_and_a_refused_change_says_why(graph, world, saved):
    graph.start(controller("robot1", design=str(saved("three_agent"))))

    def ask(service, kind, **request):
        return graph.result(
            graph.request(f"{LABEL}/{service}", f"rcl_interfaces/srv/{kind}", **request)
        )

    def change(name, value):
        return ask(
            "set_parameters",
            "SetParameters",
            parameters=[Parameter(name, value=value).to_parameter_msg()],
        ).results[0]

    descriptors = ask(
        "describe_parameters",
        "DescribeParameters",
        names=[spec.name for spec in fields(ControllerSettings)],
    ).descriptors
    assert all(descriptor.description for descriptor in descriptors)
    assert (
        next(d for d in descriptors if d.name == "neighbour_timeout")
        .floating_point_range[0]
        .to_value
        == 3600
    )
    assert change("neighbour_timeout", 2).successful
    assert change("safe_command", [5.0]).successful
    graph.call(endpoints.STOP, "robot1")
    assert list(world.until(Command.STOPPED).input) == [5]
    assert "must have 1 values: u" in change("safe_command", [1.0, 2.0]).reason
    assert not change("neighbour_timeout", -1.0).successful
    assert not change("period", 0.005).successful


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"period": 0.5}, "0.01 s works"), ({"perid": 0.01}, "did you mean 'period'")],
)
def test_the_node_will_not_start_with_bad_parameters(graph, saved, parameters, cause):
    graph.start(controller("robot1", design=str(saved("three_agent")), **parameters))
    assert graph.exit_status(LABEL) == 2
    assert cause in graph.log()


def test_an_older_robot_with_best_effort_odometry_its_own_origin_and_a_plain_twist(graph, saved):
    origin = [1.0, 2.0, math.pi / 2]
    graph.start(
        controller(
            "robot1",
            design=str(saved("diff_drive")),
            stamped_twist=False,
            odometry_origin=origin,
            **PATIENT,
        )
    )
    sensor = graph.publisher(endpoints.ODOMETRY, "robot1", endpoints.LATEST)
    planner = graph.publisher(endpoints.REFERENCE, "robot1")
    twists = graph.listen(endpoints.CMD_VEL, "robot1", Twist)
    states = graph.listen(endpoints.STATE, "robot1")
    started, places, on_the_way = time.time_ns(), {}, []

    def tick():
        """On a circle of 4 m radius, from (3, 1) at a yaw of 3. Its reference comes first."""
        now, odometry = time.time_ns(), sensor.msg_type()
        yaw = 3 + 0.1 * (now - started) / 1e9
        x, y = 3 + 4 * (math.sin(yaw) - math.sin(3)), 1 - 4 * (math.cos(yaw) - math.cos(3))
        fill_odometry(odometry, {"x": x, "y": y, "yaw": yaw, "linear_x": 0.4, "angular_z": 0.1})
        odometry.header.stamp = stamp_of(now)
        places[now] = [1 - y, 2 + x, math.pi / 2 + yaw + 4 * math.pi, 0.4, 0.1]
        planner.publish(Reference(stamp=stamp_of(now), state=places[now]))
        if is_heard:
            on_the_way.append(odometry)
        if len(on_the_way) > 3:
            sensor.publish(on_the_way.pop(0))

    is_heard, waiting = False, graph.listen(endpoints.COMMAND, "robot1")
    graph.until(lambda: planner.get_subscription_count() and len(waiting) > 10, each=tick)
    is_heard = True

    def moving():
        return [(twist.linear.x, twist.angular.z) for twist in twists if twist != Twist()]

    graph.until(lambda: len(states) > 30 and len(moving()) > 30, each=tick)
    # This robot ignores its commands, so they drift by some micrometres a second, every second.
    assert list(states[-1].state) == pytest.approx(places[nanoseconds(states[-1].stamp)], abs=1e-3)
    assert moving() == [pytest.approx((0.4, 0.1), abs=1e-3)] * len(moving())
    graph.fleet.children[LABEL].terminate()
    graph.until(lambda: twists[-1] == Twist(), each=tick)
