"""Plans from recorded drives; and the CPU seconds for a million rows, beside numpy.loadtxt."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from harness import describe_machine, table

from ccm_planning.internal import load_network, references_of, rows_of
from support import paths
from support.bases import KINDS

ROWS, RATE, EPOCH, RUNS, DRIVES = 1_000_000, 1000, 1_700_000_000, 3, 200
MODEL = """
types:
  rover: {{base: {{kind: differential, speed: 0.6, turn_rate: 1.5}}}}
fleet: {{type: rover, count: {count}, topology: path, reference: {file}}}
"""
EUROC = ["#timestamp", *(f"p_RS_R_{a} [m]" for a in "xyz"), *(f"q_RS_{a} []" for a in "wxyz")] + [
    f"{name}_{axis} [{unit}]"
    for name, unit in (("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1"), ("b_a_RS_S", "m s^-2"))
    for axis in "xyz"
]
# A name, the robots, the header, the form of a row, its columns, and what loadtxt is told.
Case = tuple[str, int, str, str, list[np.ndarray], dict[str, object]]


def cases() -> Iterator[Case]:
    """A slalom at about 0.3 m/s, measured with 1 mm of noise."""
    t, noise = np.arange(ROWS) / RATE, np.random.default_rng(0).normal(0, 0.001, (2, ROWS))
    x, y, vy = 0.3 * t + noise[0], np.sin(t / 8) + noise[1], np.cos(t / 8) / 8
    yaw, zero = np.arctan2(vy, 0.3), 0 * t
    qz, qw = np.sin(yaw / 2), np.cos(yaw / 2)
    stamps = EPOCH * 10**9 + np.arange(ROWS) * (10**9 // RATE)
    csv = {"delimiter": ",", "skiprows": 1}
    yield "t, x, y", 1, "t,x,y", "%.3f,%.6f,%.6f", [t, x, y], csv
    tum = [EPOCH + t, x, y, zero, zero, zero, qz, qw]
    yield "TUM", 1, "# timestamp tx ty tz qx qy qz qw", " ".join(["%.6f"] * 8), tum, {}
    euroc = [stamps, x, y, zero, qw, zero, zero, qz, zero + 0.3, vy, *[zero] * 7]
    yield "EuRoC", 1, ", ".join(EUROC), "%d" + ",%.6f" * 16, euroc, csv | {"usecols": range(11)}
    dated = [stamps.astype("datetime64[ns]").astype("datetime64[us]").astype(str), x, y]
    yield "ISO dates", 1, "time,x,y", "%s,%.6f,%.6f", dated, csv | {"dtype": "M8[ns],f8,f8"}
    robot, row = np.arange(ROWS) % 10, np.arange(ROWS) // 10 * 10
    long = [robot + 1, t[row], x[row], y[row] + robot]
    told = csv | {"dtype": "U8,f8,f8,f8"}
    yield "A row for each of 10 robots", 10, "robot,t,x,y", "robot%d,%.3f,%.6f,%.6f", long, told


def seconds(work: Callable[[], object], runs: int = RUNS) -> float:
    found = []
    for _ in range(runs):
        started = time.process_time()
        work()
        found.append(time.process_time() - started)
    return min(found)


def measured(folder: Path, case: Case) -> tuple[str, ...]:
    name, count, header, form, columns, told = case
    file, model = folder / "path.txt", folder / "model.yaml"
    rows = zip(*(column.tolist() for column in columns), strict=True)
    file.write_text("\n".join([header, *(form % row for row in rows), ""]))
    model.write_text(MODEL.format(count=count, file=file.name))

    def read() -> None:
        network = load_network(model)
        if sum(len(rows_of(network, agent).lines) for agent in network.agents.values()) != ROWS:
            raise RuntimeError(f"{name}: rows are missing")

    own, peer = seconds(read), seconds(lambda: np.loadtxt(file, **told))
    whole = seconds(lambda: references_of(load_network(model), 0), runs=1)
    size = f"{file.stat().st_size / 1e6:.0f} MB"
    return name, size, f"{own:.1f} s", f"{peer:.1f} s", f"{own / peer:.1f}", f"{whole:.1f} s"


def fitted(kind: str, seed: int) -> tuple[float, float, float, float]:
    random = np.random.default_rng(seed)
    drive = paths.teleoperated(random, spins=kind != "ackermann")
    rate, noise = random.choice([10, 30, 100]), random.choice([0, 0.001, 0.005, 0.02])
    rows = paths.recorded(drive, random, rate, noise)
    text = paths.table(t=rows.times, place=rows.places, theta=rows.headings if seed % 2 else None)
    plan = paths.Planned(paths.model_on(text, kind, initial={"theta": float(drive.headings[0])}))
    off = paths.distances(plan.places, drive.places).max()
    return off, plan.turning - drive.turning, plan.end / np.ptp(rows.times), plan.limit_fraction


def fitting(kind: str) -> tuple[str, ...]:
    off, turning, longer, share = np.array([fitted(kind, seed) for seed in range(DRIVES)]).T
    return (
        kind,
        f"{1e3 * np.median(off):.0f} / {1e3 * off.max():.0f} mm",
        f"{turning.max():.2f} rad",
        f"{np.median(longer):.2f} / {longer.max():.2f}",
        f"{share.max():.2f}",
    )


if __name__ == "__main__":
    describe_machine()
    header = ("Base", "Off the true path", "Extra turning", "Duration", "Of a limit")
    table("Recorded drives", header, map(fitting, KINDS))
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "A million rows",
            ("File", "Size", "Read", "numpy.loadtxt", "Ratio", "From file to reference"),
            (measured(Path(scratch), case) for case in cases()),
        )
