"""Combining the model, the design and the path that a user names into the source of one run."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ccm._fleet.options import FleetOptions
from ccm._resources import model_path
from ccm_core import Design
from ccm_core.internal import content_of, write_text

if TYPE_CHECKING:
    from ccm_model.internal import Network


def model_with_path(model: str, path: str) -> "Network":
    from ccm_planning.internal import load_network, with_path

    network = load_network(model_path(model))
    return with_path(network, path) if path else network


def design_to_run(file: str, model: str, path: str, report: Callable[[str], None]) -> Design:
    """Load a design, with the references of `model` and `path` unless those are empty."""
    design = Design.load(file)
    if model or path:
        from ccm_synthesis.internal import adapted

        return Design(adapted(content_of(design), model and model_path(model), path))
    from ccm_planning.internal import edited_files

    for beside in edited_files(content_of(design), Path(file).parent):
        report(
            f"warning: the design runs its own copy of {beside}, which differs from the file. "
            "To run the file, name the model or the path too"
        )
    return design


def settled(options: FleetOptions, scratch: Path, report: Callable[[str], None]) -> FleetOptions:
    """Options that name a single model or design file, which has all that the nodes need."""
    if options.design:
        model = "" if options.model == FleetOptions.model else options.model
        design = design_to_run(options.design, model, options.path, report)
        if model or options.path:
            design.save(file := scratch / "given.json")
            return replace(options, model=FleetOptions.model, design=str(file), path="")
    elif options.path:
        network = model_with_path(options.model, str(Path(options.path).absolute()))
        write_text(file := scratch / "given.yaml", network.text)
        return replace(options, model=str(file), path="")
    return options
