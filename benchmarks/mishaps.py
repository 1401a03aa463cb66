"""The convoy through seeded events, at random and together, with 30% of all messages lost."""

import sys

from harness import describe_machine, table
from joblib import Parallel, delayed

from support.bases import KINDS
from support.mishaps import random_events, run_convoy

RUNS = {"differential": 1000, "omnidirectional": 100, "ackermann": 100}
LOSS = 0.3


def trial(kind: str, seed: int) -> tuple:
    events, must_hold = random_events(seed)
    found = run_convoy(events, seed, LOSS, kind=kind)
    if not (passes := found.passes(must_hold)):
        print(f"{kind}, seed {seed}: {events}: {found}", file=sys.stderr)
    return passes, must_hold, found.limit_share, found.off_path, -found.gap


def row(kind: str) -> tuple:
    trials = Parallel(2)(delayed(trial)(kind, seed) for seed in range(RUNS[kind]))
    passed, held, *figures = zip(*trials, strict=True)
    limit, off_path, overlap = map(max, figures)
    return (
        kind,
        len(trials),
        sum(passed),
        sum(held),
        f"{limit:.4f}",
        f"{off_path:.3f} m",
        f"{-overlap:.3f} m",
    )


if __name__ == "__main__":
    describe_machine()
    header = ("Base", "Runs", "Passed", "Must hold", "Of a limit", "Off the path", "Least gap")
    table("The worst over the runs", header, map(row, KINDS))
