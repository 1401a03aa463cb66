"""The live graph of a running fleet."""

import numpy as np
import pytest
import yaml
from visualization_msgs.msg import MarkerArray

from ccm._fleet.process import own_node
from ccm_core.internal import endpoints
from ccm_core.internal.ros import nanoseconds, qos
from ccm_sim.internal import SIMULATOR_NODE
from ccm_station.internal import BROKEN, HEALTHY, REFERENCE_NODE
from support.commands import ccm

ROBOTS = ("robot1", "robot2", "robot3")


def start(graph, processes):
    graph.watch_diagnostics()
    graph.start(*processes)
    for robot in ROBOTS:
        graph.until_mode(robot, "tracking")


def heard_from_others(graph, robot, awaited=()):
    topics = graph.until_topics("controller", f"/{robot}", {f"/{robot}/metric", *awaited})
    return {
        topic
        for topic in topics
        if topic.startswith("/robot") and not topic.startswith(f"/{robot}/")
    }


def type_of(graph, name, namespace, role, topic):
    return graph.until_topics(name, namespace, {topic}, role)[topic]


def test_a_robot_hears_only_its_neighbours_states_whatever_the_start_order(graph, saved, examples):
    *rest, synthesis = reversed(graph.processes(design=str(saved("three_agent"))))
    graph.watch_diagnostics()
    graph.start(*rest)
    for robot in ROBOTS:
        assert "no share" in graph.until_mode(robot, "waiting")["message"]
    start(graph, [synthesis])
    shares = graph.listen(endpoints.METRIC, "robot1")
    assert "robot3" not in str(graph.until(lambda: shares))
    assert {"energy", "measured_rate", "step_time", "age/robot1", "age/robot3"} < graph.statuses[
        "robot2"
    ].keys()

    assert graph.call(endpoints.FLEET_STOP).message == "stop sent to 3 robots"
    for robot in ROBOTS:
        graph.until_mode(robot, "stopped")
    graph.call(endpoints.FLEET_RESUME)

    # Checked this late so that a topic too many has had time to show.
    for robot, states in (
        ("robot1", {"/robot2/state"}),
        ("robot2", {"/robot1/state", "/robot3/state"}),
    ):
        assert heard_from_others(graph, robot, awaited=states) == states

    swapped = graph.call(
        endpoints.SYNTHESIZE,
        model=(examples / "three_agent.yaml").read_text(),
        gain="decentralized",
    )
    graph.until(
        lambda: all(graph.statuses[robot].get("design_id") == swapped.design_id for robot in ROBOTS)
    )
    graph.until(lambda: not any(heard_from_others(graph, robot) for robot in ROBOTS))
    graph.call(endpoints.RESET)
    graph.until_mode("robot2", "tracking")


@pytest.mark.timed
@pytest.mark.parametrize(
    ("design", "sensor"),
    [
        ("planar_quadrotor", endpoints.MEASUREMENT),
        pytest.param("diff_drive", endpoints.ODOMETRY, marks=pytest.mark.slow),
    ],
    ids=["inputs", "twists"],
)
def test_the_simulator_does_not_start_because_somebody_listens(graph, saved, design, sensor):
    synthesis, *rest = graph.processes(design=str(saved(design)))
    clock = graph.listen(endpoints.CLOCK)
    for process in rest[1:]:
        graph.listen(sensor, process.namespace.strip("/"))
    graph.start(*rest)
    graph.until(lambda: "waiting for the controllers of" in graph.log())
    heard = len(clock)
    graph.until(lambda: len(clock) > heard + 50)
    assert {nanoseconds(message.clock) for message in clock} == {0}
    graph.start(synthesis)
    graph.until(lambda: nanoseconds(clock[-1].clock) > 0)


def test_the_simulator_looks_like_gazebo_from_outside(graph, saved, tmp_path):
    ccm("gazebo", "diff_drive", "-o", tmp_path)
    bridge = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    start(graph, graph.processes(design=str(saved("diff_drive"))))
    assert len(bridge) == 7
    for entry in bridge:
        plant, robots = (
            ("publisher", "subscriber")
            if entry["direction"] == "GZ_TO_ROS"
            else ("subscriber", "publisher")
        )
        topic = entry["ros_topic_name"]
        robot = "/robot1" if topic == "/clock" else topic.rpartition("/")[0]
        assert type_of(graph, "simulator", "/ccm", plant, topic) == entry["ros_type_name"]
        assert type_of(graph, "controller", robot, robots, topic) == entry["ros_type_name"]
    assert graph.node.count_publishers("/clock") == 1

    odometry = graph.listen(endpoints.ODOMETRY, "robot2")
    latest = graph.until(lambda: odometry)[-1]
    assert (latest.header.frame_id, latest.child_frame_id) == ("world", "robot2/base_link")
    assert not graph.call(endpoints.STEP).success
    paused = float(graph.call(endpoints.PAUSE).message.split()[-2])
    graph.call(endpoints.STEP)
    assert float(graph.call(endpoints.STEP).message.split()[-2]) == pytest.approx(paused + 0.02)
    graph.until(lambda: nanoseconds(odometry[-1].header.stamp) == round((paused + 0.02) * 1e9))
    graph.call(endpoints.RESET)
    graph.until(lambda: nanoseconds(odometry[-1].header.stamp) == 0)
    assert odometry[-1].pose.pose.position.y == -4.1
    commands = graph.listen(endpoints.COMMAND, "robot2")
    graph.call(endpoints.PLAY)
    graph.until(
        lambda: any(c.mode == c.TRACKING and 0 < nanoseconds(c.stamp) < 1e9 for c in commands)
    )

    graph.call(endpoints.STOP, "robot2")
    graph.until(lambda: abs(odometry[-1].twist.twist.linear.x) < 1e-9)
    graph.call(endpoints.RESUME, "robot2")
    graph.until(lambda: any(command.mode == command.UNPROVED for command in commands))
    graph.until(lambda: odometry[-1].twist.twist.linear.x > 0.3)


def test_markers_show_the_fleet_and_cost_nothing_while_no_one_listens(graph, saved):
    start(graph, graph.processes(design=str(saved("limits_and_disturbance"))))

    def simulator_hears_states():
        return "/robot1/state" in graph.until_topics("simulator", "/ccm", {"/robot1/command"})

    def link_colours():
        colours = (marker.color for marker in arrays[-1].markers if marker.ns == "links")
        return [tuple(np.round([c.r, c.g, c.b], 2)) for c in colours]

    assert not simulator_hears_states()
    arrays = []
    viewer = graph.node.create_subscription(
        MarkerArray, "/ccm/markers", arrays.append, qos(endpoints.RELIABLE)
    )
    kinds = {"robots", "references", "trails", "links", "geodesics", "metrics", "tubes"}
    kinds |= {"labels"}
    graph.until(
        lambda: (
            arrays
            and {m.ns for m in arrays[-1].markers} == kinds
            and link_colours() == [HEALTHY] * 4
        )
    )
    markers = arrays[-1].markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert {marker.header.frame_id for marker in markers} == {"world"}
    graph.fleet.children["/robot3/controller"].kill()
    graph.until(lambda: link_colours() == [HEALTHY, HEALTHY, BROKEN, BROKEN])
    graph.until(lambda: "robot3: silent" in {marker.text for marker in arrays[-1].markers})
    graph.node.destroy_subscription(viewer)
    graph.until(lambda: not simulator_hears_states())


@pytest.mark.slow
def test_markers_are_in_the_fleets_frame_and_show_where_robots_are_awaited(graph, examples):
    parameters = {"model": str(examples / "convoy.yaml"), "frame": "mocap"}
    graph.start(own_node(REFERENCE_NODE, "reference", parameters))
    arrays = graph.listen(endpoints.MARKERS)
    graph.until(lambda: arrays and "plans" in {marker.ns for marker in arrays[-1].markers})
    assert {marker.header.frame_id for marker in arrays[-1].markers} == {"mocap"}
    assert "robot2: not heard" in {marker.text for marker in arrays[-1].markers}


def test_abstract_agents_steer_their_bodies_over_the_bridged_topics(graph, saved, tmp_path):
    ccm("gazebo", "three_agent", "-o", tmp_path)
    parameters = {"design": str(saved("three_agent")), "mirror": True}
    graph.start(own_node(SIMULATOR_NODE, "simulator", parameters))
    velocities = graph.listen(endpoints.BODY_VELOCITY, "robot2")
    bodies = [graph.publisher(endpoints.BODY_ODOMETRY, robot) for robot in ROBOTS]
    graph.until(lambda: velocities, each=lambda: [body.publish(body.msg_type()) for body in bodies])
    linear = velocities[0].linear
    assert (linear.x, linear.y, linear.z) == (-20, 10, 20)
    for entry in yaml.safe_load((tmp_path / "bridge.yaml").read_text()):
        role = "subscriber" if entry["direction"] == "GZ_TO_ROS" else "publisher"
        found = type_of(graph, "simulator", "/ccm", role, entry["ros_topic_name"])
        assert found == entry["ros_type_name"]


@pytest.mark.slow
def test_with_hardware_the_reference_waits_for_every_robot_and_its_end_stops_them(
    without_ccm_sim, graph, saved
):
    graph.watch_diagnostics()
    options = {"backend": "hardware", "duration": 2.0, "record": str(graph.folder / "bag")}
    graph.start(*graph.processes(design=str(saved("diff_drive")), **options))
    sensors = [graph.publisher(endpoints.ODOMETRY, robot, endpoints.LATEST) for robot in ROBOTS]
    references, twists, states = (
        graph.listen(topic, "robot1")
        for topic in (endpoints.REFERENCE, endpoints.CMD_VEL, endpoints.STATE)
    )

    def stand_still(count):
        message = sensors[0].msg_type()
        message.header.stamp = graph.node.get_clock().now().to_msg()
        for sensor in sensors[:count]:
            sensor.publish(message)

    graph.until_topics("reference", "/ccm", {"/robot1/reference"}, "publisher")
    graph.until(
        lambda: "no reference yet" in graph.statuses["robot1"].get("message", ""),
        each=lambda: stand_still(2),
    )
    assert not references
    graph.until(
        lambda: states and references and twists and twists[-1].twist.linear.x > 0.1,
        each=lambda: stand_still(3),
    )
    assert list(states[0].state) == [0.1, -3.4, 0, 0, 0]
    assert list(references[0].state) == pytest.approx([0, -3.5, 0, 0.35, 0.1], abs=0.1)
    graph.until(
        lambda: "reference is stale" in graph.statuses["robot1"]["message"],
        each=lambda: stand_still(3),
    )
    graph.until(lambda: twists[-1].twist.linear.x == 0)
    assert graph.exit_status("/ccm/reference") == 0
    graph.until_topics("recorder", "/ccm", {"/robot1/odom"})
