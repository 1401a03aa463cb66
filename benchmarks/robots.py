"""The example robots. Give one part as the argument, or none for the gallery.

gallery  Proves and runs each robot, and rewrites the table and pictures of the gallery page.
targets  The planar quadrotor beside sums of squares, a high rate, and a fleet of 50.
flight   The formation over ROS in MuJoCo, in real time and in step.
"""

import argparse
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cvxpy  # noqa: F401  (so that no timing includes its import)
import numpy as np
import yaml
from harness import EXAMPLES, ROOT, describe_machine, table
from portraits import NETWORKS, SKETCHES, draw, error_sizes

from ccm_core import CcmError, Design
from ccm_core.internal import Mode
from ccm_sim import simulate
from ccm_station.internal import load_csv
from ccm_synthesis import Model, synthesize, verify
from support.commands import CCM
from support.trails import BENDS_AND_A_HALT, drive_events

PAGE, PICTURES = ROOT / "docs/getting-started/gallery.md", ROOT / "docs/getting-started/gallery"
FORMATION, FOLLOWERS = "quadrotor_formation", "follow_the_leader"
FLIGHT_SECONDS, SETTLED = 30, 5
HEADER = ("Robot", "Rate", "Rate, inputs held", "Period", "Overshoot", "Time", "Error", "Run")


def keys_of(name: str) -> dict[str, Any]:
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text())


def timed(model: Model | Path, **options: Any) -> tuple[Design, float]:
    started = time.perf_counter()
    design = synthesize(model, **options)
    return design, time.perf_counter() - started


def portrayed(name: str, design: Design, seconds: float) -> tuple[str, ...]:
    """The robot's row. It draws the picture too."""
    events, end = drive_events(BENDS_AND_A_HALT, 0.22) if name == FOLLOWERS else ([], None)
    verdict, run = verify(design), simulate(design, end, events=events)
    if not (verdict.certified and run.passed):
        raise SystemExit(f"{name}: {verdict.problem or run.failures}")
    draw(name, run, PICTURES / f"{name}.png")
    errors = error_sizes(run)
    return (
        f"[{name}](../../examples/{name}.yaml)",
        f"{verdict.rate:g}",
        f"{verdict.sampled_rate:.3g}" if verdict.sampled_rate else "not proved",
        f"{design.max_period:g} s",
        f"{verdict.overshoot:.3g}" if verdict.overshoot else "none",
        f"{seconds:.1f} s",
        f"{errors[0]:.2f} to {errors[-1]:.1e}",
        f"{run.times[-1]:g} s",
    )


def rewrite_page(rows: list[tuple[str, ...]], times: dict[str, float]) -> str:
    """Returns the sentence on the times."""
    single = [seconds for name, seconds in times.items() if name in SKETCHES.keys() - {FORMATION}]
    summary = (
        f"Above the formation of quadrotors, the median time is {statistics.median(single):.1f} s "
        f"and the longest {max(single):.1f} s."
    )
    lines = [f"| {' | '.join(row)} |" for row in (HEADER, ("---",) * len(HEADER), *rows)]
    text = "\n".join(["", *lines, "", summary, ""])
    between = r"(?<=<!-- table -->).*(?=<!-- end of table -->)"
    PAGE.write_text(re.sub(between, lambda _: text, PAGE.read_text(), flags=re.DOTALL))
    return summary


def gallery() -> None:
    PICTURES.mkdir(exist_ok=True)
    rows, times = [], {}

    def measured() -> Iterator[tuple[str, ...]]:
        for name in SKETCHES | NETWORKS:
            design, times[name] = timed(EXAMPLES / f"{name}.yaml")
            rows.append(portrayed(name, design, times[name]))
            yield rows[-1]

    table("Robots", HEADER, measured())
    print(f"\n{rewrite_page(rows, times)}")


def column_of(count: int) -> Model:
    """The gallery's quadrotor, with its whole region, in a column in which each hears the next."""
    keys, coupled = keys_of("quadrotor"), keys_of(FORMATION)["types"]["quad"]
    keys["types"]["quad"] |= {k: coupled[k] for k in ("parameters", "dynamics", "relative_region")}
    keys["agents"] = {
        f"q{k}": {
            "type": "quad",
            "neighbours": [f"q{k - 1}"] if k else [],
            "initial": {"x": 0.1, "z": 2 * k, "vx": 1, "vy": 1, "f": 9.8},
            "reference": {"states": {"x": "2*sin(t/2)", "y": "sin(t)", "z": 2 * k}},
        }
        for k in range(count)
    }
    return Model(**keys)


def targets() -> None:
    planar, times = keys_of("planar_quadrotor"), {}
    squares = {"solver": "clarabel", "gain": "neighbour"}
    cases = {
        "planar_quadrotor, period 0.01 s": (Model(**planar, period=0.01), {}),
        "planar_quadrotor, sums of squares": (Model(**planar), squares),
        "quadrotor, rate 1.29": (EXAMPLES / "quadrotor.yaml", {"rate": 1.29}),
        "2 quadrotors in downwash": (column_of(2), {}),
        "50 quadrotors in downwash": (column_of(50), {}),
    }

    def measured() -> Iterator[tuple[str, ...]]:
        for case, (model, options) in cases.items():
            try:
                design, times[case] = timed(model, **options)
            except CcmError as error:
                yield case, f"no design: {error}", "", ""
            else:
                condition = f"{verify(design).condition_number:.1f}"
                yield case, f"{times[case]:.1f} s", condition, f"{design.max_period:g} s"

    table("Targets", ("Case", "Time", "Condition number", "Period"), measured())
    on_samples, on_squares, _, two, fifty = (times.get(case, np.nan) for case in cases)
    print(f"\nSums of squares take {on_squares / on_samples:.1f} times as long.")
    print(f"50 quadrotors take {fifty / two:.2f} times as long as 2.")


def flown(design: Path, *flags: str) -> Iterator[tuple[str, ...]]:
    csv = design.with_name("flight.csv")
    options = ("--backend", "mujoco", "--duration", FLIGHT_SECONDS, "--csv", csv, *flags)
    command = [*CCM, "demo", "--design", design, *options]
    subprocess.run(list(map(str, command)), capture_output=True, check=True, timeout=600)
    run = load_csv(csv)
    draw(FORMATION, run, PICTURES / "flight.png")
    for name, track in run.agents.items():
        errors = 1e3 * (track.states - track.references)[:, :3]
        x, y, z = errors[run.times >= SETTLED].T
        figures = np.linalg.norm(errors[0]), np.hypot(x, y).max(), np.abs(z).max()
        share = f"{np.mean(track.modes == Mode.TRACKING):.1%}"
        yield "in step" if flags else "real time", name, *(f"{e:.0f} mm" for e in figures), share


def flight() -> None:
    with tempfile.TemporaryDirectory() as folder:
        design = Path(folder) / "design.json"
        synthesize(EXAMPLES / f"{FORMATION}.yaml").save(design)
        table(
            f"Over ROS in MuJoCo: the largest errors from {SETTLED} to {FLIGHT_SECONDS} s",
            ("Clock", "Robot", "Start", "Horizontal", "Height", "Steps tracking"),
            (row for flags in (("--lockstep",), ()) for row in flown(design, *flags)),
        )


def main() -> None:
    parts = {"gallery": gallery, "targets": targets, "flight": flight}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts, default="gallery")
    part = parts[parser.parse_args().part]
    describe_machine()
    synthesize(EXAMPLES / "car.yaml")  # loads the compiled loops
    part()


if __name__ == "__main__":
    main()
