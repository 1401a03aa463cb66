"""Reports on a model's planned motion, so that its faults are found before any run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccm_core import InputError
from ccm_core.internal import DesignData
from ccm_model.internal import Indexing, Network
from ccm_planning.internal import check_clearance, closest_pass, references_of, whole_extent
from ccm_proof.internal import Verdict
from ccm_synthesis._margins import excursions, worst_first

NOTE = "note: "
_MAX_WARNINGS = 8  # lines; the rest are counted
_PLAN_SECONDS = 20.0  # of a plan from formulas, over which a rate is averaged
_PLAN_SAMPLES = 400  # for that mean
_NEAR_ZERO = 0.1  # of the rate at top speed: a lower mean gets a warning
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


def with_plan_rates(verdict: Verdict, content: DesignData, network: Network) -> Verdict:
    """Add the mean, along the plan, of each rate that follows the speed. The bound decays by it."""
    if not verdict.speed_rates or all(a.reference.awaits_path for a in network.agents.values()):
        return verdict
    try:
        references = references_of(network, _PLAN_SECONDS)
        end = references.end if network.files else _PLAN_SECONDS
        rows = references.sample(np.linspace(0, end, _PLAN_SAMPLES))
    except InputError:  # whoever runs the plan says why
        return verdict
    parts, rates, slow = Indexing(network).states, {}, []
    for name, figures in verdict.speed_rates.items():
        law, states = content.law(name), rows[:, parts[name]]
        assert law.speed_rate is not None
        speeds, fields = states[:, law.speed_rate.state], law.drive.odometry if law.drive else ()
        bends = states[:, fields.index("curvature")] if "curvature" in fields else 0.0
        signs = np.array([-1 if law.reverses(state) else 1 for state in states])
        each = figures["slope"] * signs * speeds - figures["loss_in_bends"] * bends**2
        rate, speed = float(each.mean() - figures["growth_at_rest"]), float(np.abs(speeds).mean())
        if not network.agents[name].reference.awaits_path:
            rates[name] = {"rate": rate, "speed": speed}
            line = (
                f"at the plan's mean speed of {speed:.2g}, the proved rate of {name} is only "
                f"{rate:.2g}, so little or no convergence is proved. Drive faster, or give it a "
                f"top speed nearer the plan's than {figures['top_speed']:g}"
            )
            slow += [(-rate, line)] * (rate < _NEAR_ZERO * verdict.rate)
    sampled = f"the rate at the plan's speed is its mean at {_PLAN_SAMPLES} times up to {end:.4g} s"
    return replace(
        verdict,
        plan_rates=rates or None,
        warnings=verdict.warnings + worst_first(slow, _MAX_WARNINGS),
        estimates=verdict.estimates + (sampled,) * bool(rates),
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
