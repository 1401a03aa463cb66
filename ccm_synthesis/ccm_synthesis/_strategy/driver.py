"""The search for one group of coupled kinds: each strategy in order, until one gives a design."""

from contextlib import suppress

from ccm_core import InputError, NoCertificateError
from ccm_core.internal import AUTOMATIC, size_limits
from ccm_model.internal import Network
from ccm_synthesis._margins import check_with_margins
from ccm_synthesis._monitor import OutOfTimeError, SearchMonitor
from ccm_synthesis._sampled.state_tubes import with_state_tubes
from ccm_synthesis._solvers.conic import choose_solver
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.workers import Workers
from ccm_synthesis._strategy.order import STRATEGIES
from ccm_synthesis._strategy.request import SearchRequest
from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._strategy.state import FREE, SearchState

# Past this, about two minutes of Clarabel, a program is tried only if --degree asks for it.
_AUTOMATIC_ENTRIES = 40_000_000
_STRUCTURES = {
    "rho": "gains along B^T (--gain rho)",
    "decentralized": "constant gains along B^T (--gain decentralized)",
    FREE: "free gains (--gain neighbour)",
}


def design_of_group(
    network: Network, request: SearchRequest, monitor: SearchMonitor, workers: Workers
) -> CheckedDesign:
    """Raises `RefusalError`, with no advice, if there is none."""
    max_entries = _AUTOMATIC_ENTRIES if request.degree is None else size_limits.PROGRAM_ENTRIES
    engine = Engine(choose_solver(request.solver), workers, monitor, max_entries)
    content, verdict = first_design(SearchState(network, request, engine))
    if network.has_disturbances and not request.is_trial:
        poll = monitor.briefly(monitor.seconds_left / 2).poll
        with suppress(NoCertificateError, OutOfTimeError):
            if (tighter := with_state_tubes(content, network, poll)) is not content:
                content, verdict = tighter, check_with_margins(tighter, network, poll)
    if request.gain == AUTOMATIC:
        monitor.report(f"chose {_STRUCTURES[content.gain]}")
    return content, verdict


def first_design(state: SearchState) -> CheckedDesign:
    """Run each strategy that applies, until one gives a design. The last does so or raises."""
    if not state.is_affine and state.freest_gain != FREE:
        raise InputError(
            f"{state.network.name} is not affine in its inputs, so it has no one B for "
            f"--gain {state.request.gain} to act along; leave out --gain"
        )
    return next(filter(None, (step.run(state) for step in STRATEGIES if step.applies(state))))
