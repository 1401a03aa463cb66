"""What commands print and write."""

import os
import sys
import time
from typing import TYPE_CHECKING

from ccm_core import InputError
from ccm_core.internal import (
    check_writable,
)

if TYPE_CHECKING:
    pass

_STARTED = time.monotonic()


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def progress(line: str) -> None:
    say(f"[{time.monotonic() - _STARTED:5.1f} s] {line}")


def check_outputs(source: str, *outputs: str | None) -> None:
    taken = {os.path.realpath(source)}
    for output in filter(None, outputs):
        check_writable(output)
        if os.path.realpath(output) in taken:
            raise InputError(f"{output}: this command already reads or writes that file")
        taken.add(os.path.realpath(output))
