"""The refusals of the SOS search and of that on samples. Each says only what was shown or tried."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccm_core import CcmError, InputError, NoCertificateError
from ccm_proof.internal import UnboundedError
from ccm_synthesis._diagnosis import advice
from ccm_synthesis._diagnosis.advice import ADVICE_SECONDS, OUT_OF_TIME, Adviser
from ccm_synthesis._diagnosis.obstruction import Obstruction, find_obstruction
from ccm_synthesis._errors import InfeasibleError, SolverFailureError, TooLargeError
from ccm_synthesis._monitor import OutOfTimeError
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._sos.programs.hierarchy import Hierarchy, too_large
from ccm_synthesis._sos.search import SosSearch


def _listed(degrees: Iterable[int]) -> str:
    *most, last = sorted(degrees)
    return ", ".join(map(str, most)) + " and " * bool(most) + str(last)


def _none_found(search: SosSearch, degrees: dict[type, set[int]], is_cut_short: bool) -> str:
    hierarchy, tried = search.hierarchy, degrees[InfeasibleError]
    top, asked = max(tried), hierarchy.degree
    how_far = f"{'up to' if asked is None else 'at'} degree {top} of W"
    parts = [f"none found {how_far}" if top else "none found with a constant W"]
    if failed := degrees[SolverFailureError] - tried:
        parts.append(f"the solver failed at degree {_listed(failed)}")
    if large := degrees[TooLargeError] - tried - failed:
        parts.append(f"at degree {_listed(large)} the program is too large to try")
    if not hierarchy.metric_can_vary:
        parts.append(
            "one may exist, but ccm lets W depend on none of these states, at any --degree"
        )
    elif not (large or is_cut_short):
        parts.append("one may exist at a higher --degree")
    if search.gain != "neighbour" and any(t.sums for t in hierarchy.network.types):
        parts.append("--gain neighbour may find one")
    return "; ".join(parts)


def _cause(
    search: SosSearch, obstruction: Obstruction | None, is_cut_short: bool
) -> tuple[str, str]:
    """The error's `reason`, and the cause in words."""
    if obstruction and obstruction.is_within_limits:
        return "none_exists", f"none exists on this region, at any degree: {obstruction}"
    if obstruction:
        hope = "Its input limits may rule that out, so there may be a metric"
        return "none_found", f"none found: {obstruction}. {hope}"
    degrees: dict[type, set[int]] = {
        kind: {level.degree for level, error in search.failures if isinstance(error, kind)}
        for kind in (InfeasibleError, SolverFailureError, TooLargeError)
    }
    if is_cut_short:
        limit = search.engine.monitor.time_limit
        message = f"the time limit of {limit:g} s cut the search short; raise it with --time-limit"
        if degrees[InfeasibleError]:
            message += f". So far, {_none_found(search, degrees, True)}"
        return "time_limit", message
    if degrees[InfeasibleError]:
        return "none_found", _none_found(search, degrees, False)
    errors = [error for _, error in search.failures]
    if failures := [error for error in errors if isinstance(error, SolverFailureError)]:
        return "solver_failure", f"solver failure, which says nothing of the model: {failures[-1]}"
    raise too_large(search.hierarchy.network.name, errors[-1])


def refusal(
    search: SosSearch, rate: Fraction, obstruction: Obstruction | None, is_cut_short: bool = False
) -> CcmError:
    hierarchy, monitor = search.hierarchy, search.engine.monitor
    network, (reason, cause) = hierarchy.network, _cause(search, obstruction, is_cut_short)
    headline = f"no certificate for {network.name} at rate {float(rate):g}: {cause}."
    adviser = Adviser(search, [headline])
    if hierarchy.has_smooth_input and not obstruction:
        adviser.lines.append(
            "B holds a smooth term, with which a polynomial W can seldom meet the Killing "
            "condition. If B can be inverted, take B u as the input."
        )
    monitor.report("looking for a rate or a region that does work")
    ceiling = Fraction(obstruction.decay) if obstruction else rate
    regions = advice.smaller_regions(search, rate, bool(obstruction))
    for what, trials, fraction in (
        ("lower rate", advice.lower_rates(network, ceiling), 0.45),
        ("smaller region around the starts and the references", regions, 0.9),
    ):
        unfinished = [*adviser.lines, OUT_OF_TIME.format("advice that works")]
        monitor.at_deadline = NoCertificateError("\n".join(unfinished), reason)
        adviser.look_for(what, trials, fraction)
    if obstruction and not adviser.is_helpful and network.agents[obstruction.agent].kind.type.drive:
        adviser.lines.append("A wheeled robot that has to stop needs a `base`, or `rate_follows`.")
    return NoCertificateError("\n".join(adviser.lines), reason)


def _cause_on_samples(search: SampledSearch) -> tuple[str, str]:
    """The error's `reason`, and the cause in words."""
    network = search.layout.network
    with suppress(InputError):
        if all(agent_type.is_affine for agent_type in network.types):
            found = find_obstruction(Hierarchy(network), search.goal.rate, search.monitor)
            if found and found.is_within_limits:
                return "none_exists", f"none exists on this region, at any degree: {found}"
    solved = [degree for degree, error in search.failures if isinstance(error, InfeasibleError)]
    others = [error for _, error in search.failures if not isinstance(error, InfeasibleError)]
    parts = [f"none found up to degree {max(solved)} of W"] if solved else ["none found"]
    if solved and (timings := [k.timing for k in network.kinds if k.timing and k.timing.is_stated]):
        parts[0] += f" whose gains stand {timings[0].words()}"
    for error in others[-1:]:
        hint = "; give it one under `region` or `relative_region`"
        parts.append(f"{error}" + hint * isinstance(error, UnboundedError))
    return "none_found", "; ".join(parts)


def refusal_on_samples(search: SampledSearch) -> NoCertificateError:
    network, rate, monitor = search.layout.network, search.goal.rate, search.monitor
    reason, cause = _cause_on_samples(search)
    lines = [f"no certificate for {network.name} at rate {float(rate):g}: {cause}."]
    if any(isinstance(error, InfeasibleError) for _, error in search.failures):
        unfinished = OUT_OF_TIME.format("a lower rate")
        monitor.at_deadline = NoCertificateError("\n".join([*lines, unfinished]), reason)
        monitor.report("looking for a rate that does work")
        seconds = min(0.9 * monitor.seconds_left, ADVICE_SECONDS)
        side = replace(search, monitor=monitor.briefly(seconds))
        trials = advice.lower_rates(network, rate)
        try:
            working = (line for _, lower, line in trials if side.at(float(lower)).design())
            lines.append(next(working, "No lower rate that was tried works; try a smaller region."))
        except OutOfTimeError:
            lines.append("Looking for a lower rate was given up for lack of time; one may work.")
    return NoCertificateError("\n".join(lines), reason)
