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
from ccm_core import CcmError, InputError, RunError
from ccm_core.internal import end_children, start_child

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
    return command


def _failure(label: str, status: int, what: str) -> CcmError:
    if status < 0:
        return RunError(f"{label} was killed by {signal.Signals(-status).name}; {what} has stopped")
    return (InputError if status == InputError.exit_status else RunError)(
        f"{label} ended early; {what} has stopped"
    )


class ProcessGroup:
    """Child processes by label. Leaving the `with` block ends them all."""

    def __init__(
        self, scratch: Path, environment: Mapping[str, str], output: IO[Any] | None = None
    ) -> None:
        self._scratch, self._output = scratch, output or sys.stderr
        self._environment = {**NODE_ENVIRONMENT, **environment, "ROS_LOG_DIR": str(scratch / "log")}
        self.children: dict[str, subprocess.Popen[Any]] = {}
        self._windows: set[str] = set()

    def start(self, processes: Sequence[Process], prefix: Sequence[str] = ()) -> None:
        commands = [[*prefix, *command_of(process, self._scratch)] for process in processes]
        self._windows |= {process.label for process in processes if process.is_window}
        for process, command in zip(processes, commands, strict=True):
            streams = {"stdin": subprocess.DEVNULL, "stdout": self._output, "stderr": self._output}
            environment = {**self._environment, **process.environment}
            self.children[process.label] = start_child(command, env=environment, **streams)

    def ended(self) -> dict[str, int]:
        return {
            label: status
            for label, child in self.children.items()
            if (status := child.poll()) is not None
        }

    def wait(self, is_done: Callable[[], bool], seconds: float, what: str) -> None:
        """Wait for `is_done`. Raise if time runs out or a process other than a window ends."""
        deadline = time.monotonic() + seconds
        while True:
            ended = self.ended()
            if is_done():
                return
            for label, status in ended.items():
                if label not in self._windows:
                    raise _failure(label, status, what)
            if time.monotonic() > deadline:
                raise RunError(f"{what} did not finish within {seconds:.0f} s")
            time.sleep(_POLL_SECONDS)

    def __enter__(self) -> "ProcessGroup":
        return self

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut the clean-up short.
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        end_children(self.children.values(), _GRACE_SECONDS)
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
