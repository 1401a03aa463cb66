"""Saying why the search on samples found nothing, and looking for a rate that works."""

from contextlib import suppress
from dataclasses import replace

from ccm_core import InputError, NoCertificateError
from ccm_proof.internal import UnboundedError
from ccm_synthesis._diagnosis.advice import ADVICE_SECONDS, OUT_OF_TIME, lower_rates
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._errors import InfeasibleError
from ccm_synthesis._monitor import OutOfTimeError
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._sos.programs.hierarchy import Hierarchy


def _cause(search: SampledSearch) -> tuple[str, str]:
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
        advice = "; give it one under `region` or `relative_region`"
        parts.append(f"{error}" + advice * isinstance(error, UnboundedError))
    return "none_found", "; ".join(parts)


def refusal_on_samples(search: SampledSearch) -> NoCertificateError:
    network, rate, monitor = search.layout.network, search.goal.rate, search.monitor
    reason, cause = _cause(search)
    lines = [f"no certificate for {network.name} at rate {float(rate):g}: {cause}."]
    if any(isinstance(error, InfeasibleError) for _, error in search.failures):
        unfinished = OUT_OF_TIME.format("a lower rate")
        monitor.at_deadline = NoCertificateError("\n".join([*lines, unfinished]), reason)
        monitor.report("looking for a rate that does work")
        seconds = min(0.9 * monitor.seconds_left, ADVICE_SECONDS)
        side = replace(search, monitor=monitor.briefly(seconds))
        trials = lower_rates(network, rate)
        try:
            advice = (line for _, lower, line in trials if side.at(float(lower)).design())
            lines.append(next(advice, "No lower rate that was tried works; try a smaller region."))
        except OutOfTimeError:
            lines.append("Looking for a lower rate was given up for lack of time; one may work.")
    return NoCertificateError("\n".join(lines), reason)
