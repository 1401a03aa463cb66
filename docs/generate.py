"""Writes the reference pages from the code: `make docs`. A test fails if they are out of date."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

from ccm._arguments import build_parser
from ccm._fleet.options import FleetOptions
from ccm_core.internal import endpoints
from ccm_node_controller.internal import ControllerSettings
from ccm_sim.internal import BasesSettings, SimulatorSettings
from ccm_station.internal import DriveSettings, RecorderSettings, ReferenceSettings
from ccm_synthesis.internal import SynthesisSettings

NOTICE = "<!-- Written by docs/generate.py; change the code, then run `make docs`. -->"
NODES = (
    (
        "/<robot>/controller",
        "ccm_node_controller controller --ros-args -r __ns:=/robot1",
        ControllerSettings,
    ),
    ("/ccm/synthesis", "ccm_synthesis synthesis", SynthesisSettings),
    ("/ccm/simulator", "ccm_sim simulator", SimulatorSettings),
    ("/ccm/bases", "ccm_sim bases", BasesSettings),
    ("/ccm/reference", "ccm_station reference", "ccm_sim reference", ReferenceSettings),
    ("/ccm/recorder", "ccm_station recorder", "ccm_sim recorder", RecorderSettings),
    ("/<robot>/test_drive", "ccm_station test_drive --ros-args -r __ns:=/robot1", DriveSettings),
)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (
        " | ".join(cell.replace("|", "\\|") for cell in row)
        for row in (header, ["---"] * len(header), *rows)
    )
    return "\n".join(f"| {line} |" for line in lines)


def settings_table(kind: type) -> str:
    def row(spec: object) -> tuple[str, ...]:
        bounds, default = spec.metadata["bounds"], spec.default
        shown = str(list(default) if isinstance(default, tuple) else default).lower()
        allowed = (
            f"{bounds[0]:g} to {bounds[1]:g}" if bounds else ", ".join(spec.metadata["choices"])
        )
        meaning = (
            spec.metadata["description"] + " Can be changed while running." * spec.metadata["live"]
        )
        return f"`{spec.name}`", f"`{shown}`" if default not in ("", ()) else "", allowed, meaning

    return table(("Name", "Default", "Allowed", "Meaning"), map(row, fields(kind)))


def commands_page() -> str:
    def row(action: argparse.Action) -> tuple[str, str]:
        value = "" if action.nargs == 0 else action.metavar or "|".join(action.choices)
        words = (", ".join(action.option_strings), f"[{value}]" if action.nargs == "?" else value)
        return f"`{' '.join(words).strip()}`", action.help + " (required)" * (
            action.required and bool(words[0])
        )

    parts = [
        "# Commands",
        NOTICE,
        "Errors and progress go to standard error. A command that fails or is interrupted leaves "
        "earlier output files whole. The exit status is 0 when done; "
        "1 for no certificate, a failed "
        "check, or a failed run; 2 for bad input; and 128 plus the signal after an interrupt. "
        "`robot`, `bases` and `test-drive` are nodes, which end with 0 then.",
    ]
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        rows = [row(action) for action in command._actions if action.dest != "help"]
        parts += [f"## ccm {name}", f"{command.description[0].upper()}{command.description[1:]}."]
        parts += [table(("Argument", "Meaning"), rows)] * bool(rows)
    return "\n\n".join(parts) + "\n"


def ros_page() -> str:
    topics = (
        (f"`{t.pattern}`", f"`{t.type}`", t.delivery, t.description) for t in endpoints.TOPICS
    )
    services = ((f"`{s.pattern}`", f"`{s.type}`", s.description) for s in endpoints.SERVICES)
    parts = [
        "# Topics, services and parameters",
        NOTICE,
        "The fields of each message are described in [ccm_msgs](../../ccm_msgs).",
        "A fleet's [namespace](../how-to/network.md#several-fleets-on-one-domain) goes before "
        "each name but `/clock`.",
        "## Topics",
        "ccm publishes reliably, which suits every subscriber. *Read as* is how it subscribes; a "
        "publisher of a latched topic must be transient-local.",
        table(("Topic", "Type", "Read as", "Use"), topics),
        "## Services and the action",
        table(("Name", "Type", "Use"), services),
        "## Launch arguments",
        "`fleet.launch.py` takes all of these. `three_agent.launch.py` fixes the model, and "
        "`gazebo.launch.py` the backend. "
        "For `robot.launch.py` see [field tests](../how-to/field-tests.md#by-launch-file).",
        settings_table(FleetOptions),
    ]
    for name, *commands, kind in NODES:
        parts += [
            f"## Parameters of `{name}`",
            "In a workspace: " + ", or ".join(f"`ros2 run {command}`" for command in commands),
            settings_table(kind),
        ]
    return "\n\n".join(parts) + "\n"


PAGES = {"reference/commands.md": commands_page, "reference/ros-interface.md": ros_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / file).write_text(page(), encoding="utf-8")
