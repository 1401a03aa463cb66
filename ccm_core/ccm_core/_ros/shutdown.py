"""Ending a process that has a ROS node."""

import os
from typing import Any, NoReturn

import rclpy

from ccm_core._deadlines import c_timer

_SHUTDOWN_SECONDS = 3  # after which the process exits, whatever DDS is doing


def leave_ros(node: Any, status: int) -> NoReturn:
    """Take the node, if any, off the network, and exit with this status.

    Fast DDS can spin for ever, with the GIL held, when a peer comes or goes at that moment:
    https://github.com/eProsima/Fast-DDS/issues/6513
    """
    c_timer("_exit", status)(_SHUTDOWN_SECONDS)
    if node is not None:
        node.destroy_node()
    rclpy.try_shutdown()
    os._exit(status)  # skips the interpreter's slow teardown, in which a late signal would print
