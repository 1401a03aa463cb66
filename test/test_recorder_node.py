"""When the recorder listens to a robot's sensor, which is what lets a simulator start."""

import time

from ccm._fleet.process import own_node
from ccm_core.internal import endpoints
from ccm_station.internal import RECORDER_NODE


def start_recorder(graph, model, **parameters):
    files = {"model": str(model), "bag": str(graph.folder / "bag")}
    graph.start(own_node(RECORDER_NODE, "recorder", files | parameters))


def test_a_simulator_is_let_start_only_where_both_ends_have_found_each_other(graph, examples):
    """robot1 lacks its sensor, robot2 has given no command, and robot3 has no controller."""
    start_recorder(graph, examples / "three_agent.yaml", use_sim_time=True)
    sensors = {r: graph.publisher(endpoints.MEASUREMENT, r) for r in ("robot2", "robot3")}
    states = [graph.publisher(endpoints.STATE, r) for r in ("robot1", "robot2")]
    commands = [graph.publisher(endpoints.COMMAND, r) for r in ("robot1", "robot2")]

    def listeners():
        return [graph.node.count_subscribers(f"/robot{k}/measurement") for k in (1, 2, 3)]

    def command(k):
        return lambda: commands[k].publish(commands[k].msg_type())

    graph.until(lambda: all(p.get_subscription_count() for p in states + commands))
    end = time.monotonic() + 1
    graph.until(lambda: time.monotonic() > end, each=command(0))
    assert listeners() == [0, 0, 0]

    sensors["robot1"] = graph.publisher(endpoints.MEASUREMENT, "robot1")
    graph.until(lambda: listeners() == [1, 0, 0], each=command(0))
    graph.until(lambda: listeners() == [1, 1, 0], each=command(1))
    # A user's own controller: it publishes no state, and says nothing before the start.
    graph.publisher(endpoints.COMMAND, "robot3")
    graph.until(lambda: listeners() == [1, 1, 1])


def test_a_real_base_is_recorded_with_no_controller_and_silent_topics_are_named(graph, examples):
    start_recorder(graph, examples / "field_trio.yaml")
    odometry = graph.publisher(endpoints.ODOMETRY, "robot1")
    graph.until(odometry.get_subscription_count)
    end = time.monotonic() + 1
    graph.until(lambda: time.monotonic() > end, each=lambda: odometry.publish(odometry.msg_type()))
    graph.fleet.children["/ccm/recorder"].terminate()
    assert graph.exit_status("/ccm/recorder") == 0
    assert "name: /robot1/odom" in (graph.folder / "bag/metadata.yaml").read_text()
    silent = graph.log().partition("the bag has nothing from ")[2].strip().split(", ")
    assert {"/robot1/command", "/robot2/odom"} <= set(silent)
    assert "/robot1/odom" not in silent
