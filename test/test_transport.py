"""Nobody who publishes to a node shares a lock with it, so its freezing blocks nobody."""

from dataclasses import replace

import psutil
import pytest
import rclpy

from ccm_core.internal import endpoints, profile_variables
from ccm_core.internal.ros import stamp_of
from ccm_msgs.msg import Measurement
from support.ros import controller


def shared_memory_ports():
    paths = (mapped.path for mapped in psutil.Process().memory_maps())
    return {path for path in paths if path.startswith("/dev/shm/fast") and "_port" in path}


@pytest.mark.parametrize("has_own_profile", [False, True])
def test_a_node_is_reached_by_shared_memory_only_with_the_users_own_profile(
    graph, saved, has_own_profile
):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("only Fast DDS has these ports")
    node = controller("robot1", design=str(saved("three_agent")))
    if has_own_profile:
        profile = graph.folder / "own.xml"
        profile.write_text('<profiles xmlns="http://www.eprosima.com"></profiles>')
        node = replace(node, environment=profile_variables(profile))
    own_ports = shared_memory_ports()
    graph.start(node)
    commands = graph.listen(endpoints.COMMAND, "robot1")
    sensor = graph.publisher(endpoints.MEASUREMENT, "robot1")

    def measure():
        stamp = stamp_of(graph.node.get_clock().now().nanoseconds)
        sensor.publish(Measurement(stamp=stamp, state=[0.0] * 3))

    graph.until(lambda: commands and sensor.get_subscription_count(), each=measure)
    measure()
    assert bool(shared_memory_ports() - own_ports) == has_own_profile
