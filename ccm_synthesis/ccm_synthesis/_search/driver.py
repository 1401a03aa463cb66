"""The whole search, from a network to a checked design."""

from dataclasses import dataclass
from fractions import Fraction

from ccm_core.internal import Content, size_limits
from ccm_model.internal import Network
from ccm_synthesis._proof.verification import Verdict
from ccm_synthesis._search.control import Control
from ccm_synthesis._search.programs.hierarchy import Hierarchy
from ccm_synthesis._search.refusal.advice import refusal
from ccm_synthesis._search.refusal.obstruction import find_obstruction
from ccm_synthesis._search.search import Proved, Search
from ccm_synthesis._search.shaping.aims import with_guarantees
from ccm_synthesis._search.shaping.period import with_periods
from ccm_synthesis._search.solvers.conic import choose_solver
from ccm_synthesis._search.solvers.engine import Engine
from ccm_synthesis._search.solvers.workers import Workers

# Past this, about two minutes of Clarabel, a program is tried only if --degree asks for it.
_AUTOMATIC_ENTRIES = 40_000_000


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
        proved = _with_rate(search, request.rate)
        if network.has_disturbances or network.has_limits:
            proved = with_guarantees(search, proved, request.tube_states, request.confine_tubes)
    return with_periods(proved.content, proved.level.layout), proved.verdict


def _with_rate(search: Search, rate: Fraction | None) -> Proved:
    hierarchy = search.hierarchy
    if proved := search.fastest(hierarchy.network.rate) if rate is None else search.usual(rate):
        return proved
    rate = rate or hierarchy.network.rate
    obstruction = find_obstruction(hierarchy.coarse, float(rate), search.engine.control)
    if obstruction is None and (proved := search.first_proved(hierarchy.further_levels(), rate)):
        return proved
    raise refusal(search, rate, obstruction)
