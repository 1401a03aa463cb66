"""One process of a fleet, and its parameter file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from ccm_core.internal import node_command


@dataclass(frozen=True)
class Process:
    """A ROS node if it has a `name`. With no `package`, `command[0]` is looked up on PATH."""

    label: str
    command: tuple[str, ...]
    package: str | None = None
    name: str | None = None
    namespace: str = "/ccm"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    ends_run: bool = False
    """Whether the others should end when this one does."""
    remaps: Mapping[str, str] = field(default_factory=dict)
    is_window: bool = False
    """Whether it only shows the run, which goes on when it is closed."""
    environment: Mapping[str, str] = field(default_factory=dict)
    """Environment variables for this process alone."""

    def within(self, fleet: str) -> "Process":
        """The same process under a fleet's namespace, with the same label."""
        return replace(self, namespace=fleet + self.namespace)


def own_node(
    module: str,
    name: str,
    parameters: Mapping[str, Any],
    namespace: str = "/ccm",
    ends_run: bool = True,
) -> Process:
    """A process that runs one of ccm's own nodes."""
    command = node_command(module)
    return Process(f"{namespace}/{name}", command, None, name, namespace, parameters, ends_run)


def parameter_file(process: Process, scratch: Path) -> Path:
    """Write the node's parameters. Text is quoted, so that a path such as `1e3` stays text."""
    lines = "".join(f"    {name}: {_yaml(value)}\n" for name, value in process.parameters.items())
    path = scratch / f"{process.label.strip('/').replace('/', '.')}.yaml"
    path.write_text(
        f"/**:\n  ros__parameters:\n{lines or '    use_sim_time: false'}", encoding="utf-8"
    )
    return path


def _yaml(value: Any) -> str:
    style = '"' if isinstance(value, str) else None
    text = yaml.safe_dump(value, default_style=style, default_flow_style=True, width=10**9)
    return text.removesuffix("...\n").strip()
