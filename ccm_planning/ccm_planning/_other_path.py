"""Replacing a model's reference file by another, and finding those that were edited."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ccm_core import InputError
from ccm_core.internal import DesignData, PathLike
from ccm_model.internal import Indexing, Network, parse_network, position_matrix, read_document
from ccm_planning._io.loading import parse_in_folder, reference_text
from ccm_planning._planner import references_of


def with_path(network: Network, path: PathLike) -> Network:
    """The network as if its model named this file in place of its own, with the same options.

    If the model names no file, every agent follows this one.
    """
    file, keys = str(path), read_document(network.text, "the model").plain()
    for entry in [keys["fleet"]] if keys.get("fleet") else keys["agents"].values():
        reference: Any = entry.get("reference")
        if isinstance(reference, dict) and "file" in reference:
            reference["file"] = file
        elif isinstance(reference, str) or not network.files:
            entry["reference"] = file
    keys["name"] = network.name
    model = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None)
    changed = parse_in_folder(model, f"the model with {file}")
    _check_apart(changed, file)
    return changed


def edited_files(content: DesignData, folder: Path) -> list[str]:
    """The reference files in the folder that differ from the design's copies of the same name."""
    kept = content.model_files
    with suppress(InputError, OSError, ValueError):
        if beside := {name: path for name in kept if (path := folder / Path(name).name).exists()}:
            files = parse_network(
                content.model_text,
                "",
                lambda name, own: (
                    reference_text(beside[name], name, own) if name in beside else kept[name]
                ),
            ).files
            return [str(path) for name, path in beside.items() if files.get(name) != kept[name]]
    return []


def _check_apart(network: Network, file: str) -> None:
    """Refuse two robots with the same positions throughout. With no `radius`, nothing else does."""
    types = {name: a.kind.type for name, a in network.agents.items() if a.reference.file}
    robots = {n: t for n, t in types.items() if t.drive or {"x", "y", "vx", "vy"} <= {*t.states}}
    if len(robots) < 2:
        return
    references, parts = references_of(network, 0), Indexing(network).states
    rows, firsts = references.sample(np.linspace(0, references.end, 9)), dict[bytes, str]()
    for name, own in robots.items():
        positions = rows[:, parts[name]] @ position_matrix(own.states, own.drive).T
        if (first := firsts.setdefault((positions.round(4) + 0.0).tobytes(), name)) != name:
            raise InputError(
                f"{file}: {first} and {name} would be in one place all the way. Give each its "
                f"own columns, such as {name}.x, or an `offset` in the model's `reference`"
            )
