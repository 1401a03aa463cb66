"""`python -m ccm._gazebo.keeper COMMAND`: runs a command, and reaps its whole process group.

`gz sim` starts programs of its own, which a signal to `gz` does not reach.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

from ccm_core.internal import start_child

_GRACE_SECONDS = 3.0  # from SIGINT to SIGKILL
_POLL_SECONDS = 0.05  # between checks of the child
_ADOPT_ORPHANS = 36  # Linux's PR_SET_CHILD_SUBREAPER


def main() -> int:
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: signals.append(received))
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)
    child = start_child(sys.argv[1:])
    while not signals and child.poll() is None:
        time.sleep(_POLL_SECONDS)
    status = child.returncode or 0
    for number in (signal.SIGINT, signal.SIGKILL):
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, number)
            child.wait(_GRACE_SECONDS)
    with suppress(ChildProcessError):
        while True:
            os.waitpid(-child.pid, 0)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main())
