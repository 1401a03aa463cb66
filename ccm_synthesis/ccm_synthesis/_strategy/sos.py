"""The steps of the search by sums of squares (SOS), from a network to a checked design."""

from dataclasses import replace
from fractions import Fraction
from itertools import islice

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import Content, Field, rounding_problem
from ccm_model.internal import DOWN, Network, round_decimal
from ccm_proof.internal import Verdict, reversing
from ccm_synthesis._diagnosis.causes import refusal
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._diagnosis.timing import despite_timing
from ccm_synthesis._errors import InfeasibleError
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._monitor import OutOfTimeError
from ccm_synthesis._sampled.further import with_sampled_rate
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._sos.attempt import Proved
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.programs.hold import hold_time
from ccm_synthesis._sos.search import Search
from ccm_synthesis._sos.shaping.aims import leading_units, with_guarantees
from ccm_synthesis._strategy.request import Request
from ccm_synthesis._timing.estimates import with_timing

CheckedDesign = tuple[Content, Verdict]
_FURTHER_SHARE = 0.7  # of the time left, for larger programs; the rest is for advice
_LOWER_RATE = Fraction(4, 5)  # the factor by which a rate that ccm chose is lowered
_MOST_LOWERINGS = 10  # times that it is lowered


def search_of(network: Network, request: Request, engine: Engine) -> Search:
    units = leading_units(network, request.tube_states)
    hierarchy = Hierarchy(network, request.degree)
    return Search(hierarchy, engine, request.gain, request.gain_price, units)


def rates_of(request: Request) -> list[Fraction | None]:
    """The rates to try, in order. None asks for the best."""
    rates = [rate := request.rate]
    for _ in range(_MOST_LOWERINGS if request.may_lower_rate else 0):
        assert rate is not None
        rates.append(rate := round_decimal(rate * _LOWER_RATE, DOWN, 3))
    return rates


def solve_usual(search: Search, request: Request) -> Proved | None:
    """Try the hierarchy's usual levels; at each rate but the last, only the first level."""
    *higher, last = rates_of(request)
    for rate in filter(None, higher):
        if proved := search.first_proved(islice(search.hierarchy.usual_levels(), 1), rate):
            return proved
    return _usual(search, last)


def _usual(search: Search, rate: Fraction | None) -> Proved | None:
    return search.fastest(search.hierarchy.network.rate) if rate is None else search.usual(rate)


def finished(search: Search, request: Request, proved: Proved) -> CheckedDesign:
    """Add the tubes, the control period and any reverse gear to a design, and check it."""
    network, control = search.hierarchy.network, search.engine.control
    if network.has_disturbances or network.has_limits:
        proved = with_guarantees(search, proved, request.tube_states, request.confine_tubes)
    content = with_timing(proved.content, network, control.tick, proved.periods)
    verdict = proved.verdict
    if any(kind.timing or kind.gear for kind in network.kinds):
        content = _with_reverse(search, content, proved)
        content = with_sampled_rate(content, proved.level.layout, control.tick)
        verdict = check_with_margins(content, network, control.tick)
    elif problem := rounding_problem(content):
        raise NoCertificateError(
            f"no certificate for {network.name}: a controller could not run its tables: {problem}"
        )
    return content, verdict


def _with_rate(search: Search, rate: Fraction | None, may_refuse: bool = True) -> Proved:
    return _usual(search, rate) or solve_larger(search, rate, may_refuse)


def solve_larger(search: Search, rate: Fraction | None, may_refuse: bool = True) -> Proved:
    """Try the larger programs. Raises a refusal, or without `may_refuse` `InfeasibleError`."""
    hierarchy = search.hierarchy
    if idle := hierarchy.idle_inputs():
        raise InputError(f"{idle[0]}, and no design was found without it. Check `dynamics`")
    timings = [kind.timing for kind in hierarchy.network.kinds if hold_time(kind) and kind.timing]
    is_held = bool(timings and hierarchy.hold_share)
    if is_held and not any(timing.is_stated for timing in timings):
        unheld = _with_rate(search.with_hold_share(Fraction(0)), rate, may_refuse)
        return _for_a_quicker_base(search, unheld)
    rate = rate or hierarchy.network.rate
    control = search.engine.control
    if obstruction := find_obstruction(hierarchy, rate, control):
        raise refusal(search, rate, obstruction) if may_refuse else InfeasibleError
    if may_refuse and is_held and search.with_hold_share(Fraction(0)).for_a_verdict().usual(rate):
        return despite_timing(search, rate)
    engine = search.engine.briefly(_FURTHER_SHARE * control.seconds_left, is_quiet=False)
    try:
        if proved := replace(search, engine=engine).first_proved(hierarchy.further_levels(), rate):
            return proved
    except OutOfTimeError:
        if may_refuse:
            raise refusal(search, rate, None, is_cut_short=True) from None
    raise refusal(search, rate, None) if may_refuse else InfeasibleError


def _for_a_quicker_base(search: Search, unheld: Proved) -> Proved:
    """If the period and delay were only assumed, design for a half or a quarter of them."""
    rate = unheld.content.rate
    searches = (search.with_hold_share(Fraction(1, divisor)) for divisor in (2, 4))
    proved = next(filter(None, (quicker.usual(rate) for quicker in searches)), unheld)
    search.engine.control.report(
        f"warning: the gains for rate {float(rate):g} are too strong for an ordinary base, and may "
        "make one swing. State the model's `period` and `delay`, and ccm names a rate that fits"
    )
    return proved


def _with_reverse(search: Search, content: Content, proved: Proved) -> Content:
    """Give each law whose kind can reverse a second one, proved at the same rate."""
    layout, laws, proofs = proved.level.layout, list(content.laws), {}
    for index, name in layout.example.items():
        if layout.charts[index].kind.reverse:
            search.engine.control.report(f"solving for {name} in reverse")
            network = reversing(layout.network, name)
            hierarchy = Hierarchy(network, search.hierarchy.degree, proved.level.hold_share)
            back = _with_rate(replace(search, hierarchy=hierarchy, failures=[]), content.rate)
            law = replace(back.content.laws[0], max_period=laws[index].max_period)
            laws[index] = replace(laws[index], reverse=law)
            proofs[str(index)] = back.content.proof.value
    proof = content.proof.value | ({"reverse": proofs} if proofs else {})
    return replace(content, laws=tuple(laws), proof=Field(proof, "the proof"))
