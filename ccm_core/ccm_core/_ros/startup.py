"""Starting ROS, and saying why it does not start."""

import os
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
from ccm_core._interface.shared_memory import remove_half_made_ports, sparing_full_shared_memory

# With these the user chooses Fast DDS's transports, which may not include UDP.
_TRANSPORT_VARIABLES = ("FASTDDS_BUILTIN_TRANSPORTS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE")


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
    remove_half_made_ports()
    try:
        with sparing_full_shared_memory():
            yield
    except RuntimeError as error:
        raise RunError(
            f"ROS cannot make a node: {error}. `ccm doctor` checks ROS's variables"
        ) from None
