"""One design for field_trio on 201 seeded bases, for each kind; and identifying those bases."""

from collections.abc import Iterator

import numpy as np
from harness import describe_machine, table
from joblib import Parallel, delayed

from ccm_core import Design
from ccm_station.internal import identify_base
from support.bases import KINDS, Outcome, driven_traces, run_on_bases, trio_design

SEEDS = range(67)
CASES = (
    *((kind, kind, {}) for kind in KINDS),
    ("differential, in MuJoCo", "differential", {"physics": "mujoco"}),
    ("differential, pose only", "differential", {"pose_only": True}),
)


def driving(label: str, design: Design, kind: str, path: str, settings: dict) -> tuple:
    worst: Outcome = run_on_bases(design, kind, path, SEEDS, **settings)
    return (
        label,
        path,
        worst.bases,
        f"{1000 * worst.error:.1f} mm",
        f"{worst.ripple:.4f} m/s",
        f"{worst.limit_fraction:.4f}",
        f"{worst.proved:.2%}",
        len(worst.alarms),
        "yes" if worst.passes() else "NO",
    )


def identifying(label: str, kind: str, settings: dict) -> tuple:
    errors = [
        (found.mean("lag") - true.lag, found.mean("delay") - true.delay)
        for seed in SEEDS
        for trace, true in driven_traces(kind, seed, **settings)
        for found in [identify_base(trace)]
    ]
    return label, len(errors), *(f"{error:.1f} ms" for error in 1000 * np.abs(errors).max(axis=0))


def in_parallel(jobs: Iterator) -> Iterator[tuple]:
    return Parallel(2, return_as="generator")(jobs)


if __name__ == "__main__":
    describe_machine()
    designs = {kind: trio_design(kind) for kind in KINDS}
    table(
        "The worst over the bases",
        ("Base", "Path", "Bases", "Error", "Ripple", "Of a limit", "Proved", "Alarms", "Passes"),
        in_parallel(
            delayed(driving)(label, designs[kind], kind, path, settings)
            for label, kind, settings in CASES
            for path in ("circles", "manoeuvres")
        ),
    )
    noisy = (
        "differential, 5 mm of noise in the pose",
        "differential",
        {"noise": (0.005, 0.005, 0.005, 0, 0)},
    )
    table(
        "The largest errors of ccm identify",
        ("Base", "Bases", "Lag", "Delay"),
        in_parallel(delayed(identifying)(*case) for case in (*CASES, noisy)),
    )
