"""Turns lists of processes into launch descriptions. Only the launch files import this."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from ccm._fleet.discovery import roomy_profile
from ccm._fleet.options import FleetOptions
from ccm._fleet.process import Process, parameter_file
from ccm._fleet.processes import fleet_processes, station_environment
from ccm._fleet.sources import settled
from ccm._fleet.supervision import find_program
from ccm._resources import model_path
from ccm_core import RunError
from ccm_core.internal import resolved_peers, settings_from, values_from_text


def _action(process: Process, scratch: Path, environment: Mapping[str, str]) -> Any:
    def on_exit(event: Any, context: Any) -> Any:
        has_failed = event.returncode > 0 and process.name == "synthesis"
        if has_failed and not context.is_shutdown:  # a `Shutdown` would give the status 0
            raise RunError(f"{process.label} ended early; this launch has stopped")
        is_over = process.ends_run and not context.is_shutdown
        return Shutdown(reason=f"{process.label} ended") if is_over else None

    variables = {**environment, **process.environment}
    common = {"output": "screen", "on_exit": on_exit, "additional_env": variables}
    if process.name is None:
        return ExecuteProcess(cmd=list(process.command), name=process.label, **common)
    return Node(
        package=process.package,
        executable=process.command[0],
        arguments=list(process.command[1:]),
        name=process.name,
        namespace=process.namespace,
        exec_name=process.label.strip("/").replace("/", "."),
        remappings=list(process.remaps.items()),
        parameters=[str(parameter_file(process, scratch))],
        **common,
    )


def fleet_description(**fixed: Any) -> LaunchDescription:
    """A launch argument for each of `FleetOptions`, but for those that are fixed here."""
    specs = [spec for spec in fields(FleetOptions) if spec.name not in fixed]

    named: set[str] = set()

    def note_named(context: Any) -> None:
        """Runs before the defaults are filled in: the default model gives way to a design's."""
        named.update(context.launch_configurations)

    def start(context: Any) -> list[Any]:
        given = {spec.name: context.launch_configurations[spec.name] for spec in specs}
        scratch = Path(tempfile.mkdtemp(prefix="ccm-"))
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        pushed = context.launch_configurations.get("ros_namespace", "")  # by PushRosNamespace
        if not given["namespace"].startswith("/"):
            given["namespace"] = f"{pushed}/{given['namespace']}"
        if "model" in named & given.keys() and given["model"]:
            given["model"] = model_path(given["model"])
        options = settings_from(FleetOptions, values_from_text(FleetOptions, given) | fixed)
        options = settled(options, scratch, get_logger("ccm").warning)
        processes = fleet_processes(options, scratch, report=get_logger("ccm").info)
        for process in processes:
            find_program(process)  # so that nothing starts if RViz is missing
        environment = roomy_profile(len(processes), scratch) | station_environment(options)
        environment |= resolved_peers(get_logger("ccm").warning)
        return [_action(process, scratch, environment) for process in processes]

    arguments = [
        DeclareLaunchArgument(
            spec.name,
            default_value=str(spec.default).lower(),
            description=spec.metadata["description"],
            choices=list(spec.metadata["choices"]) or None,
        )
        for spec in specs
    ]
    return LaunchDescription(
        [OpaqueFunction(function=note_named), *arguments, OpaqueFunction(function=start)]
    )
