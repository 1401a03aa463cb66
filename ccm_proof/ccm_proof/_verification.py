"""Checking a design against the model inside it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ccm_core import Design, NoCertificateError
from ccm_core.internal import DesignData, PathLike, content_of, rounding_problem
from ccm_model.internal import Network, network_of
from ccm_proof import _fixed_parts as fixed_parts, _standalone_proof as standalone_proof
from ccm_proof._algebra.poly import variables_in
from ccm_proof._equations import states_the_dynamics
from ccm_proof._guarantees import Guarantees, in_order
from ccm_proof._inequalities import sos_proof
from ccm_proof._inequalities.contraction import PlacedTables, killing_defects
from ccm_proof._inequalities.layout import NetworkLayout
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._matching import check_members, matching_parts, narrowed_regions
from ccm_proof._methods import shortfall
from ccm_proof._notes import notes, speed_rates
from ccm_proof._parts import Part
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.state_tubes import state_tubes_of
from ccm_proof._theorem import assumptions, robots_of
from ccm_proof._verdict import Verdict

Poll = Callable[[], None]  # called between steps; it raises to cancel


class ResidualError(NoCertificateError):
    """An inequality's certificate misses by `size`."""

    def __init__(self, obligation: Obligation, size: float) -> None:
        residual = f"a residual of {size:.2g} is left over"
        amount = residual if math.isfinite(size) else "its certificate does not fit"
        super().__init__(f"{obligation.meaning} is not proved: {amount}")
        self.size = size


def verify(design: Design | PathLike) -> Verdict:
    """Derive the inequalities again from the design's model, and check its proof of them.

    This needs no solver. It checks only what is proved, so not the estimated control period and
    delay margin that a design states; `ccm_synthesis.verify` checks those too.

    Raises `InputError` if the file is malformed. A proof that does not hold is no error: the
    verdict's `certified` is False and its `problem` says why.
    """
    content = content_of(design if isinstance(design, Design) else Design.load(design))
    try:
        return check(content, network_of(content))
    except NoCertificateError as error:
        return Verdict(False, float(content.rate), problem=str(error))


def check(
    content: DesignData, network: Network, poll: Poll = lambda: None, rate_only: bool = False
) -> Verdict:
    """Derive every inequality from the model and check it exactly.

    Raises `NoCertificateError` if the design is not proved.
    """
    matched = matching_parts(content, network)
    robots = tuple(entry for pair in matched for entry in _checked(*pair, poll, rate_only))
    overshoot = max(entry["overshoot"] or math.inf for entry in robots)
    bounds = (overshoot, overshoot**2) if overshoot < math.inf else (None, None)
    verdict = Verdict(True, float(content.rate), bounds[0], bounds[1], robots=robots)
    if rate_only:
        return verdict
    if problem := rounding_problem(content):
        raise NoCertificateError(f"a controller cannot run its tables: {problem}")
    parts = [part for part, _ in matched]
    guarantees = [Guarantees(part) for part in parts if network.has_disturbances]
    return replace(
        verdict,
        tubes=in_order([own.tubes() for own in guarantees], network) or None,
        errors=in_order([own.error_bounds() for own in guarantees], network) or None,
        speed_rates=speed_rates(content),
        notes=notes(parts),
        warnings=tuple(line for part in parts for line in narrowed_regions(part)),
        string_gain=max(filter(None, (entry["string_gain"] for entry in robots)), default=None),
        sampled_rate=min(entry["sampled_rate"] or 0 for entry in robots) or None,
        assumptions=assumptions(robots, content),
    )


def _checked(
    part: Part, layout: NetworkLayout, poll: Poll, rate_only: bool
) -> list[dict[str, Any]]:
    """Check one part's proof, and return its entries of `Verdict.robots`."""
    content, stated = part.content, StatedValues(part.content)
    _check_gains(content, layout, stated)
    _check_fixed_parts(content, layout)
    for law, agent in layout.example.items():
        if not content.laws[law].metric.w.is_symmetric():
            raise NoCertificateError(f"W of {agent} is not symmetric")
    unbounded = [] if stated.is_standalone else _check_killing(content, layout, stated)
    _check_certificates(content, obligations_of(content, layout, stated, rate_only), poll)
    if tubes := [] if rate_only else list(state_tubes_of(part)):
        plants = standalone_proof.plants_of(layout, content.laws)
        standalone_proof.check_premises(content, plants, stated)
    for tube in tubes:
        obligations = standalone_proof.state_tube_obligations(tube.content, layout)
        _check_certificates(tube.content, obligations, poll)
    check_members(part, layout)
    in_reverse = {} if rate_only else dict(_check_reverse(content, layout, poll))
    return robots_of(part, layout, in_reverse | dict.fromkeys(unbounded, math.inf))


def _check_certificates(content: DesignData, obligations: Iterator[Obligation], poll: Poll) -> None:
    for obligation in obligations:
        poll()
        certificate = content.proof["certificates"].get(obligation.key, None)
        if obligation.matrix:
            size = math.inf if certificate.value is None else shortfall(obligation, certificate)
            if size > 0:
                raise ResidualError(obligation, float(size) if size < 10**300 else math.inf)


def _check_fixed_parts(content: DesignData, layout: NetworkLayout) -> None:
    """What the model alone fixes must match it. Design format 1 may leave the motion out."""
    for index, law in enumerate(content.laws):
        chart, agent = layout.charts[index], layout.example[index]
        if law.speed_rate != fixed_parts.speed_rate_of(chart.kind, content.rate):
            raise NoCertificateError(f"the rate of {agent} does not follow its speed as modelled")
        values = {name: float(value) for name, value in chart.kind.parameters.items()}
        if not law.metric.parameters.items() <= values.items():
            raise NoCertificateError(f"the parameters of {agent} are not the model's")
        if index in content.self_contained and chart.kind.type.sums:
            raise NoCertificateError(f"the dynamics of {agent} do depend on its neighbours")
        is_stated = chart.kind.timing and chart.kind.timing.is_stated
        given = filter(None, (law.equations, *content.dynamics[index : index + 1]))
        if not all(states_the_dynamics(equations, chart.kind) for equations in given):
            raise NoCertificateError(f"the equations of {agent} are not the model's")
        if not (law.equations or chart.kind.type.is_affine):
            raise NoCertificateError(f"the equations of {agent} are missing")
        motion = law.motion or is_stated or chart.kind.quirks
        if motion and law.motion != fixed_parts.motion_of(chart, bool(law.equations)):
            raise NoCertificateError(f"the delay, limits or quirks of {agent} are not the model's")


def _check_reverse(
    content: DesignData, layout: NetworkLayout, poll: Poll
) -> Iterator[tuple[int, float]]:
    """Check each reverse law, and give the index of its forward law with its own overshoot."""
    for index, name in layout.example.items():
        if bool(content.laws[index].reverse) != bool(layout.charts[index].kind.reverse):
            raise NoCertificateError(f"the gears of {name} are not those in the model")
        if content.laws[index].reverse:
            network = fixed_parts.reversing(layout.network, name)
            try:
                back = check(fixed_parts.reverse_content(content, name), network, poll, True)
            except NoCertificateError as error:
                raise NoCertificateError(f"in reverse, {error}") from None
            yield index, back.overshoot or math.inf


def obligations_of(
    content: DesignData, layout: NetworkLayout, stated: StatedValues, rate_only: bool = False
) -> Iterator[Obligation]:
    """All that the design must prove."""
    network, scaling = layout.network, stated.scaling
    is_held = stated.has_number("hold rate") and not rate_only
    if stated.is_standalone or is_held:
        plants = standalone_proof.plants_of(layout, content.laws)
        standalone_proof.check_premises(content, plants, stated)
    if stated.is_standalone:
        yield from standalone_proof.rate_obligations(plants, stated, content.rate)
    else:
        yield from sos_proof.rate_obligations(layout, scaling, stated, content.rate)
    if rate_only:
        return
    if network.has_disturbances and stated.is_standalone:
        yield from standalone_proof.tube_obligations(plants, stated)
    elif network.has_disturbances:
        rate = stated.number("tube rate")
        yield from sos_proof.tube_obligations(layout, scaling, stated, rate, stated.separate_tubes)
    if network.has_disturbances or network.has_limits:
        yield from sos_proof.size_obligations(layout, scaling, stated)
    if is_held:
        yield from standalone_proof.hold_obligations(plants, stated)


def _check_killing(content: DesignData, layout: NetworkLayout, stated: StatedValues) -> list[int]:
    """Check the Killing condition, which removes u from T. Returns the laws with unbounded W."""
    unbounded = []
    for law, agent in layout.example.items():
        if content.laws[law].changed_rows:
            raise NoCertificateError(f"only a standalone proof covers the inputs of {agent}")
        placed = PlacedTables(layout, stated.scaling, stated, [law])
        if any(killing_defects(placed.lifter, placed.w[0])):
            raise NoCertificateError(f"W of {agent} breaks the Killing condition")
        if stated.scaling.growth and placed.space.unbounded & variables_in(placed.w[0]).keys():
            unbounded.append(law)
    return unbounded


def _check_gains(content: DesignData, layout: NetworkLayout, stated: StatedValues) -> None:
    """The gains must have the structure that the design names, as the controller relies on it."""
    if stated.separate_tubes and content.gain == "neighbour":
        raise NoCertificateError(
            "under neighbour gains, the bounds on the inputs need the total energy"
        )
    if stated.is_standalone and (stated.separate_tubes or stated.scaling.growth):
        raise NoCertificateError("a standalone proof has a bounded W, and one energy for its tubes")
    for index, law in enumerate(content.laws):
        shape = layout.charts[index], stated.scaling.enclosure_degree, stated.input_weights(index)
        has_rho = law.direction.terms or not stated.is_standalone
        if has_rho and not layout.charts[index].kind.type.is_affine:
            raise NoCertificateError(f"{layout.example[index]} has no one B for rho to act along")
        if has_rho and law.direction.terms != sos_proof.rho_direction(*shape).terms:
            raise NoCertificateError(f"rho of {layout.example[index]} does not act along -B^T/2")
        is_base = layout.charts[index].kind.type.is_base
        is_free = law.y.terms and content.gain != "neighbour" and not is_base
        if is_free or (content.gain == "decentralized" and law.rho.used_features()):
            raise NoCertificateError(f"the gain of {layout.example[index]} is not '{content.gain}'")
    for (listener, _), link in content.links.items():
        agent = layout.example[listener]
        takes_rho = content.gain == "rho" and not any(layout.charts[listener].kind.input_limits)
        if (link.rho.terms and not takes_rho) or (link.y.terms and content.gain != "neighbour"):
            raise NoCertificateError(f"the gain of {agent} is not '{content.gain}'")
