"""Running a list of processes with no launch system, and leaving none behind."""

import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from ccm._fleet.exec_node import NODE_ENVIRONMENT
from ccm._fleet.process import Process, parameter_file
from ccm_core import InputError, RunError
from ccm_core.internal import end_children, note_incomplete, start_child

_GRACE_SECONDS = 10.0  # from SIGTERM to SIGKILL
_POLL_SECONDS = 0.05  # between checks of the processes


def find_program(process: Process) -> str:
    executable, folder = process.command[0], None
    if process.package:
        from ament_index_python import PackageNotFoundError, get_package_prefix

        try:
            folder = f"{get_package_prefix(process.package)}/lib/{process.package}"
        except (PackageNotFoundError, OSError):
            raise InputError(
                f"the ROS package {process.package} is not installed, or not sourced"
            ) from None
    if (found := shutil.which(executable, path=folder)) is None:
        raise InputError(f"the program {executable} is not installed")
    return found


def command_of(process: Process, scratch: Path) -> list[str]:
    command = [find_program(process), *process.command[1:]]
    if process.name:
        remaps = ["-r", f"__node:={process.name}", "-r", f"__ns:={process.namespace}"]
        remaps += [word for pair in process.remaps.items() for word in ("-r", ":=".join(pair))]
        command += ["--ros-args", *remaps, "--params-file", str(parameter_file(process, scratch))]
        command.append("--disable-external-lib-logs")  # its log file would be deleted unread
    return command


def _how_it_ended(label: str, status: int) -> str:
    how = f"was killed by {signal.Signals(-status).name}" if status < 0 else "ended early"
    return f"{label} {how}"


class ProcessGroup:
    """Child processes by label. Leaving the `with` block ends them all."""

    def __init__(
        self, scratch: Path, environment: Mapping[str, str], output: IO[Any] | None = None
    ) -> None:
        self._scratch, self._output = scratch, output or sys.stderr
        self._environment = {**NODE_ENVIRONMENT, **environment, "ROS_LOG_DIR": str(scratch / "log")}
        self.children: dict[str, subprocess.Popen[Any]] = {}
        self._inessential: set[str] = set()
        self._recorders: dict[str, Path] = {}
        """Those that have not been seen to end, with their bags."""

    def start(self, processes: Sequence[Process], prefix: Sequence[str] = ()) -> None:
        commands = [[*prefix, *command_of(process, self._scratch)] for process in processes]
        recorders = (process for process in processes if process.name == "recorder")
        self._recorders |= {process.label: Path(process.parameters["bag"]) for process in recorders}
        self._inessential |= self._recorders.keys() | {p.label for p in processes if p.is_window}
        for process, command in zip(processes, commands, strict=True):
            streams = {"stdin": subprocess.DEVNULL, "stdout": self._output, "stderr": self._output}
            environment = {**self._environment, **process.environment}
            # As in Python, a closed pipe or a limit on a file's size only makes a write fail.
            child = start_child(command, env=environment, restore_signals=False, **streams)
            self.children[process.label] = child

    def ended(self) -> dict[str, int]:
        return {
            label: status
            for label, child in self.children.items()
            if (status := child.poll()) is not None
        }

    def wait(self, is_done: Callable[[], bool], seconds: float, what: str) -> None:
        """Wait for `is_done`. Raise if time runs out, or a process that the run needs ends."""
        deadline = time.monotonic() + seconds
        while True:
            ended = self.ended()
            if is_done():
                return
            self._check_recorders(ended, f"; {what} goes on, unrecorded")
            for label, status in ended.items():
                if label not in self._inessential:
                    kind = InputError if status == InputError.exit_status else RunError
                    raise kind(f"{_how_it_ended(label, status)}; {what} has stopped")
            if time.monotonic() > deadline:
                raise RunError(f"{what} did not finish within {seconds:.0f} s")
            time.sleep(_POLL_SECONDS)

    def _check_recorders(self, ended: Mapping[str, int], while_running: str = "") -> None:
        for label in self._recorders.keys() & ended.keys():
            bag = self._recorders.pop(label)
            if ended[label] < 0:
                from ccm_station.internal import mend_bag

                mend_bag(bag)
            if ended[label] or while_running:
                note_incomplete(label)
            if ended[label] < 0 or while_running:  # else it has said why itself
                print(
                    f"error: {_how_it_ended(label, ended[label])}{while_running}", file=sys.stderr
                )

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        # A second Ctrl-C must not cut the clean-up short.
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        end_children(self.children.values(), _GRACE_SECONDS)
        # After a failure or an interrupt, it is no news that a recorder had not yet started.
        ended = {k: s for k, s in self.ended().items() if not (failure and s == -signal.SIGTERM)}
        self._check_recorders(ended)
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
