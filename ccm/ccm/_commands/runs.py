"""The commands that simulate."""

import math
from argparse import Namespace
from typing import TYPE_CHECKING

from ccm._commands.options import fleet_of, fleet_options, given
from ccm._commands.output import check_outputs, progress, say
from ccm._fleet.sources import design_to_run
from ccm._resources import model_path
from ccm_core import InputError
from ccm_core.internal import PICTURE_ENDINGS, check_ending, check_new_folder, content_of

if TYPE_CHECKING:
    from ccm_station import Run


_BASE_FLAGS = ("base_lag", "base_delay", "pose_only")


def _events_of(arguments: Namespace) -> dict[str, str]:
    return {"events": "; ".join(arguments.event)} if arguments.event else {}


def _check_run(arguments: Namespace, source: str) -> None:
    for read in filter(None, (source, arguments.model, arguments.path)):
        check_outputs(read, arguments.csv, arguments.plot, arguments.animation)
    for name in ("duration", "period"):
        if (value := getattr(arguments, name)) is not None and not 0 < value < math.inf:
            raise InputError(f"the {name} must be a positive number of seconds")
    for path, endings in ((arguments.plot, PICTURE_ENDINGS), (arguments.animation, (".gif",))):
        if path:
            check_ending(path, endings)


def _write_results(run: "Run", arguments: Namespace) -> int:
    """Write the run's files and its summary, and give the exit status."""
    from ccm_station.internal import summary

    print(*summary(run), sep="\n")  # first, since the disk may have no room for the files
    status, paths = int(not run.passed), (arguments.csv, arguments.plot, arguments.animation)
    for path, write in zip(paths, (run.save_csv, run.plot, run.animate), strict=True):
        try:
            if path:
                write(path)
                say(f"wrote {path}")
        except InputError as error:  # the next may be on another disk
            say(f"error: {error}")
            status = status or error.exit_status
    return status


def simulate(arguments: Namespace) -> int:
    _check_run(arguments, arguments.design)
    design = design_to_run(arguments.design, arguments.model or "", arguments.path, say)

    import ccm_sim
    from ccm_model.internal import network_of
    from ccm_node_controller.internal import announcing_compilation
    from ccm_planning.internal import references_of

    def warn(line: str) -> None:
        content = content_of(design)
        is_note = content.model_files and line in references_of(network_of(content), 0).notes
        say(f"{'note' if is_note else 'warning'}: {line}")

    options = given(arguments, "period", "disturbance", "seed", "plant", *_BASE_FLAGS)
    options["events"] = arguments.event
    with announcing_compilation(say):
        run = ccm_sim.simulate(design, arguments.duration, warn=warn, **options)
    return _write_results(run, arguments)


def demo(arguments: Namespace) -> int:
    from ccm._demo import run_demo
    from ccm_core.internal import settings_from
    from ccm_sim.internal import SimulatorSettings

    _check_run(arguments, arguments.design or model_path(arguments.model))
    if arguments.record:
        check_new_folder(arguments.record)
    if arguments.window and arguments.backend != "gazebo":
        raise InputError("--window is Gazebo's; add --backend gazebo, or take --rviz")
    names = ("backend", "period", "lockstep", "world")
    options = fleet_options(arguments, *names, headless=not arguments.window)
    faults = {"noise": arguments.noise, "delay": arguments.delay, "push_size": arguments.push}
    simulator = {k: v for k, v in faults.items() if v}
    simulator |= given(arguments, "disturbance", "seed", *_BASE_FLAGS) | _events_of(arguments)
    simulator["resume_at_start"] = True
    settings_from(SimulatorSettings, simulator)
    return _write_results(run_demo(options, simulator, progress), arguments)


def bases(arguments: Namespace) -> None:
    from ccm._fleet.exec_node import become_node
    from ccm_sim.internal import BASES_NODE, BasesSettings

    names = ("base_lag", "base_delay", "base_period", "pose_only", "seed", "duration")
    design = arguments.design
    source = {"design": design} if design else {"model": model_path(arguments.model)}
    parameters = given(arguments, *names) | source | _events_of(arguments)
    parameters |= {"physics": arguments.plant, "stamped_twist": not arguments.unstamped}
    become_node(
        BASES_NODE, "bases", f"{fleet_of(arguments)}/ccm", BasesSettings, parameters, progress
    )
