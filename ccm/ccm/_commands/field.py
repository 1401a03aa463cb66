"""The commands of a field test. Those for a robot need nothing but a robot's packages."""

import os
import time
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from ccm._commands.options import fleet_of, fleet_options, given
from ccm._commands.output import check_outputs, progress, say
from ccm._fleet.exec_node import become_node
from ccm._ros_setup import ensure_messages
from ccm_core import InputError
from ccm_core.internal import agent_name_problem, shorten, values_from_text, write_text

if TYPE_CHECKING:
    from ccm_model.internal import Network


def _pairs(texts: list[str], flag: str, example: str) -> dict[str, str]:
    for text in texts:
        if ":=" not in text[1:]:
            raise InputError(f"{flag} {shorten(text)}: expected the form {example}")
    return dict(text.split(":=", 1) for text in texts)


def _remaps(arguments: Namespace) -> dict[str, str]:
    return _pairs(arguments.remap, "--remap", "odom:=/odom")


def _robot_name(name: str) -> str:
    if problem := agent_name_problem(name.removeprefix("/")):
        raise InputError(f"{shorten(name)} cannot name a robot: {problem}")
    return name.removeprefix("/")


def station(arguments: Namespace) -> None:
    from ccm._station import run_station

    fixed = {"backend": "hardware", "controllers": False, "references": not arguments.no_references}
    run_station(fleet_options(arguments, **fixed), progress)


def robot(arguments: Namespace) -> None:
    from ccm_node_controller.internal import CONTROLLER_NODE, ControllerSettings

    name, texts = _robot_name(arguments.name), _pairs(arguments.set, "--set", "period:=0.02")
    parameters = {"find_origin": "odometry_origin" not in texts}
    parameters |= values_from_text(ControllerSettings, texts)
    namespace, remaps = f"{fleet_of(arguments)}/{name}", _remaps(arguments)
    become_node(
        CONTROLLER_NODE, "controller", namespace, ControllerSettings, parameters, progress, remaps
    )


def test_drive(arguments: Namespace) -> None:
    from ccm_station.internal import DRIVE_NODE, DriveSettings

    parameters = given(arguments, "speed", "turn_rate", "acceleration", "sideways")
    parameters["bag"] = arguments.output
    namespace, remaps = f"{fleet_of(arguments)}/{_robot_name(arguments.name)}", _remaps(arguments)
    become_node(DRIVE_NODE, "test_drive", namespace, DriveSettings, parameters, progress, remaps)


def status(arguments: Namespace) -> None:
    ensure_messages(progress)
    from ccm._ros.status import show_status

    show_status(
        fleet_of(arguments), is_live=arguments.watch or (os.isatty(1) and not arguments.once)
    )


def stop(arguments: Namespace) -> int:
    robots = [_robot_name(name) for name in arguments.names]
    ensure_messages(progress)
    from ccm._ros.halt import StopOrder

    return 0 if StopOrder(fleet_of(arguments), robots).carry_out() else 1


def resume(arguments: Namespace) -> int:
    asked, robots = time.monotonic(), [_robot_name(name) for name in arguments.names]
    ensure_messages(progress)
    from ccm._ros.halt import ResumeOrder

    order = ResumeOrder(fleet_of(arguments), robots, asked, arguments.at_start)
    return 0 if order.carry_out() else 1


def change(arguments: Namespace) -> None:
    from ccm._fleet.sources import model_with_path

    if not (arguments.model or arguments.path):
        raise InputError("give a model, --path or both")
    fleet = fleet_of(arguments)
    network = model_with_path(arguments.model, arguments.path) if arguments.model else None
    if network:
        _check_plan(network)
    ensure_messages(progress)
    from ccm._ros.change import change_model, running_model
    from ccm._ros.console import open_console
    from ccm_planning.internal import with_path

    console = open_console(fleet)
    if not network:
        running = replace(running_model(console), name=os.path.basename(arguments.path))
        _check_plan(network := with_path(running, arguments.path))
    change_model(console, network)


def _check_plan(network: "Network") -> None:
    """Plan here first, so that a plan which the station would refuse halts no robot."""
    from ccm_station.internal import trajectory_of

    for note in trajectory_of(network, 0).references.notes:
        say(f"note: {note}")


def policy(arguments: Namespace) -> None:
    from ccm._fleet.policy import policy_text
    from ccm._resources import model_path
    from ccm_planning.internal import load_network

    path = model_path(arguments.model)
    check_outputs(path, arguments.output)
    write_text(arguments.output, policy_text(list(load_network(path).agents), fleet_of(arguments)))
    say(f"wrote {arguments.output}")


def doctor(_arguments: Namespace) -> int:
    from ccm._doctor import PROBLEM, findings

    found = list(findings())
    print(*found, sep="\n")
    return int(any(finding.level == PROBLEM for finding in found))
