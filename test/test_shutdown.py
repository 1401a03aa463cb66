"""A process ends even if joining the network hangs, or leaving it."""

import sys

import pytest

from ccm._fleet.process import Process

pytestmark = pytest.mark.timed

# PyDLL keeps the GIL during the call, as rclpy does while Fast DDS hangs.
STUCK_NODE = """
import ctypes, sys
from dataclasses import make_dataclass
from ccm_core.internal.ros import CcmNode, run_node

class Stuck(CcmNode):
    def __init__(self):
        super().__init__("stuck", make_dataclass("Settings", ()))
        self.exit_status = int(sys.argv[1])

    def destroy_node(self):
        print("stuck", flush=True)
        ctypes.PyDLL(None).sleep(600)

run_node(Stuck)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the deadline is Linux's")
def test_a_node_that_hangs_while_it_leaves_still_ends_with_its_status(graph):
    graph.start(*(Process(status, (sys.executable, "-c", STUCK_NODE, status)) for status in "02"))
    assert [graph.exit_status(status, 30) for status in "02"] == [0, 2]
    assert graph.log().count("stuck") == 2
