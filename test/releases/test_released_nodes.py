"""Each released executable starts its node, with the released topics, services and parameters."""

import shutil
import sys
import time
from contextlib import suppress

import pytest

from ccm._fleet.process import Process
from ccm_core.internal import endpoints
from ccm_core.internal.ros import stamp_of
from ccm_msgs.msg import Command, Measurement, Reference
from support.released import RELEASES, breaks, recorded
from support.released.nodes import LiveNode, ros2_run

pytestmark = pytest.mark.timed

NODES = [recorded(release, "nodes") for release in RELEASES]
CASES = sorted({case for record in NODES for case in record})


@pytest.mark.parametrize("case", CASES)
def test_a_released_node_keeps_its_topics_services_and_parameters(graph, case):
    node = LiveNode(graph, case)

    def lost():
        present = {case: node.survey()}
        return [line for old in NODES if case in old for line in breaks({case: old[case]}, present)]

    with suppress(AssertionError):  # the next line names what never showed
        graph.until(lambda: not lost())
    assert lost() == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_robot_restarts_stopped_from_its_saved_share_and_gives_the_same_input(graph, release):
    share = shutil.copytree(release / "shares", graph.folder / "shares") / "three_agent_moving.json"
    then = recorded(release, "results")[f"test/releases/{release.name}/designs/{share.name}"]
    alone = next(step for step in then["steps"] if list(step["given"]["states"]) == ["robot1"])
    given, commands = alone["given"], graph.listen(endpoints.COMMAND, "robot1")
    planner, sensor = (
        graph.publisher(t, "robot1") for t in (endpoints.REFERENCE, endpoints.MEASUREMENT)
    )

    def tick():
        stamp, target = stamp_of(time.time_ns()), given["references"]["robot1"]
        planner.publish(Reference(stamp=stamp, state=target, input=given["feedforward"]))
        sensor.publish(Measurement(stamp=stamp, state=given["states"]["robot1"]))

    graph.watch_diagnostics()
    graph.start(ros2_run("ccm_node_controller", "controller", share_file=share))
    assert graph.until_mode("robot1", "stopped", each=tick)["design_id"] == then["design_id"]
    assert graph.call(endpoints.RESUME, "robot1").success
    moving = graph.until(lambda: [c for c in commands if c.mode == Command.FALLBACK], each=tick)
    assert list(moving[0].input) == pytest.approx(alone["input"], rel=1e-6)


def test_a_users_copy_of_the_released_robot_launch_file_still_finds_the_controller(graph):
    command = (sys.executable, "-m", "ccm_core._run_node", "ccm_node_controller._node")
    graph.watch_diagnostics()
    graph.start(Process("controller", command, name="controller", namespace="/robot1"))
    assert "no share" in graph.until_mode("robot1", "waiting")["message"]
