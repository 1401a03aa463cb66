"""A controller starts, whatever killed processes have left in shared memory."""

import subprocess
import sys
from dataclasses import replace

import pytest

from support.ros import controller

pytestmark = [pytest.mark.timed, pytest.mark.slow]
# The first import of rclpy makes files there, which last until the machine restarts.
FULL = f"{sys.executable} -c 'import rclpy.node'; cat /dev/zero > /dev/shm/full"
HALF_MADE_PORTS = "touch $(seq -f /dev/shm/fastdds_port%g 7000 7399)"


@pytest.mark.parametrize("leftovers", [FULL, HALF_MADE_PORTS], ids=["full", "half-made ports"])
def test_a_controller_becomes_ready(graph, leftovers):
    script = f'mount -t tmpfs -o size=4m none /dev/shm || exit; {leftovers}; exec "$@"'
    prefix = ("unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh")
    if subprocess.run(["env", *prefix, "true"], capture_output=True, check=False).returncode:
        pytest.skip("mount namespaces are not permitted here")
    with_shared_memory = {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"}
    graph.fleet.start([replace(controller("robot1"), environment=with_shared_memory)], prefix)
    graph.until(lambda: "[robot1.controller] ready" in graph.log())
