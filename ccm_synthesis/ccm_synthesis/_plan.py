"""Reports on a model's planned motion, so that its faults are found before any run."""

from collections.abc import Iterator

from ccm_core import InputError
from ccm_model.internal import Network
from ccm_planning.internal import check_clearance, closest_pass, references_of, whole_extent
from ccm_proof.internal import Verdict
from ccm_synthesis._margins import excursions, worst_first

NOTE = "note: "
_MAX_WARNINGS = 8  # lines; the rest are counted
_MAX_ROBOTS = 50  # a larger fleet's whole plan is not computed only to report on it


def _has_bodies(network: Network) -> bool:
    return sum(bool(agent.kind.radius) for agent in network.agents.values()) > 1


def preview(network: Network) -> Iterator[str]:
    """Lines that describe a plan from files. Raises `InputError` if no run could follow it."""
    if not network.files:
        return
    extent = whole_extent(network)
    yield from (NOTE + note for note in extent.notes)
    if _has_bodies(network):
        check_clearance(network, references_of(network, 0), 0, {})
    yield f"the plan lasts {extent.end:.4g} s{_separation(network)}"


def _separation(network: Network) -> str:
    agents = network.agents.values()
    sizes = {a.name: a.kind.radius for a in agents if a.kind.radius or a.kind.type.drive}
    if not (len(sizes) > 1 and len(agents) <= _MAX_ROBOTS):
        return ""
    found, names = closest_pass(network, references_of(network, 0), 0, sizes), list(sizes)
    assert found
    how = "edge to edge" if any(sizes.values()) else "centre to centre"
    return (
        f"; its least separation is {found.gap:.3f} m from {how}, between {names[found.first]} "
        f"and {names[found.second]} at t = {found.time:.4g} s"
    )


def plan_warnings(network: Network, verdict: Verdict) -> Iterator[str]:
    """Warnings besides the verdict's. A plan from formulas is not refused: a run may end sooner."""
    if network.files and verdict.reference_span is None:
        yield from worst_first(excursions(whole_extent(network)), _MAX_WARNINGS)
    if verdict.reference_span and not network.files:
        yield from whole_extent(network).notes
    is_open = verdict.tubes if network.files else len(network.agents) <= _MAX_ROBOTS
    if is_open and _has_bodies(network):
        try:
            check_clearance(network, references_of(network, 0), 0, verdict.tubes or {})
        except InputError as error:
            yield f"when the whole plan is run, {error}"
