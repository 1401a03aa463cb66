"""What commands print and write."""

import os
import sys
import time

from ccm_core import InputError
from ccm_core.internal import check_writable

_STARTED = time.monotonic()


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def progress(line: str) -> None:
    say(f"[{time.monotonic() - _STARTED:5.1f} s] {line}")


def check_outputs(source: str, *outputs: str | None) -> None:
    """Refuse outputs that cannot be written, or would overwrite the source or each other."""
    used = {os.path.realpath(source)}
    for output in filter(None, outputs):
        check_writable(output)
        if os.path.realpath(output) in used:
            raise InputError(f"{output}: this command already reads or writes that file")
        used.add(os.path.realpath(output))
