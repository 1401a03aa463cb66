"""Standard streams that never raise, and the exit status of a command that lost output.

A full disk or a closed pipe must not cut short a stop, a run or the writing of other files. So the
work goes on, and the loss is reported at the end.
"""

import errno
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

from ccm_core._errors import CcmError, InputError

_STDOUT = 1  # its file descriptor
_STDERR = 2  # its file descriptor
_FAILURES: dict[int, OSError] = {}  # the first failure of each stream, by file descriptor
_INCOMPLETE: list[str] = []  # other outputs, whose failure has been reported


class _QuietStream(io.FileIO):
    """Drops everything from the first failure on, so that what was written has no gaps."""

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and self.fileno() not in _FAILURES:
                rest = rest[os.write(self.fileno(), rest) :]
        except OSError as error:
            _FAILURES[self.fileno()] = error
        return len(data)


def guard_streams() -> None:
    """Replace `sys.stdout` and `sys.stderr`. Call it before any file is opened for writing."""
    # A closed stream's number would go to the next file or socket, and ROS would log into that.
    while (spare := os.open(os.devnull, os.O_RDONLY)) <= _STDERR:
        os.set_inheritable(spare, True)
    os.close(spare)
    for number, name in ((_STDOUT, "stdout"), (_STDERR, "stderr")):
        old, raw = getattr(sys, name), _QuietStream(number, "w", closefd=False)
        encoding, errors = (old.encoding, old.errors) if old else (None, "backslashreplace")
        new = io.TextIOWrapper(io.BufferedWriter(raw), encoding, errors, line_buffering=True)
        setattr(sys, name, new)


def stdout_is_lost() -> bool:
    """A command that only prints has no reason to go on then."""
    return _STDOUT in _FAILURES


def note_incomplete(output: str) -> None:
    """Keep the command from exiting with 0. The caller has told the user."""
    _INCOMPLETE.append(output)


def status_of(command: Callable[[], int | None]) -> int:
    """Run a command. A failure that is no bug becomes one line and an exit status."""
    try:
        return int(command() or 0)
    except CcmError as error:
        problem, status = str(error), error.exit_status
    except OSError as error:  # as from a full temporary folder
        place = f"{error.filename}: " if error.filename else ""
        problem, status = f"{place}{error.strerror or error}", InputError.exit_status
    except ModuleNotFoundError as error:  # as where only the checker's libraries are installed
        problem, status = f"{error.name} is not installed; see `ccm doctor`", 1
    except MemoryError:
        problem, status = "out of memory", 1
    print(f"error: {problem}", file=sys.stderr)
    return status


def final_status(status: int) -> int:
    """Flush the streams. Lost output changes only a status of 0, so it hides no failure."""
    sys.stdout.flush()
    if (error := _FAILURES.get(_STDOUT)) and error.errno != errno.EPIPE:
        print(f"error: cannot write to standard output: {error.strerror}", file=sys.stderr)
    sys.stderr.flush()
    if status or not (_FAILURES or _INCOMPLETE):
        return status
    reader_left = all(error.errno == errno.EPIPE for error in _FAILURES.values())
    return 128 + signal.SIGPIPE if reader_left and not _INCOMPLETE else InputError.exit_status
