"""The `ccm` command: errors, signals and exit statuses."""

import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from ccm._last_steps import LAST_STEPS


class _Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def _ignore_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)


def _interrupt(number: int, _frame: object) -> NoReturn:
    _ignore_signals()  # the clean-up must not be interrupted in turn
    sys.unraisablehook = _after_an_interrupt
    raise _Interrupted(number)


def _after_an_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Finalizers may fail on half-made objects. If one swallowed the interrupt, raise it again."""
    if isinstance(lost.exc_value, _Interrupted):
        number = lost.exc_value.number
        signal.signal(signal.SIGALRM, lambda _, frame: _interrupt(number, frame))
        signal.setitimer(signal.ITIMER_REAL, 0.005)


def _run(words: Sequence[str] | None = None) -> int:
    started = time.monotonic()

    from ccm._arguments import build_parser

    arguments = build_parser().parse_args(words)
    arguments.started = started

    from ccm import _commands
    from ccm_core import CcmError
    from ccm_core.internal import collect_rarely

    collect_rarely()
    try:
        return int(getattr(_commands, arguments.command.replace("-", "_"))(arguments) or 0)
    except CcmError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except ModuleNotFoundError as error:  # as where only the checker's libraries are installed
        print(f"error: {error.name} is not installed; see `ccm doctor`", file=sys.stderr)
        return 1
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return 1


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _interrupt)
    try:
        status = _run()
        sys.stdout.flush()
    except BrokenPipeError:
        status = 1
    except BaseException as error:
        # An interrupt inside a compiled extension can surface as another exception.
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            raise
        print("interrupted", file=sys.stderr)
        status = 128 + getattr(error, "number", signal.SIGINT)
    _ignore_signals()
    with suppress(OSError):
        sys.stderr.flush()
    for step in LAST_STEPS:
        step(status)
    os._exit(status)  # does not wait for a solver that is still running on another thread
