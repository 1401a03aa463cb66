"""Child processes that cannot outlive their parent."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG


def node_command(module: str) -> tuple[str, ...]:
    """The command that runs the `main` of a module."""
    return sys.executable, "-m", "ccm_core._run_node", module


def start_child(command: Sequence[str], **options: Any) -> "subprocess.Popen[Any]":
    """Start a process in a session of its own, so that Ctrl-C reaches the parent alone.

    On Linux it is sent SIGTERM when the calling thread ends, however that happens.
    """
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def follow_parent() -> None:
        if prctl:
            prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)

    return subprocess.Popen(command, start_new_session=True, preexec_fn=follow_parent, **options)  # noqa: PLW1509


def end_children(processes: Iterable["subprocess.Popen[Any]"], grace: float) -> None:
    """Ask processes to end, and kill those that have not within `grace` seconds."""
    running = [process for process in processes if process.poll() is None]
    for process in running:
        process.terminate()
    deadline = time.monotonic() + grace
    for process in running:
        try:
            process.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
