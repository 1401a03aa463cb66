"""Deadlines that hold while a call into ROS hangs, when no Python can run: rclpy keeps the GIL."""

import ctypes
import faulthandler
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGEV_THREAD = 2  # from Linux's signal.h: the timer calls a function on a new thread
_HUNG_SECONDS = 60  # in one call that keeps the GIL, after which a start has failed
_HUNG = ctypes.c_char_p(b"error: the start has hung in the call below; start it again")


class _SigEvent(ctypes.Structure):
    """Linux's `struct sigevent`."""

    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 64),
    )


def c_timer(name: str, argument: int | None) -> Callable[[int], object]:
    """On Linux, a timer that calls a function of the C library. Set it to seconds; 0 is off."""
    if sys.platform != "linux":
        return lambda _: None
    library, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
    event = _SigEvent(argument, 0, _SIGEV_THREAD, ctypes.cast(library[name], ctypes.c_void_p))
    if library.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)):
        return lambda _: None
    return lambda seconds: library.timer_settime(
        timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None
    )


@contextmanager
def failing_if_hung() -> Iterator[None]:
    """End the process with status 1, and show where, if Python stands still within the block.

    The block may take any time, as Numba's first compilation does.
    """
    done, warn_after = (
        threading.Event(),
        c_timer("warnx", ctypes.cast(_HUNG, ctypes.c_void_p).value),
    )

    def postpone() -> None:
        warn_after(_HUNG_SECONDS)
        faulthandler.dump_traceback_later(_HUNG_SECONDS + 0.5, exit=True, file=2)

    def keep_postponing() -> None:
        while not done.wait(_HUNG_SECONDS / 10):
            postpone()

    postpone()
    (thread := threading.Thread(target=keep_postponing, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        warn_after(0)
        faulthandler.cancel_dump_traceback_later()
