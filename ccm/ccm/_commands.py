"""What each command does. Each imports only what it needs."""

import json
import math
import os
import sys
import time
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ccm._resources import model_path, resource
from ccm_core import Design, InputError
from ccm_core.internal import (
    PICTURE_ENDINGS,
    check_ending,
    check_new_folder,
    check_writable,
    write_text,
)

if TYPE_CHECKING:
    from ccm_station import Run
    from ccm_synthesis import Verdict

_STARTED = time.monotonic()
_MOST_AGENTS_LISTED = 12


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _progress(line: str) -> None:
    _say(f"[{time.monotonic() - _STARTED:5.1f} s] {line}")


def _check_outputs(source: str, *outputs: str | None) -> None:
    taken = {os.path.realpath(source)}
    for output in filter(None, outputs):
        check_writable(output)
        if os.path.realpath(output) in taken:
            raise InputError(f"{output}: this command already reads or writes that file")
        taken.add(os.path.realpath(output))


def new(arguments: Namespace) -> None:
    from ccm_model.internal import model_schema

    path = Path(arguments.output)
    if os.path.lexists(path):
        raise InputError(f"{path}: the file exists; choose another name")
    write_text(path, (resource("examples") / "starter.yaml").read_text(encoding="utf-8"))
    write_text(path.with_name("ccm-model.schema.json"), json.dumps(model_schema(), indent=1))
    _say(
        f"wrote {path}, and ccm-model.schema.json for editors. Next: "
        f"ccm synthesize {path} -o design.json"
    )


def synthesize(arguments: Namespace) -> None:
    import ccm_synthesis

    model, tube = model_path(arguments.model), arguments.minimise_tube
    _check_outputs(model, arguments.output)
    names = ("rate", "gain", "solver", "degree", "gain_price", "scheduler", "time_limit")
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    states = [state.strip() for state in tube.split(",")] if tube else tube is not None
    design = ccm_synthesis.synthesize(
        model,
        minimise_tube=states,
        confine_tubes=not arguments.unconfined,
        progress=_progress,
        **options,
    )
    design.save(arguments.output)
    _progress(
        f"wrote {arguments.output}; its gains need a control period "
        f"of at most {design.max_period:g} s"
    )


def verify(arguments: Namespace) -> int:
    import ccm_synthesis
    from ccm_synthesis.internal import summary

    verdict = ccm_synthesis.verify(arguments.design)
    if arguments.json:
        print(json.dumps(asdict(verdict)))
    elif verdict.certified:
        print(summary(verdict), *verdict.notes, *_bounds(verdict), sep="\n")
    for warning in verdict.warnings:
        _say(f"warning: {warning}")
    if not verdict.certified:
        _say(summary(verdict))
    return 0 if verdict.certified else 1


def _bounds(verdict: "Verdict") -> list[str]:
    lines = [
        f"{label} of {agent}: "
        + ", ".join(f"{name} {radius:.3g}" for name, radius in radii.items())
        for label, table in (("tube", verdict.tubes), ("errors", verdict.errors))
        for agent, radii in list((table or {}).items())[:_MOST_AGENTS_LISTED]
    ]
    if verdict.max_initial_energy is not None:
        lines.append(
            "largest initial energy with no saturation, inside the region: "
            f"{verdict.max_initial_energy:.4g}"
        )
    return lines


def export(arguments: Namespace) -> None:
    import ccm_synthesis

    print(json.dumps(ccm_synthesis.export(Design.load(arguments.design)), indent=1))


def _check_run(arguments: Namespace, source: str) -> None:
    _check_outputs(source, arguments.csv, arguments.plot, arguments.animation)
    for name in ("duration", "period"):
        if (value := getattr(arguments, name)) is not None and not 0 < value < math.inf:
            raise InputError(f"the {name} must be a positive number of seconds")
    for path, endings in ((arguments.plot, PICTURE_ENDINGS), (arguments.animation, (".gif",))):
        if path:
            check_ending(path, endings)


def _deliver(run: "Run", arguments: Namespace, expects_bound: bool) -> int:
    """Write the run's files and its summary. It fails if a run that the proof covers breaks it."""
    from ccm_station.internal import breaks_proof, summary

    if arguments.csv:
        run.save_csv(arguments.csv)
    if arguments.plot:
        run.plot(arguments.plot)
    if arguments.animation:
        run.animate(arguments.animation)
    print(*summary(run), sep="\n")
    for path in filter(None, (arguments.csv, arguments.plot, arguments.animation)):
        _say(f"wrote {path}")
    return int(expects_bound and breaks_proof(run))


def simulate(arguments: Namespace) -> int:
    _check_run(arguments, arguments.design)
    design = Design.load(arguments.design)

    import ccm_sim
    from ccm_node_controller.internal import announcing_compilation

    options = {name: getattr(arguments, name) for name in ("period", "disturbance", "seed")}
    with announcing_compilation(_say):
        run = ccm_sim.simulate(
            design, arguments.duration, warn=lambda line: _say(f"warning: {line}"), **options
        )
    return _deliver(run, arguments, expects_bound=True)


def demo(arguments: Namespace) -> int:
    from ccm._demo import run_demo
    from ccm._fleet.options import FleetOptions
    from ccm_core.internal import settings_from
    from ccm_sim.internal import SimulatorSettings

    _check_run(arguments, arguments.design or model_path(arguments.model))
    if arguments.record:
        check_new_folder(arguments.record)
    names = (
        "model",
        "design",
        "backend",
        "rate",
        "duration",
        "period",
        "lockstep",
        "rviz",
        "record",
    )
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    options = settings_from(
        FleetOptions, given | {"gain": arguments.gain.replace("neighbor", "neighbour")}
    )
    mishaps = {"noise": arguments.noise, "delay": arguments.delay, "push_size": arguments.push}
    simulator = {k: v for k, v in mishaps.items() if v} | {
        "disturbance": arguments.disturbance,
        "seed": arguments.seed,
    }
    settings_from(SimulatorSettings, simulator)
    run = run_demo(options, simulator, _progress)
    is_ideal = arguments.lockstep and arguments.backend == "sim" and not any(mishaps.values())
    return _deliver(run, arguments, expects_bound=is_ideal)


def gazebo(arguments: Namespace) -> None:
    from ccm_model.internal import load_network
    from ccm_sim.internal import write_gazebo_files

    for path in write_gazebo_files(
        load_network(model_path(arguments.model)), arguments.output, not arguments.unstamped
    ):
        _say(f"wrote {path}")


def report(arguments: Namespace) -> None:
    from ccm_station.internal import load_bag, load_csv, save_report

    path = Path(arguments.run).absolute()
    output = arguments.output or str(path.parent / f"{path.stem}.html")
    _check_outputs(arguments.run, output)
    save_report(
        load_bag(arguments.run)
        if path.is_dir() or path.suffix == ".mcap"
        else load_csv(arguments.run),
        output,
    )
    _say(f"wrote {output}")


def schema(_arguments: Namespace) -> None:
    from ccm_model.internal import model_schema

    print(json.dumps(model_schema(), indent=1))


def doctor(_arguments: Namespace) -> int:
    from ccm._doctor import PROBLEM, findings

    found = list(findings())
    print(*found, sep="\n")
    return int(any(finding.level == PROBLEM for finding in found))
