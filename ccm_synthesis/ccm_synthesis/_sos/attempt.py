"""One level of the SOS hierarchy, solved in one choice of units and checked."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import TypeVar

from ccm_core.internal import DesignData
from ccm_proof.internal import BadNumberError, Obligation, ResidualError, Scaling, Verdict, check
from ccm_synthesis._errors import SolverFailureError
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.program import ExactSolution
from ccm_synthesis._sos.problem import SosProblem
from ccm_synthesis._sos.programs import bandwidth
from ccm_synthesis._sos.programs.ansatz import Ansatz
from ccm_synthesis._sos.programs.assembly import assemble
from ccm_synthesis._sos.programs.latency import held_rate_obligations
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._timing.estimates import Periods

T = TypeVar("T")
MARGIN = 1e-4  # each matrix is asked to exceed this times I, to cover the solver's residual
FEW_LAWS = 8  # a design with more control laws counts as costly to solve again
_LARGEST_MARGIN = 0.3  # past this, the solver counts as having failed


@dataclass(frozen=True)
class ProvedDesign:
    """A design whose rate has passed the check, and the program that gave it."""

    content: DesignData
    verdict: Verdict
    level: HierarchyLevel
    scaling: Scaling
    is_costly: bool = False
    periods: Periods = field(default_factory=dict)
    """The periods that the design in natural units set, if one did."""


def with_enough_margin(attempt: Callable[[float], T]) -> T:
    """Call `attempt`, and again with a wider margin if the solver's residual exceeded it."""
    margin = MARGIN
    for _ in range(3):
        try:
            return attempt(margin)
        except ResidualError as error:
            margin = 10 * (margin + error.size)
            if margin > _LARGEST_MARGIN:
                break
        except BadNumberError:
            break
    raise SolverFailureError("the solver's answer did not pass the check")


def condition(content: DesignData) -> float:
    """The bound on cond W in the units of the program."""
    bounds = content.proof["bounds"].items()
    return max(float(bound.exact()) for name, bound in bounds if name.startswith("upper"))


class Attempt:
    """One SOS program for W and the gains. It is solved when its result is first asked for."""

    def __init__(
        self, engine: Engine, ansatz: Ansatz, rate: Fraction, cap: bandwidth.GainLimits | None
    ) -> None:
        self._engine, self._ansatz, self._rate = engine, ansatz, rate
        self._level, self._periods = ansatz.level, cap.periods if cap else {}
        obligations: Iterable[Obligation] = held_rate_obligations(ansatz, rate)
        if cap:
            most = {kind: cap.fraction * bandwidth.allowed_by(p) for kind, p in cap.periods.items()}
            obligations = chain(obligations, bandwidth.obligations(ansatz, most.__getitem__))
        self._problem = SosProblem(engine, ansatz, obligations)
        self.is_costly = self._problem.is_costly
        # Before Python 3.12, `cached_property` has one lock for all searches, abandoned ones too.
        self._solution: ExactSolution | None = None
        self._candidate: DesignData | None = None

    def _first(self) -> ExactSolution:
        """The first solution. A costly program is only gridded, which rules a level out quickly."""
        if not self._solution and self._problem.is_estimate_cheaper:
            with suppress(SolverFailureError):
                self._solution = self._problem.estimate(MARGIN, exact_for=("lower",))
        self._solution = self._solution or self._problem.solve(MARGIN)
        return self._solution

    def candidate(self) -> DesignData:
        """A design whose W is positive definite; the rest is unchecked and may have no proof."""
        self._candidate = self._candidate or assemble(self._ansatz, self._first(), self._rate)
        return self._candidate

    def proved(self) -> ProvedDesign:
        return with_enough_margin(self._solved_and_checked)

    def _solved_and_checked(self, margin: float) -> ProvedDesign:
        is_solved = self._first().certificates and margin == MARGIN
        found = self._first() if is_solved else self._problem.solve(margin)
        content, monitor = assemble(self._ansatz, found, self._rate), self._engine.monitor
        monitor.report("checking the proof in exact arithmetic")
        verdict = check(content, self._level.layout.network, monitor.poll, rate_only=True)
        bandwidth.check_periods(content, self._level, self._periods, monitor.poll)
        is_costly = self.is_costly or len(content.laws) > FEW_LAWS
        level, scaling = self._level, self._ansatz.scaling
        return ProvedDesign(content, verdict, level, scaling, is_costly, self._periods)
