"""The whole search: it tries each strategy in order, and reports on the design that it finds."""

from dataclasses import replace
from functools import partial

from ccm_core import InputError
from ccm_core.internal import AUTOMATIC, size_limits
from ccm_model.internal import Network
from ccm_synthesis._monitor import SearchMonitor
from ccm_synthesis._solvers.conic import choose_solver
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.workers import Workers
from ccm_synthesis._strategy.order import STRATEGIES
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._strategy.state import FREE, SearchState
from ccm_synthesis._timing.checking import hold_estimate, margin_warning
from ccm_synthesis._timing.estimates import TimingEstimates

# Past this, about two minutes of Clarabel, a program is tried only if --degree asks for it.
_AUTOMATIC_ENTRIES = 40_000_000
_STRUCTURES = {
    "rho": "gains along B^T (--gain rho)",
    "decentralized": "constant gains along B^T (--gain decentralized)",
    FREE: "free gains (--gain neighbour)",
}


def find_design(network: Network, request: SearchRequest, monitor: SearchMonitor) -> CheckedDesign:
    solver = choose_solver(request.solver)
    max_entries = _AUTOMATIC_ENTRIES if request.degree is None else size_limits.PROGRAM_ENTRIES
    count = len(network.agents)
    gains = "" if request.gain == AUTOMATIC else f", {request.gain} gains"
    monitor.report(f"{network.name}: {count} agent{'s' * (count > 1)}{gains}, {solver}")
    with Workers(request.scheduler) as workers:
        state = SearchState(network, request, Engine(solver, workers, monitor, max_entries))
        return monitor.supervise(partial(_reported, state))


def first_design(state: SearchState) -> CheckedDesign:
    """Run each strategy that applies, until one gives a design. The last does so or raises."""
    if not state.is_affine and state.freest_gain != FREE:
        raise InputError(
            f"{state.network.name} is not affine in its inputs, so it has no one B for "
            f"--gain {state.request.gain} to act along; leave out --gain"
        )
    return next(filter(None, (step.run(state) for step in STRATEGIES if step.applies(state))))


def _reported(state: SearchState) -> CheckedDesign:
    (content, verdict), network, monitor = first_design(state), state.network, state.engine.monitor
    if state.chooses_gain:
        monitor.report(f"chose {_STRUCTURES[content.gain]}")
    if state.has_period and verdict.sampled_rate is None:
        estimate = hold_estimate(verdict, network, TimingEstimates(content, network, monitor.poll))
        verdict = replace(verdict, notes=verdict.notes + estimate)
    warnings = verdict.warnings + margin_warning(network, content.delay_margin or 0.0)
    return content, replace(verdict, warnings=warnings)
