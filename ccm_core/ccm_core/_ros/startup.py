"""Starting ROS, and saying why it does not start."""

import os
import resource
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from ccm_core._errors import InputError, RunError
from ccm_core._interface.installed_ros import profile_variables
from ccm_core._interface.peers import resolved_peers

# With these the user chooses Fast DDS's transports, which may not include UDP.
_TRANSPORT_VARIABLES = ("FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE")
_SHARED_MEMORY = "/dev/shm"  # where Fast DDS makes a segment for each process
_SEGMENT_BYTES = 2**20  # twice that segment's usual size


def _log_arguments() -> list[str]:
    """ROS does not start if it cannot make its log file, as on a full disk."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log")
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\n")
    except OSError:
        return ["--ros-args", "--disable-external-lib-logs"]  # the terminal still gets every line
    return []


def start_ros(arguments: list[str] | None = None) -> None:
    """Initialise rclpy, by default with the command line's arguments."""
    os.environ.update(resolved_peers(lambda line: print(line, file=sys.stderr, flush=True)))
    if not any(map(os.environ.get, _TRANSPORT_VARIABLES)):
        os.environ.update(profile_variables(Path(__file__).with_name("udp_only.xml")))
    arguments = [*(sys.argv if arguments is None else arguments), *_log_arguments()]
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS refused the arguments or its variables: {error}") from None


@contextmanager
def making_a_node() -> Iterator[None]:
    """Each process that is killed leaves its segment of shared memory behind.

    With no room for another, Fast DDS dies silently of SIGBUS. But if it is refused the file, it
    says so and goes on by UDP.
    """
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    memory = shutil.disk_usage(_SHARED_MEMORY) if os.path.isdir(_SHARED_MEMORY) else None
    if memory and memory.total and memory.free < _SEGMENT_BYTES:
        print(f"warning: {_SHARED_MEMORY} is full, so only UDP is used", file=sys.stderr)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    except RuntimeError as error:
        raise RunError(
            f"ROS cannot make a node: {error}. `ccm doctor` checks ROS's variables"
        ) from None
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
