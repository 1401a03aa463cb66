"""Ending a process that has a ROS node."""

import ctypes
import os
import sys
import time
from typing import Any, NoReturn

import rclpy

_SHUTDOWN_SECONDS = 3  # after which the process exits, whatever DDS is doing
_SIGEV_THREAD = 2  # from Linux's signal.h: the timer calls a function on a new thread


class _SigEvent(ctypes.Structure):
    """Linux's `struct sigevent`."""

    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 64),
    )


def _exit_after(seconds: int, status: int) -> None:
    """On Linux, have the C library call `_exit(status)`, which needs no Python to be running."""
    if sys.platform != "linux":
        return
    library, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
    event = _SigEvent(status, 0, _SIGEV_THREAD, ctypes.cast(library["_exit"], ctypes.c_void_p))
    if library.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        library.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)


def leave_ros(node: Any, status: int) -> NoReturn:
    """Take the node, if any, off the network, and exit with this status.

    Fast DDS can spin for ever, with the GIL held, when a peer comes or goes at that moment:
    https://github.com/eProsima/Fast-DDS/issues/6513
    """
    _exit_after(_SHUTDOWN_SECONDS, status)
    if node is not None:
        node.destroy_node()
    rclpy.try_shutdown()
    os._exit(status)  # skips the interpreter's slow teardown, in which a late signal would print
