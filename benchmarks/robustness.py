"""Tubes and input limits under attack, formation keeping, and the quadrotor in wind.

Solving takes about half an hour. With a folder as argument, the designs are kept there.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml
from harness import EXAMPLES, describe_machine, table

from ccm_core import Design
from ccm_core.internal import content_of
from ccm_planning.internal import references_of
from ccm_sim.internal import ClosedLoop
from ccm_synthesis import Model, synthesize, verify
from support.models import ANDRIEU_PRIEUR, BOX, COUPLED_X, fleet
from support.trials import run_trials

RUNS, SECONDS = 1000, 10
WIND = {"gain": "neighbour", "minimise_tube": ["px", "pz"]}


def solved(folder: Path, name: str, model: Model | Path, **options: object) -> Design:
    if not (path := folder / f"{name}.json").exists():
        synthesize(model, time_limit=3600, **options).save(path)
    return Design.load(path)


def example(folder: Path, name: str, gain: str) -> Design:
    return solved(folder, f"{name}_{gain}", EXAMPLES / f"{name}.yaml", gain=gain)


def trials(folder: Path) -> Iterator[tuple]:
    def drifting(name: str, **members: object) -> Design:
        dynamics, pushes = ANDRIEU_PRIEUR | {"x": COUPLED_X + " + d"}, {"d": 0.1}
        model = fleet(dynamics, count=3, fleet=members, region=BOX, disturbances=pushes)
        return solved(folder, name, model)

    for label, design, count in (
        ("platoon_formation, neighbour", example(folder, "platoon_formation", "neighbour"), RUNS),
        (
            "platoon_formation, decentralized",
            example(folder, "platoon_formation", "decentralized"),
            RUNS,
        ),
        ("three_agent, 0.1 on each x'", drifting("drifting"), RUNS // 10),
        ("the same, held at x = 4", drifting("edge", reference={"states": {"x": 4}}), RUNS // 10),
        (
            "diff_drive_formation, neighbour",
            example(folder, "diff_drive_formation", "neighbour"),
            RUNS // 10,
        ),
    ):
        result = run_trials(content_of(design), count, SECONDS)
        shares = ", ".join(f"{state} {share:.2f}" for state, share in result.tube_fractions.items())
        yield (
            label,
            count,
            shares,
            f"{result.closest_input:.3f}" if result.closest_input else "no limits",
            result.unproved_runs,
        )


def worst_spacing(design: Design, positions: int) -> float:
    """The largest error between neighbours when any one robot meets its full disturbance."""
    loop, worst = ClosedLoop(content_of(design)), 0.0
    references, agents = references_of(loop.network, 40), loop.network.agents
    for index in range(len(agents)):
        push = np.eye(len(agents))[index]
        run = loop.run(
            references, np.arange(4000) / 100, references.at(0.0)[0].copy(), "constant", scales=push
        )
        errors = {name: (t.states - t.references)[:, :positions] for name, t in run.agents.items()}
        gaps = (
            errors[name] - errors[other] for name in agents for other in agents[name].neighbours
        )
        worst = max(worst, *(np.linalg.norm(gap, axis=1).max() for gap in gaps))
    return worst


def formations(folder: Path) -> Iterator[tuple]:
    for name, positions in (("platoon_formation", 1), ("diff_drive_formation", 2)):
        keys = yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text())
        del next(iter(keys["types"].values()))["errors"]
        plain = solved(folder, f"{name}_plain", Model(**keys), gain="decentralized")
        designs = (
            example(folder, name, "neighbour"),
            example(folder, name, "decentralized"),
            plain,
        )
        ours, *others = (worst_spacing(design, positions) for design in designs)
        yield name, f"{ours:.3g}", *(f"{other:.3g} (ratio {ours / other:.2f})" for other in others)


def wind(folder: Path) -> Iterator[tuple]:
    for label, options in (("unconfined", WIND | {"confine_tubes": False}), ("confined", WIND)):
        design = solved(folder, f"wind_{label}", EXAMPLES / "planar_quadrotor_wind.yaml", **options)
        verdict = verify(design)
        x, z = (verdict.tubes["quad"][state] for state in ("px", "pz"))
        reached = run_trials(content_of(design), 10, SECONDS).tube_fractions["px"] * x
        yield (
            label,
            f"{x:.3f}",
            f"{z:.3f}",
            f"{math.hypot(x, z):.3f}",
            f"{reached:.3f}",
            len(verdict.warnings),
            f"{design.max_period:g}",
        )


def main(folder: Path) -> None:
    describe_machine()
    table(
        "Seeded runs",
        (
            "Design",
            "Runs",
            "Largest fraction of each tube",
            "Of an input limit",
            "Runs with an unproved step",
        ),
        trials(folder),
    )
    table(
        "Largest spacing error (m)",
        ("Model", "neighbour", "decentralized", "decentralized, no `errors`"),
        formations(folder),
    )
    table(
        "planar_quadrotor_wind (m)",
        ("Tubes", "px", "pz", "Position", "px reached", "Tubes past the region", "Period (s)"),
        wind(folder),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
