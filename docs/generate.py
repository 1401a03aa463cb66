"""Writes the parts of the manual that come from the code: `make docs`.

A test fails if they are out of date.
"""

import argparse
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import partial, reduce
from pathlib import Path

from ccm._arguments import build_parser
from ccm._fleet.options import FleetOptions
from ccm_core.internal import Mode, endpoints
from ccm_node_controller.internal import (
    Cause,
    ControllerSettings,
    Release,
    Resume,
    State,
    Step,
    Stop,
    StopScope,
    Trip,
    transition,
)
from ccm_sim.internal import BasesSettings, SimulatorSettings
from ccm_station.internal import DriveSettings, RecorderSettings, ReferenceSettings
from ccm_synthesis.internal import SynthesisSettings

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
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


GRAPH_NODES = {
    "operator": "ccm stop, resume, change",
    "planner": "a planner, or RViz",
    "synthesis": "/ccm/synthesis",
    "station": "/ccm/reference",
    "robot": "/robot1/controller",
    "neighbour": "/robot2/controller",
    "base": "robot1's driver",
}
GRAPH_EDGES = (
    ("operator", "synthesis", [endpoints.SYNTHESIZE]),
    ("operator", "station", [endpoints.FLEET_STOP, endpoints.FLEET_RESUME]),
    ("planner", "station", [endpoints.PATH, endpoints.FLEET_PATH, endpoints.GOAL]),
    ("synthesis", "station", [endpoints.DESIGN]),
    ("synthesis", "robot", [endpoints.METRIC]),
    ("station", "robot", [endpoints.REFERENCE, endpoints.HALT, endpoints.STOPS, endpoints.RELEASE]),
    ("robot", "station", [endpoints.COMMAND]),
    ("robot", "neighbour", [endpoints.STATE]),
    ("neighbour", "robot", [endpoints.STATE]),
    ("robot", "base", [endpoints.CMD_VEL]),
    ("base", "robot", [endpoints.ODOMETRY]),
)
TRUSTED = {
    "ccm_proof": "Derives the inequalities, and checks their certificates",
    "ccm_model": "Reads the model into equations",
    "ccm_core": "Reads the design",
}
LINES_ROUNDED_TO = 500


def mermaid(lines: Iterable[str]) -> str:
    return "\n".join(["```mermaid", *lines, "```"])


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
        "check, or a failed run; 2 for bad input, or output that could not be written; and 128 "
        "plus the signal after an interrupt or a closed pipe. "
        "Lost output never cuts a command short. "
        "`robot`, `bases` and `test-drive` are nodes, and exit with 0 when interrupted.",
    ]
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        rows = [row(action) for action in command._actions if action.dest != "help"]
        parts += [f"## ccm {name}", f"{command.description[0].upper()}{command.description[1:]}."]
        parts += [table(("Argument", "Meaning"), rows)] * bool(rows)
    return "\n\n".join(parts) + "\n"


def ros_graph() -> str:
    lines = ["flowchart TB", *(f'  {name}(["{label}"])' for name, label in GRAPH_NODES.items())]
    for source, target, carried in GRAPH_EDGES:
        robot = "robot2" if source == "neighbour" else "robot1"
        names = "<br>".join(endpoint.name(robot) for endpoint in carried)
        arrow = "-.->" if carried[0] in endpoints.SERVICES else "-->"
        lines.append(f'  {source} {arrow} {source}_{target}["{names}"] {arrow} {target}')
    return mermaid(lines)


def ros_page() -> str:
    topics = (
        (f"`{t.pattern}`", f"`{t.type}`", t.delivery, t.description) for t in endpoints.TOPICS
    )
    services = ((f"`{s.pattern}`", f"`{s.type}`", s.description) for s in endpoints.SERVICES)
    parts = [
        "# ROS interface",
        NOTICE,
        "The fields of each message are described in [ccm_msgs](../../ccm_msgs).",
        "A fleet's [namespace](../how-to/network.md#several-fleets-on-one-domain) goes before "
        "each name but `/clock`.",
        "## The graph",
        "This is a field test of wheeled robots, as robot1 sees it. Ovals are nodes, and boxes are "
        "topics, or services where the arrows are dotted. `ccm station` runs the two nodes under "
        "`/ccm`. In a simulation, `/ccm/simulator` takes the place of `/ccm/reference` and of the "
        "drivers. A robot with no odometry reads `measurement`, and its plant reads `command`.",
        ros_graph(),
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


def source_files(package: str) -> list[Path]:
    return sorted((ROOT / package / package).rglob("*.py"))


def trusted_code() -> str:
    def row(package: str, role: str) -> tuple[str, str, str]:
        files = (path for path in source_files(package) if "_ros" not in path.parts)
        lines = sum(len(path.read_text(encoding="utf-8").splitlines()) for path in files)
        return f"`{package}`", role, f"{round(lines / LINES_ROUNDED_TO) * LINES_ROUNDED_TO:,}"

    header = ("Package", "Its part in the check", f"Lines, to the nearest {LINES_ROUNDED_TO}")
    return table(header, (row(*entry) for entry in TRUSTED.items()))


def package_graph() -> str:
    """Who imports whom, without the arrows that a longer chain implies."""
    imports: dict[str, set[str]] = {"ccm_msgs": set()}
    for package in sorted(path.parent.name for path in ROOT.glob("ccm*/ccm*/__init__.py")):
        text = "\n".join(path.read_text(encoding="utf-8") for path in source_files(package))
        imports[package] = set(re.findall(r"^ *from (ccm_\w+)", text, re.MULTILINE)) - {package}

    def below(package: str) -> set[str]:
        return imports[package].union(*map(below, imports[package]))

    edges = (
        f"  {package} --> {other}"
        for package, others in imports.items()
        for other in sorted(others.difference(*map(below, others)))
    )
    return mermaid(["flowchart TB", *edges])


def state_diagram() -> str:
    """Which stops are latched, found by exploring the robot's own transition function."""
    fleet = StopScope.FLEET
    events = {
        "ccm stop": [Stop(fleet)],
        "a cause for a protective stop": [Trip(Cause.POSE_JUMP(""))],
        "ccm resume": [Release(fleet), Resume()],
        "ccm resume, pose still lost": [Release(fleet), Resume(is_pose_lost=True)],
    }
    steps = [
        Step(cause("", ""), is_moving)
        for cause in Cause
        if cause.mode != Mode.STOPPED
        for is_moving in (False, True)
    ]
    states, lines, edges = [State()], [], {}
    for number, state in enumerate(states):  # the list grows as states are found
        latched = {
            "operator's stop": state.operator_stops,
            "protective stop": state.protective_stop,
        }
        title = " and ".join(name for name, stop in latched.items() if stop) or "no stop"
        modes = sorted({transition(state, step).mode for step in steps})
        lines.append(f'  s{number}["<b>{title}</b><br>{", ".join(m.name.lower() for m in modes)}"]')
        for label, inputs in events.items():
            after = reduce(transition, inputs, state)
            if after not in states:
                states.append(after)
            if after != state:
                edges.setdefault((number, states.index(after)), label)
    lines += [f'  s{source} -->|"{label}"| s{target}' for (source, target), label in edges.items()]
    return mermaid(["flowchart TB", *lines])


def cause_table() -> str:
    """Every fixed message, by mode."""

    def row(mode: Mode) -> tuple[str, str]:
        texts = (re.sub(r"{.*?}", "…", cause.message) for cause in Cause if cause.mode == mode)
        return mode.name.lower(), "<br>".join(text for text in texts if text.strip("…"))

    return table(("Mode", "Reason"), (cells for cells in map(row, Mode) if cells[1]))


SECTIONS = {
    section.__name__: section
    for section in (trusted_code, package_graph, state_diagram, cause_table)
}


def with_sections(file: str) -> str:
    """A written page, with each of its generated sections made afresh."""
    return re.sub(
        r"(<!-- generated: (\w+) -->).*?(<!-- end of generated -->)",
        lambda found: f"{found[1]}\n\n{SECTIONS[found[2]]()}\n\n{found[3]}",
        (DOCS / file).read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


PAGES = {"reference/commands.md": commands_page, "reference/ros-interface.md": ros_page} | {
    file: partial(with_sections, file)
    for file in ("concepts/proof.md", "concepts/safety.md", "development/architecture.md")
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page(), encoding="utf-8")
