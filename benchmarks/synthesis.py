"""Solve and proof together, and the offline simulation. About 15 minutes."""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import cvxpy  # noqa: F401  (so that no timing includes its import)
from harness import EXAMPLES, UnfinishedError, describe_machine, measure, table

from ccm_sim import simulate
from ccm_synthesis import Model, synthesize, verify
from support.commands import CCM
from support.models import ANDRIEU_PRIEUR, BOX, COUPLED_X, cubic_chain, fleet

PEER_SECONDS = 400


def timed(model: Model | Path, gain: str = "rho") -> tuple[float, float, float]:
    """Seconds, the condition number and the longest period."""
    started = time.perf_counter()
    design = synthesize(model, gain=gain, solver="clarabel")
    return time.perf_counter() - started, verify(design).condition_number, design.max_period


def beside_drake() -> Iterator[tuple]:
    has_failed = False
    for count in range(3, 9):
        model = fleet(ANDRIEU_PRIEUR | {"x": COUPLED_X}, count=count, region=BOX)
        ours, condition, _ = sorted(timed(model) for _ in range(3))[1]
        try:
            peer = ("not run", "", "") if has_failed else drake_cells(count, ours, condition)
        except UnfinishedError as error:
            peer, has_failed = (f"unfinished: {error}", "", ""), True
        yield count, f"{ours:.2f} s", *peer


def drake_cells(count: int, ours: float, condition: float) -> tuple[str, str, str]:
    command = [sys.executable, Path(__file__).with_name("drake_peer.py"), count]
    theirs, their_condition = map(float, measure(command, PEER_SECONDS)[2].split())
    return f"{theirs:.1f} s", f"{theirs / ours:.0f}", f"{condition:.0f} / {their_condition:.0f}"


def at_scale(folder: Path) -> Iterator[tuple]:
    for count, all_differ in ((512, False), (10_000, False), (64, True), (512, True)):
        cubic_chain(count, all_differ).save(folder / "model.yaml")
        output = folder / f"{count}_{all_differ}.json"
        seconds, memory, _ = measure([*CCM, "synthesize", folder / "model.yaml", "-o", output], 900)
        yield (
            f"cubic_chain, {count:,} agents" + " that all differ" * all_differ,
            f"{seconds:.1f} s",
            f"{memory:.0f} MB",
        )
    simulate(folder / "512_False.json", 0.01)
    seconds, memory, _ = measure(
        [*CCM, "simulate", folder / "512_False.json", "--duration", 10, "--period", 0.01], 900
    )
    yield "`ccm simulate`, 512 agents, 10 s at 100 Hz", f"{seconds:.1f} s", f"{memory:.0f} MB"


def quadrotor() -> Iterator[tuple]:
    for gain in ("rho", "neighbour"):
        seconds, condition, period = timed(EXAMPLES / "planar_quadrotor.yaml", gain)
        yield gain, f"{condition:.1f}", f"{seconds:.0f} s", f"{1e3 * period:g} ms"


def main() -> None:
    describe_machine()
    first, *later = (timed(EXAMPLES / "three_agent.yaml")[0] for _ in range(6))
    table(
        "three_agent, after imports",
        ("First", "Median of five more"),
        [(f"{first:.2f} s", f"{statistics.median(later):.2f} s")],
    )
    with tempfile.TemporaryDirectory() as folder:
        table("Whole commands", ("Case", "Time", "Peak memory"), at_scale(Path(folder)))
    table("planar_quadrotor", ("Gain", "Condition number", "Time", "Longest period"), quadrotor())
    table(
        "Beside one program in Drake",
        ("Agents", "ccm", "Drake", "Ratio", "Condition numbers"),
        beside_drake(),
    )


if __name__ == "__main__":
    main()
