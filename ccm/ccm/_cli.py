"""The `ccm` command: errors, signals and exit statuses."""

import io
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import NoReturn

from ccm._last_steps import LAST_STEPS

_STARTED = time.monotonic()  # from which a time limit counts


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
    from ccm._arguments import build_parser

    arguments = build_parser().parse_args(words)
    arguments.started = _STARTED if words is None else time.monotonic()

    from ccm import _commands
    from ccm_core.internal import collect_rarely, status_of

    collect_rarely()
    return status_of(lambda: getattr(_commands, arguments.command.replace("-", "_"))(arguments))


def _exit_after_help() -> None:
    """Answer --help and --version before NumPy is imported. If that fails, `_run` says why."""
    from ccm._arguments import build_parser

    try:
        with redirect_stdout(page := io.StringIO()), redirect_stderr(io.StringIO()):
            build_parser().parse_args()
    except SystemExit as ending:
        with suppress(OSError):
            text = page.getvalue().encode()
            if not ending.code and os.write(1, text) == len(text):
                os._exit(0)


def main() -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _interrupt)
    try:
        _exit_after_help()
        from ccm_core.internal import final_status, guard_streams

        guard_streams()
        try:
            status = final_status(_run())
        except SystemExit as ending:
            status = final_status(int(ending.code or 0))
    except BaseException as error:
        # An interrupt inside a compiled extension can surface as another exception.
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            raise
        with suppress(OSError):
            os.write(2, b"interrupted\n")
        status = 128 + getattr(error, "number", signal.SIGINT)
    _ignore_signals()
    for step in LAST_STEPS:
        step(status)
    os._exit(status)  # does not wait for a solver that is still running on another thread
