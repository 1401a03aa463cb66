"""The steps of the search by sums of squares (SOS), from a network to a checked design."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice, takewhile

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import DesignData, Field, rounding_problem
from ccm_model.internal import DOWN, Network, round_decimal
from ccm_proof.internal import Verdict, reversing
from ccm_synthesis._diagnosis.advice import lower_rates
from ccm_synthesis._diagnosis.causes import obstructed, refusal, too_slow
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._errors import InfeasibleError, TooLargeError
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._monitor import OutOfTimeError
from ccm_synthesis._sampled.fixed_gains import with_sampled_rate
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._sos.attempt import ProvedDesign
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.programs.latency import latency_of
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._sos.shaping.goals import leading_units, with_guarantees
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._timing.estimates import prediction_warning, with_timing

CheckedDesign = tuple[DesignData, Verdict]
SMALL_ENTRIES = 2_000_000  # solver entries, up to which a program is quick
_FURTHER_FRACTION = 0.7  # of the time left, for larger programs; the rest is for advice
_LOWER_RATE = Fraction(4, 5)  # the factor by which a rate that ccm chose is lowered
_MAX_LOWERINGS = 10  # times that it is lowered
_UNPREDICTED = 1 / 4  # of the delay, which gains that rely on the prediction must still tolerate


def search_of(network: Network, request: SearchRequest, engine: Engine) -> SosSearch:
    units = leading_units(network, request.tube_states)
    hierarchy = Hierarchy(network, request.degree)
    search = SosSearch(hierarchy, engine, request.gain, request.gain_price, units)
    search.keep, search.is_thorough = partial(_keep, search, request), not request.is_trial
    return search


def _keep(search: SosSearch, request: SearchRequest, proved: ProvedDesign) -> None:
    """If time may run out, finish this design as it is, so that there is one to give then."""
    if search.engine.monitor.is_short_of_time:
        with suppress(NoCertificateError):
            search.engine.monitor.keep(finished(search, request, proved, tune=False))


def rates_of(request: SearchRequest) -> list[Fraction | None]:
    """The rates to try, in order. None asks for the best."""
    rates = [rate := request.rate]
    for _ in range(_MAX_LOWERINGS if request.may_lower_rate else 0):
        assert rate is not None
        rates.append(rate := round_decimal(rate * _LOWER_RATE, DOWN, 3))
    return rates


def solve_usual(search: SosSearch, request: SearchRequest) -> ProvedDesign | None:
    """Try the hierarchy's usual levels; at each rate but the last, only the first level."""
    *higher, last = rates_of(request)
    for rate in filter(None, higher):
        if proved := search.first_proved(islice(search.hierarchy.usual_levels(), 1), rate):
            return proved
    return _usual(search, last)


def _usual(search: SosSearch, rate: Fraction | None) -> ProvedDesign | None:
    return search.fastest(search.hierarchy.network.rate) if rate is None else search.usual(rate)


def finished(
    search: SosSearch, request: SearchRequest, proved: ProvedDesign, tune: bool = True
) -> CheckedDesign:
    """Add the tubes, the control period and any reverse gear to a design, and check it."""
    network, monitor = search.hierarchy.network, search.engine.monitor
    if network.has_disturbances or network.has_limits:
        if tune:
            _keep(search, request, proved)
        proved = with_guarantees(search, proved, request.tube_states, request.confine_tubes, tune)
    content = with_timing(proved.content, network, monitor.poll, proved.periods)
    verdict = proved.verdict
    if any(kind.timing or kind.gear for kind in network.kinds):
        content = _with_reverse(search, content, proved)
        content = with_sampled_rate(content, proved.level.layout, monitor.poll) if tune else content
        verdict = check_with_margins(content, network, monitor.poll)
    elif problem := rounding_problem(content):
        raise NoCertificateError(
            f"no certificate for {network.name}: a controller could not run its tables: {problem}"
        )
    return content, verdict


def _with_rate(search: SosSearch, rate: Fraction | None, may_refuse: bool = True) -> ProvedDesign:
    return _usual(search, rate) or solve_larger(search, rate, may_refuse)


def solve_larger(search: SosSearch, rate: Fraction | None, may_refuse: bool = True) -> ProvedDesign:
    """Try the larger programs. Raises a refusal, or without `may_refuse` `InfeasibleError`."""
    hierarchy = search.hierarchy
    if idle := hierarchy.idle_inputs():
        raise InputError(f"{idle[0]}, and no design was found without it. Check `dynamics`")
    timings = [kind.timing for kind in hierarchy.network.kinds if latency_of(kind) and kind.timing]
    is_held = bool(timings and hierarchy.latency_fraction)
    if is_held and not any(timing.is_stated for timing in timings):
        unheld = _with_rate(search.with_latency_fraction(Fraction(0)), rate, may_refuse)
        return _for_a_quicker_base(search, unheld)
    rate = rate or hierarchy.network.rate
    monitor = search.engine.monitor
    if obstruction := find_obstruction(hierarchy, rate, monitor):
        raise obstructed(hierarchy.network, rate, obstruction) if may_refuse else InfeasibleError
    if (
        may_refuse
        and is_held
        and search.with_latency_fraction(Fraction(0)).feasibility_only().usual(rate)
    ):
        return _despite_timing(search, rate)
    engine = search.engine.briefly(_FURTHER_FRACTION * monitor.seconds_left, monitor.report)
    levels = hierarchy.further_levels()
    if not search.is_thorough:  # it may skip no level that the user's own search would try
        engine, count = replace(engine, max_entries=SMALL_ENTRIES), len(search.failures)
        levels = takewhile(lambda _: not _was_too_large(search, count), levels)
    try:
        if proved := replace(search, engine=engine).first_proved(levels, rate):
            return proved
    except OutOfTimeError:
        if may_refuse:
            raise refusal(search, rate, is_cut_short=True) from None
    raise refusal(search, rate) if may_refuse else InfeasibleError


def _was_too_large(search: SosSearch, first: int) -> bool:
    return any(isinstance(error, TooLargeError) for _, error in search.failures[first:])


def _despite_timing(search: SosSearch, rate: Fraction) -> ProvedDesign:
    """Refuse. Only where not even a low rate fits may the gains rely on the prediction."""
    refused = too_slow(search.hierarchy.network, rate)
    timing = max(search.hierarchy.network.kinds, key=latency_of).timing
    quick = search.on(search.hierarchy).feasibility_only()
    if timing and timing.delay and not any(map(quick.usual, lower_rates(refused.ceiling)[::-3])):
        fraction = 1 - (1 - _UNPREDICTED) * timing.delay / (timing.period + timing.delay)
        predicting = search.with_latency_fraction(Fraction(fraction).limit_denominator(1000))
        if proved := predicting.usual(rate):
            search.engine.monitor.report(prediction_warning(timing.delay))
            return proved
        refused.ceiling = min(rate, refused.ceiling / Fraction(fraction))
    raise refused


def _for_a_quicker_base(search: SosSearch, unheld: ProvedDesign) -> ProvedDesign:
    """If the period and delay were only assumed, design for a half or a quarter of them."""
    rate = unheld.content.rate
    searches = (search.with_latency_fraction(Fraction(1, divisor)) for divisor in (2, 4))
    proved = next(filter(None, (quicker.usual(rate) for quicker in searches)), unheld)
    search.engine.monitor.report(
        f"warning: the gains for rate {float(rate):g} are too strong for an ordinary base, and may "
        "make one swing. State the model's `period` and `delay`, and ccm names a rate that fits"
    )
    return proved


def _with_reverse(search: SosSearch, content: DesignData, proved: ProvedDesign) -> DesignData:
    """Give each law whose kind can reverse a second one, proved at the same rate."""
    layout, laws, proofs = proved.level.layout, list(content.laws), {}
    for index, name in layout.example.items():
        if layout.charts[index].kind.reverse:
            search.engine.monitor.report(f"solving for {name} in reverse")
            network = reversing(layout.network, name)
            hierarchy = Hierarchy(network, search.hierarchy.degree, proved.level.latency_fraction)
            back = _with_rate(search.on(hierarchy), content.rate)
            law = replace(back.content.laws[0], max_period=laws[index].max_period)
            laws[index] = replace(laws[index], reverse=law)
            proofs[str(index)] = back.content.proof.value
    proof = content.proof.value | ({"reverse": proofs} if proofs else {})
    return replace(content, laws=tuple(laws), proof=Field(proof, "the proof"))
