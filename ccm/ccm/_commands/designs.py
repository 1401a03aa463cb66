"""The commands that make and check designs."""

import json
import os
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING

from ccm._commands.options import given
from ccm._commands.output import check_outputs, progress, say
from ccm._fleet.sources import model_with_path
from ccm._resources import model_path
from ccm_core import Design, InputError
from ccm_core.internal import content_of

if TYPE_CHECKING:
    from ccm_synthesis import Verdict

_MAX_AGENTS_LISTED = 12  # whose tubes `ccm verify` prints


def synthesize(arguments: Namespace) -> None:
    import ccm_synthesis
    from ccm_synthesis.internal import counting_from, model_of, timing_words

    model, tube = model_path(arguments.model), arguments.minimise_tube
    for source in filter(None, (model, arguments.path)):
        check_outputs(source, arguments.output)
    names = ("rate", "gain", "solver", "degree", "gain_price", "scheduler", "time_limit")
    states = [state.strip() for state in tube.split(",")] if tube else tube is not None
    with counting_from(arguments.started):
        design = ccm_synthesis.synthesize(
            model_of(model_with_path(model, arguments.path)),
            reuse=arguments.design or (None if arguments.fresh else _design_at(arguments.output)),
            minimise_tube=states,
            confine_tubes=not arguments.unconfined,
            progress=progress,
            fresh=arguments.fresh,
            **given(arguments, *names),
        )
    design.save(arguments.output)
    progress(f"wrote {arguments.output}; {timing_words(design.max_period, design.delay_margin)}")


def _design_at(path: str) -> Design | None:
    """The design in this file, if there is one and it records its synthesis options."""
    with suppress(InputError):
        if os.path.isfile(path) and content_of(design := Design.load(path)).options:
            return design
    return None


def verify(arguments: Namespace) -> int:
    import ccm_synthesis
    from ccm_synthesis.internal import theorem

    verdict = ccm_synthesis.verify(arguments.design)
    if arguments.json:
        print(json.dumps(asdict(verdict)))
    elif verdict.certified:
        print(*theorem(verdict), *_bounds(verdict), sep="\n", flush=True)
    for warning in verdict.warnings:
        say(f"warning: {warning}")
    if not verdict.certified:
        say(next(theorem(verdict)))
    return 0 if verdict.certified else 1


def _bounds(verdict: "Verdict") -> list[str]:
    lines = [
        f"{label} of {agent}: "
        + ", ".join(f"{name} {radius:.3g}" for name, radius in radii.items())
        for label, table in (("tube", verdict.tubes), ("errors", verdict.errors))
        for agent, radii in list((table or {}).items())[:_MAX_AGENTS_LISTED]
    ]
    span = f"up to t = {verdict.reference_span:g} s" if verdict.reference_span else "for all time"
    if verdict.max_initial_energy is not None:
        lines.append(
            "largest initial energy with no saturation, inside the region: "
            f"{verdict.max_initial_energy:.4g}, along the reference {span}"
        )
    return lines


def export(arguments: Namespace) -> None:
    import ccm_synthesis

    print(json.dumps(ccm_synthesis.export(Design.load(arguments.design)), indent=1))
