"""What the benchmarks share. Importing it also makes the tests' `support` package importable."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
MAX_GB = 8
sys.path.append(str(ROOT / "test"))
os.environ.setdefault("SYMPY_GROUND_TYPES", "gmpy")  # as for users; the tests install FLINT


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, row by row as the results come."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def describe_machine() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if "model name" in line), "unknown")
    print(f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}")


class UnfinishedError(Exception):
    """A measured command failed, or was stopped at a limit."""


def measure(command: Sequence[object], limit: float) -> tuple[float, float, str]:
    """Seconds, the peak MB of all its processes together, and its output."""
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            is_late = time.perf_counter() - started > limit
            if is_late or peak > MAX_GB * 1e9:
                process.kill()
                process.wait()
                raise UnfinishedError(f"over {limit} s" if is_late else f"over {MAX_GB} GB")
            time.sleep(0.05)
        seconds = time.perf_counter() - started
        if process.returncode:
            raise UnfinishedError(f"exit status {process.returncode}")
        output.seek(0)
        return seconds, peak / 1e6, output.read()
