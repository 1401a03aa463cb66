"""The refusals of the SOS search and of that on samples. Each says only what was shown or tried."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction

from ccm_core import InputError
from ccm_model.internal import Network
from ccm_proof.internal import UnboundedError
from ccm_synthesis._diagnosis.obstruction import Obstruction, find_obstruction
from ccm_synthesis._errors import InfeasibleError, RefusalError, SolverFailureError, TooLargeError
from ccm_synthesis._networks.consensus import spectrum_of
from ccm_synthesis._sampled.search import SampledSearch
from ccm_synthesis._sos.programs.hierarchy import Hierarchy, too_large
from ccm_synthesis._sos.programs.latency import is_past_the_period, latency_of, most_from_feedback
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


def _cause(search: SosSearch, is_cut_short: bool) -> tuple[str, str]:
    """The error's `reason`, and the cause in words."""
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


def _refusal(network: Network, rate: Fraction, reason: str, cause: str) -> RefusalError:
    error = RefusalError(
        f"no certificate for {network.name} at rate {float(rate):g}: {cause}", reason
    )
    error.agents, error.rate, error.ceiling = tuple(network.agents), rate, rate
    if latency := max(map(latency_of, network.kinds)):
        error.ceiling = min(rate, most_from_feedback(latency))
    return error


def obstructed(network: Network, rate: Fraction, obstruction: Obstruction) -> RefusalError:
    if obstruction.is_within_limits:
        cause = f"none exists on this region, at any degree: {obstruction}."
        error = _refusal(network, rate, "none_exists", cause)
        error.witness = obstruction.witness
    else:
        hope = "Its input limits may rule that out, so there may be a metric"
        error = _refusal(network, rate, "none_found", f"none found: {obstruction}. {hope}.")
    error.ceiling = min(error.ceiling, Fraction(obstruction.decay))
    if network.agents[obstruction.agent].kind.type.drive:
        error.hint = "A wheeled robot that has to stop needs a `base`, or `rate_follows`."
    return error


def too_slow(network: Network, rate: Fraction) -> RefusalError:
    """The refusal of a rate that no gains were found to reach, at the period and the delay."""
    timing = max(network.kinds, key=latency_of).timing
    assert timing is not None
    error = _refusal(network, rate, "none_found", f"none found whose gains stand {timing.words()}.")
    error.is_for_timing = True
    return error


def refusal(search: SosSearch, rate: Fraction, is_cut_short: bool = False) -> RefusalError:
    reason, cause = _cause(search, is_cut_short)
    hint = (
        "\nB holds a smooth term, with which a polynomial W can seldom meet the Killing "
        "condition. If B can be inverted, take B u as the input."
    ) * search.hierarchy.has_smooth_input
    return _refusal(search.hierarchy.network, rate, reason, f"{cause}.{hint}")


def disagreement(search: SampledSearch) -> RefusalError:
    """The refusal under consensus, which says what the graph allows."""
    refused = refusal_on_samples(search)
    low, high = map(float, spectrum_of(search.layout.network))
    refused.args = (
        f"{refused} One constant gain must serve all modes of the graph, whose eigenvalues run "
        f"from {low:g} to {high:g}; more links bring those together, and allow a higher rate.",
    )
    return refused


def refusal_on_samples(search: SampledSearch) -> RefusalError:
    network, rate = search.layout.network, search.goal.rate
    is_shared = len(search.layout.charts) < len(network.kinds)  # each kind is tried afterwards
    with suppress(InputError):
        if all(agent_type.is_affine for agent_type in network.types) and not is_shared:
            found = find_obstruction(Hierarchy(network), rate, search.monitor)
            if found and found.is_within_limits:
                return obstructed(network, rate, found)
    solved = [degree for degree, error in search.failures if isinstance(error, InfeasibleError)]
    others = [error for _, error in search.failures if not isinstance(error, InfeasibleError)]
    parts = [f"none found up to degree {max(solved)} of W"] if solved else ["none found"]
    if solved and (timings := [k.timing for k in network.kinds if k.timing and k.timing.is_stated]):
        parts[0] += f" whose gains stand {timings[0].words()}"
    is_too_fast = bool(solved) and is_past_the_period(network, rate)
    for error in () if is_too_fast else others[-1:]:
        hint = "; give it one under `region` or `relative_region`"
        parts.append(f"{error}" + hint * isinstance(error, UnboundedError))
    refused = _refusal(network, rate, "none_found", "; ".join(parts) + ".")
    refused.is_for_timing = is_too_fast
    return refused
