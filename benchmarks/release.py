"""Synthesis beside an earlier release, in one run. Usage: release.py [COMMIT]. About 10 minutes."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from harness import EXAMPLES, ROOT, describe_machine, table
from portraits import SKETCHES

from support.models import cubic_chain

RELEASE = "ca54165"
MIXED = ROOT / "test/data/claims/mixed_bases.yaml"
LARGE = ("fixed_wing", "quadrotor_torques")
SINGLE = [name for name in SKETCHES if name not in (*LARGE, "quadrotor_formation")]
IMPOSSIBLE = 1000  # 1/s
SHORT = 15  # s
LIMIT = 150  # s, for each search
TIMER = """
import json, sys, time
import cvxpy
from ccm_core import CcmError
from ccm_synthesis import synthesize
warm, path, limit = sys.argv[1:]
synthesize(warm)
started = time.perf_counter()
try:
    synthesize(path, time_limit=float(limit))
except CcmError:
    started = float("nan")
print(json.dumps(time.perf_counter() - started))
"""


def environment(tree: Path, cache: Path) -> dict[str, str]:
    packages = os.pathsep.join(map(str, tree.glob("ccm*")))
    quickest = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # for both releases
    return os.environ | quickest | {"PYTHONPATH": packages, "CCM_CACHE": str(cache)}


def in_process(tree: Path, name: str, folder: Path) -> float:
    """After another robot's search, which loads the libraries. NaN if there is no design."""
    warm = "car" if name == "vessel" else "vessel"
    command = [sys.executable, "-P", "-c", TIMER, EXAMPLES / f"{warm}.yaml"]
    command += [EXAMPLES / f"{name}.yaml", str(LIMIT)]
    output = subprocess.check_output(command, env=environment(tree, folder), timeout=2 * LIMIT)
    return json.loads(output)


def lines_of(tree: Path, folder: Path, *arguments: object) -> Iterator[tuple[float, str]]:
    """Each line of `ccm synthesize`, after its time, and then an empty one at its end."""
    (output := folder / "design.json").unlink(missing_ok=True)
    command = ["timeout", 2 * LIMIT, sys.executable, "-P", "-m", "ccm", "synthesize", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started, variables = time.perf_counter(), environment(tree, folder)
    with subprocess.Popen([*map(str, command), "-o", output], env=variables, **pipes) as process:
        try:
            yield from ((time.perf_counter() - started, line) for line in process.stdout)
        finally:
            process.terminate()
    yield time.perf_counter() - started, ""


def row(case: str, old: float, new: float) -> tuple[str, ...]:
    cells = ("no design" if seconds != seconds else f"{seconds:.2f} s" for seconds in (old, new))
    return case, *cells, f"{old / new:.1f}".replace("nan", "")


def searches(trees: tuple[Path, Path], folder: Path) -> Iterator[tuple[str, ...]]:
    times = {}
    for name in (*SINGLE, *LARGE):
        times[name] = [in_process(tree, name, folder) for tree in trees]
        yield row(name, *times[name])
    yield row(
        "the gallery's median", *(statistics.median(times[n][k] for n in SINGLE) for k in (0, 1))
    )
    changed = folder / MIXED.name
    changed.write_text(MIXED.read_text().replace("speed: 0.8", "speed: 0.7"))
    changed.with_suffix(".csv").write_bytes(MIXED.with_suffix(".csv").read_bytes())
    for case, model in (("four bases, whole command", MIXED), ("one of them changed", changed)):
        yield row(case, *([*lines_of(tree, folder, model)][-1][0] for tree in trees))


def refusals(trees: tuple[Path, Path], folder: Path) -> Iterator[tuple[str, ...]]:
    for name in SKETCHES:
        flags = EXAMPLES / f"{name}.yaml", "--rate", IMPOSSIBLE, "--time-limit", 30
        found = (lines_of(tree, folder, *flags) for tree in trees)
        yield row(
            name, *(next(t for t, x in own if "no certificate" in x or not x) for own in found)
        )


def overruns(trees: tuple[Path, Path], folder: Path) -> Iterator[tuple[str, ...]]:
    cubic_chain(512, all_differ=True).save(folder / "512_that_differ.yaml")
    cases = (
        (folder / "512_that_differ.yaml",),
        (EXAMPLES / "planar_quadrotor.yaml", "--degree", 4, "--solver", "clarabel"),
        (MIXED.with_name("advice_fails.yaml"),),
        (MIXED.with_name("tuning_times_out.yaml"), "--gain", "neighbour"),
    )
    spin = ["timeout", "400", sys.executable, "-c", "while True: pass"]
    spinners = [subprocess.Popen(spin) for _ in range(2 * os.cpu_count())]
    try:
        for case in cases:
            runs = ([*lines_of(tree, folder, *case, "--time-limit", SHORT)] for tree in trees)
            yield case[0].stem, *map(ending, runs)
    finally:
        for process in spinners:
            process.terminate()


def ending(lines: list[tuple[float, str]]) -> str:
    words = {"] wrote": ", with a design", "semaphore": ", and leaked semaphores"}
    text = "".join(line for _, line in lines)
    return f"{lines[-1][0]:.1f} s" + "".join(said for sign, said in words.items() if sign in text)


def main() -> None:
    commit = (sys.argv[1:] or [RELEASE])[0]
    describe_machine()
    with tempfile.TemporaryDirectory() as name:
        folder, header = Path(name), ("Case", commit, "Now", "Ratio")
        (old := folder / "old").mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT, timeout=60)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True, timeout=60)
        for warm in ("quadrotor", "turtlebot3"):  # compiles each release's loops
            for tree in (old, ROOT):
                in_process(tree, warm, folder)
        table("Searches", header, searches((old, ROOT), folder))
        title = f"The first word of a refusal at rate {IMPOSSIBLE}, whole command"
        table(title, header, refusals((old, ROOT), folder))
        title = f"A time limit of {SHORT} s, beside two busy processes for each core"
        table(title, header[:3], overruns((old, ROOT), folder))


if __name__ == "__main__":
    main()
