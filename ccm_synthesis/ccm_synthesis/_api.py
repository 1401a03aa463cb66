"""`synthesize` and `verify`."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ccm_core import Design, InputError, NoCertificateError
from ccm_core.internal import (
    AUTOMATIC,
    GAIN_CHOICES,
    DesignData,
    PathLike,
    content_of,
    shorten,
    unknown_name,
)
from ccm_model.internal import Network, network_of
from ccm_planning.internal import rest_warnings, whole_extent
from ccm_proof.internal import Verdict as Verdict, summary as summary, theorem as theorem
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._model import Model, network_in
from ccm_synthesis._monitor import SearchMonitor, counted_from
from ccm_synthesis._plan import plan_warnings, preview, with_plan_rates
from ccm_synthesis._reuse import carried_over, with_dynamics
from ccm_synthesis._settings import TIME_LIMIT
from ccm_synthesis._solvers.workers import Workers
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._timing.checking import with_checked_timing, with_estimates
from ccm_synthesis._trial import tried_out

GAIN_PRICE = 0.01  # the default weight of the gains against the condition number of W
REUSING = "no new solve is needed: checking the earlier design's proof for this model"
_MAX_DEGREE = 12  # of W, that a user may ask for


def synthesize(
    model: Model | PathLike,
    *,
    rate: float | str | None = None,
    gain: str = AUTOMATIC,
    solver: str | None = None,
    degree: int | None = None,
    gain_price: float = GAIN_PRICE,
    minimise_tube: bool | Sequence[str] = False,
    confine_tubes: bool = True,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
    reuse: Design | PathLike | None = None,
    fresh: bool = False,
) -> Design:
    """Find metrics and gains, and return them only once the exact check has passed.

    Args:
        model: A `Model`, or the path of a model file.
        rate: The contraction rate in 1/s, or "max". By default the model's.
        gain: "rho", "decentralized" or "neighbour". A `base` has free gains under each. By
            default ccm picks one that meets the model's `period`; with none, "rho" if it serves.
        solver: "clarabel", "mosek" or "scs". Naming one puts sums of squares first.
            By default they use Clarabel. If one fails, another is tried.
        degree: The degree of W. By default the lowest that serves.
        gain_price: The weight of the gains against the condition number of W.
        minimise_tube: Whether to make the tubes small, or the states whose tubes to make small.
        confine_tubes: Whether tubes that are made small should also fit inside the region.
        scheduler: The address of a Dask scheduler that runs the local programs.
        time_limit: In seconds. If it ends while a proved design is being tuned, that is returned.
        progress: Called with a line of text at each step. An exception from it cancels.
        reuse: An earlier design. If it was asked for with the same options, and the model differs
            only in references, initial states or radii, its proof is checked and nothing is solved.
        fresh: Whether to solve for every kind of robot. By default, in a fleet of kinds that are
            not coupled, those whose designs are remembered from an earlier call are only checked.

    Raises:
        InputError: The model, a reference file or an argument is malformed, or the files' plan
            brings two robots too close. That is found before any solve.
        NoCertificateError: There is no proof; the message says why, and what works.
        RunError: A robot could not load or run the design, which is a bug in ccm.
    """
    started = time.monotonic()
    network = network_in(model)
    gain = "neighbour" if gain == "neighbor" else gain
    if gain not in GAIN_CHOICES:
        raise InputError(unknown_name("gain", gain, GAIN_CHOICES))
    if degree is not None and degree not in range(_MAX_DEGREE + 1):
        raise InputError(f"the degree must be from 0 to the limit of {_MAX_DEGREE}")
    for name, value in (("time limit", time_limit), ("gain price", gain_price)):
        if not 0 < value < math.inf:
            raise InputError(f"the {name} must be a positive number")
    exact, tube_states = _rate(rate, network), _tube_states(minimise_tube, network)
    solver = None if solver and solver.lower() == "auto" else solver
    may_lower = rate is None and not network.states_rate
    options = exact, gain, solver, degree, gain_price, tube_states, confine_tubes, scheduler
    request = SearchRequest(*options, may_lower_rate=may_lower, is_fresh=fresh)
    earlier = reuse if reuse is None or isinstance(reuse, Design) else Design.load(reuse)
    monitor = SearchMonitor(time_limit, progress, counted_from() or started)
    monitor.finish = partial(_finished, network, request)

    def search() -> tuple[Design, list[str]]:
        monitor.step = "planning the reference"
        for line in preview(network):
            monitor.report(line)
        if not (found := earlier and _reused(content_of(earlier), network, request, monitor)):
            from ccm_synthesis._strategy.fleet import find_design

            found = find_design(network, request, monitor, workers)
        monitor.step = "running the design as a robot would"
        return _finished(network, request, found)

    with Workers(scheduler) as workers:
        design, lines = monitor.supervise(search)
    for line in lines if progress else ():
        progress(line)  # type: ignore[misc]
    return design


def _finished(
    network: Network, request: SearchRequest, found: tuple[DesignData, Verdict]
) -> tuple[Design, list[str]]:
    """The design as its file gives it, once robots have run it, and the lines that describe it."""
    content, verdict = found
    content = tried_out(replace(with_dynamics(content, network), options=request.options), network)
    verdict = verdict if verdict.estimates else with_estimates(verdict, content, network)
    verdict = with_plan_rates(verdict, content, network)
    warnings = (*verdict.warnings, *plan_warnings(network, verdict), *rest_warnings(content))
    return Design(content), [summary(verdict), *verdict.notes, *(f"warning: {w}" for w in warnings)]


def _reused(
    earlier: DesignData, network: Network, request: SearchRequest, monitor: SearchMonitor
) -> tuple[DesignData, Verdict] | None:
    """The earlier design, if it serves. One with no record of its options had the defaults."""
    plain = SearchRequest(earlier.rate, AUTOMATIC, None, None, GAIN_PRICE, frozenset(), True, None)
    taken = [replace(plain, gain=gain).options for gain in (AUTOMATIC, earlier.gain)]
    asked = request.options if earlier.options else replace(request, may_lower_rate=False).options
    try:
        content = carried_over(earlier, network)
        if asked not in ([earlier.options] if earlier.options else taken):
            options = earlier.options or taken[1]
            raise InputError(f"the design was asked for with {options[:200]!r}")
        has_rate = request.may_lower_rate or request.rate in (None, earlier.rate)
        if not has_rate or request.gain not in (AUTOMATIC, earlier.gain):
            raise InputError("the design has another rate or gain than its options say")
        monitor.report(REUSING)
        return content, with_checked_timing(check_with_margins(content, network), content, network)
    except (InputError, NoCertificateError) as error:
        monitor.report(f"solving anew, since {error}")
        return None


def _rate(rate: float | str | None, network: Network) -> Fraction | None:
    if rate is None or rate == "max":
        return network.rate if rate is None else None
    try:
        value = float(rate)
    except ValueError:
        value = math.nan
    if not 1e-12 <= value <= 1e12:
        raise InputError(f"the rate must be a positive number or 'max', not {shorten(str(rate))}")
    return Fraction(repr(value))


def _tube_states(chosen: bool | Sequence[str], network: Network) -> frozenset[str]:
    states = [state for agent_type in network.types for state in agent_type.states]
    if chosen and not network.has_disturbances:
        raise InputError(f"{network.name} has no `disturbances`, so it has no tube to minimise")
    if isinstance(chosen, bool):
        return frozenset(states if chosen else ())
    names = [chosen] if isinstance(chosen, str) else chosen
    for name in names:
        if name not in states:
            raise InputError(unknown_name("state", name, states))
    return frozenset(names)


def verify(design: Design | PathLike) -> Verdict:
    """Check a design's proof as `ccm_proof.verify` does, and add the margins and the estimates.

    Raises `InputError` if the file is malformed. A proof that does not hold is no error: the
    verdict's `certified` is False and its `problem` says why.
    """
    content = content_of(design if isinstance(design, Design) else Design.load(design))
    try:
        network = network_of(content)
        verdict = with_checked_timing(check_with_margins(content, network), content, network)
    except NoCertificateError as error:
        return Verdict(False, float(content.rate), problem=str(error))
    verdict = with_plan_rates(verdict, content, network)
    if not verdict.reference_span:
        return verdict
    line = f"the room around the reference is sampled up to t = {verdict.reference_span:g} s"
    notes = whole_extent(network).notes + verdict.notes
    return replace(verdict, notes=notes, estimates=(*verdict.estimates, line))
