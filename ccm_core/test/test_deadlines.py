import subprocess
import sys

import pytest

# PyDLL keeps the GIL during a call, as rclpy does. CDLL releases it, as Numba's compiler does.
PROGRAM = """
import ctypes, sys
from ccm_core import _deadlines
_deadlines._HUNG_SECONDS = 2
def join_the_network():
    ctypes.{}(None).sleep(4)
with _deadlines.failing_if_hung():
    join_the_network()
ctypes.PyDLL(None).sleep(3)
"""


@pytest.mark.slow
@pytest.mark.timed
@pytest.mark.skipif(sys.platform != "linux", reason="the message is Linux's")
def test_a_start_that_hangs_fails_and_says_where_but_a_long_one_goes_on():
    hung, long = (
        subprocess.Popen([sys.executable, "-c", PROGRAM.format(kind)], stderr=subprocess.PIPE)
        for kind in ("PyDLL", "CDLL")
    )
    said = hung.communicate(timeout=60)[1].decode()
    assert (hung.returncode, "the start has hung" in said, "join_the_network" in said) == (1, 1, 1)
    assert (long.communicate(timeout=60)[1], long.returncode) == (b"", 0)
