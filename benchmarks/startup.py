"""Seconds from the start of `ccm demo` until the robots move, the solve included."""

import statistics
import subprocess
import threading
import time

from harness import describe_machine, table

from support.commands import CCM

RUNS, LIMIT_SECONDS = 5, 120


def seconds_until_moving() -> float:
    started, command = time.perf_counter(), [*CCM, "demo", "--duration", "1"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as demo:
        timer = threading.Timer(LIMIT_SECONDS, demo.kill)
        timer.start()
        times = [time.perf_counter() - started for line in demo.stdout if "are moving" in line]
        timer.cancel()
    if not times:
        raise RuntimeError("the robots never moved")
    return times[0]


if __name__ == "__main__":
    describe_machine()
    seconds = [seconds_until_moving() for _ in range(RUNS)]
    table(
        "`ccm demo`, until the robots move",
        ("Median", "Slowest"),
        [(f"{statistics.median(seconds):.1f} s", f"{max(seconds):.1f} s")],
    )
