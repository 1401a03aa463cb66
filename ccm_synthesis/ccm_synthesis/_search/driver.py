"""The whole search, from a network to a checked design."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from ccm_core.internal import Content, Field, size_limits
from ccm_model.internal import DOWN, Network, round_decimal
from ccm_synthesis._proof.fixed_parts import reversing
from ccm_synthesis._proof.verification import Verdict, check
from ccm_synthesis._search.control import Control
from ccm_synthesis._search.programs.hierarchy import Hierarchy
from ccm_synthesis._search.programs.hold import hold_time
from ccm_synthesis._search.programs.period import with_periods
from ccm_synthesis._search.refusal.advice import refusal
from ccm_synthesis._search.refusal.obstruction import find_obstruction
from ccm_synthesis._search.refusal.timing import despite_timing
from ccm_synthesis._search.search import Proved, Search
from ccm_synthesis._search.shaping.aims import with_guarantees
from ccm_synthesis._search.solvers.conic import choose_solver
from ccm_synthesis._search.solvers.engine import Engine
from ccm_synthesis._search.solvers.workers import Workers

# Past this, about two minutes of Clarabel, a program is tried only if --degree asks for it.
_AUTOMATIC_ENTRIES = 40_000_000
_LOWER_RATE, _MOST_LOWERINGS = Fraction(4, 5), 10


@dataclass(frozen=True)
class Request:
    rate: Fraction | None
    """None asks for the best rate."""
    gain: str
    solver: str | None
    degree: int | None
    gain_price: float
    tube_states: frozenset[str]
    confine_tubes: bool
    scheduler: str | None
    may_lower_rate: bool = False
    """Whether the rate is ccm's own choice."""


def find_design(network: Network, request: Request, control: Control) -> tuple[Content, Verdict]:
    solver = choose_solver(request.solver)
    most_entries = _AUTOMATIC_ENTRIES if request.degree is None else size_limits.PROGRAM_ENTRIES
    count = len(network.agents)
    control.report(
        f"{network.name}: {count} agent{'s' * (count > 1)}, {request.gain} gains, {solver}"
    )
    with Workers(request.scheduler) as workers:
        engine = Engine(solver, workers, control, most_entries)
        search = Search(
            Hierarchy(network, request.degree), engine, request.gain, request.gain_price
        )
        proved = _proved(search, request)
        if network.has_disturbances or network.has_limits:
            proved = with_guarantees(search, proved, request.tube_states, request.confine_tubes)
        content, verdict = with_periods(proved.content, proved.level.layout), proved.verdict
        if any(kind.timing or kind.gear for kind in network.kinds):
            content = _with_reverse(search, content, proved)
            verdict = check(content, network, control.tick)
    return content, verdict


def _proved(search: Search, request: Request) -> Proved:
    rate = request.rate
    for _ in range(_MOST_LOWERINGS if request.may_lower_rate else 0):
        assert rate is not None
        if proved := search.first_proved(islice(search.hierarchy.usual_levels(), 1), rate):
            return proved
        rate = round_decimal(rate * _LOWER_RATE, DOWN, 3)
    return _with_rate(search, rate)


def _with_rate(search: Search, rate: Fraction | None) -> Proved:
    hierarchy = search.hierarchy
    if proved := search.fastest(hierarchy.network.rate) if rate is None else search.usual(rate):
        return proved
    timings = [kind.timing for kind in hierarchy.network.kinds if hold_time(kind) and kind.timing]
    is_held = bool(timings and hierarchy.hold_share)
    if is_held and not any(timing.is_stated for timing in timings):
        return _for_a_quicker_base(search, _with_rate(search.with_hold_share(Fraction(0)), rate))
    rate = rate or hierarchy.network.rate
    obstruction = find_obstruction(hierarchy.coarse, float(rate), search.engine.control)
    if obstruction is None and is_held and search.with_hold_share(Fraction(0)).usual(rate):
        return despite_timing(search, rate)
    if obstruction is None and (proved := search.first_proved(hierarchy.further_levels(), rate)):
        return proved
    raise refusal(search, rate, obstruction)


def _for_a_quicker_base(search: Search, unheld: Proved) -> Proved:
    """A period and delay that were only assumed refuse no model; they make its gains gentle."""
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
