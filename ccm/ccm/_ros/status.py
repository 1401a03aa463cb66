"""`ccm status`."""

import os
import time

from ccm._fleet.table import plan_lines, status_table
from ccm._ros.console import open_console
from ccm_core.internal import stdout_is_lost

_REFRESH_SECONDS = 1.0  # as often as the robots report
_CLEAR_SCREEN = "\x1b[H\x1b[2J"


def show_status(fleet: str, is_live: bool) -> None:
    console = open_console(fleet)
    # No station lists a robot that is not in its model, so a single table waits for discovery.
    console.wait(
        lambda: console.has_found_all(is_live and bool(console.plan)) and console.expected()
    )
    if not (is_live or console.expected()):
        raise console.no_fleet()
    while True:
        now = time.monotonic()
        table = status_table(console.expected(), console.reports, now)
        table += "".join(f"\n{line}" for line in plan_lines(console.plan, console.reports, now))
        print(_CLEAR_SCREEN * (is_live and os.isatty(1)) + table, flush=True)
        if not is_live or stdout_is_lost():
            return
        console.wait(lambda: False, _REFRESH_SECONDS)
