"""Distributed optimisation by consensus ADMM, with a subproblem for each part of the graph.

The subproblems are solved with a wide margin. Once they nearly agree, their common unknowns are
fixed at the consensus and each is solved once more with the ordinary margin; the difference in
margin absorbs what disagreement is left. The result meets every identity, as one solve would.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccm_core.internal import Array
from ccm_synthesis._errors import InfeasibleError, SolverFailureError
from ccm_synthesis._solvers import conic
from ccm_synthesis._solvers.conic import ProximalTerm, Solution
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.program import SemidefiniteProgram

WIDE_MARGIN = 0.05  # added to the ordinary margin while the subproblems negotiate
_MAX_ROUNDS = 45  # of ADMM
_PATIENCE = 10  # rounds within which the disagreement must fall by 40%
_WEIGHT_GROWTH = 1.5  # the factor on the penalty in each round


class NoAgreementError(InfeasibleError):
    """The subproblems stopped converging: their coupling is strong, or there is no solution."""


@dataclass(frozen=True)
class Subproblem:
    negotiating: SemidefiniteProgram  # with the wide margin
    final: SemidefiniteProgram


def solve_subproblem(
    program: SemidefiniteProgram, solver: str, seconds: float, proximal: ProximalTerm | None
) -> Solution | Exception:
    """Runs on a worker. A solver's failure is returned, not raised, so no cluster retries it."""
    try:
        solution = conic.solve(program, solver, seconds, proximal)
    except (InfeasibleError, SolverFailureError) as failure:
        return failure
    is_final = proximal is None or proximal.weight is None
    return solution if is_final else Solution(solution.values, [])


class Consensus:
    def __init__(self, subproblems: Sequence[Subproblem], engine: Engine) -> None:
        self._subproblems, self._engine, self._monitor = subproblems, engine, engine.monitor
        unknowns = [subproblem.final.unknowns()[1:] for subproblem in subproblems]
        self._copies = np.bincount(np.concatenate(unknowns), minlength=1)
        self._shared = [own[self._copies[own] > 1] for own in unknowns]

    def _solve(
        self, chosen: Sequence[int], targets: Sequence[Array], weight: float | None
    ) -> list[Solution | Exception]:
        tasks, solver = [], self._engine.solver
        for k in chosen:
            part = self._subproblems[k]
            program = part.final if weight is None else part.negotiating
            proximal = ProximalTerm(self._shared[k], targets[k], weight)
            tasks.append((program, solver, self._monitor.seconds_left, proximal))
        return self._engine.workers.map(solve_subproblem, tasks, self._monitor)

    def solve(self) -> list[Solution]:
        """One solution for each subproblem, all equal on their common unknowns."""
        everyone = range(len(self._subproblems))
        agreed = np.zeros(len(self._copies))
        if not any(map(len, self._shared)):
            return _solutions(self._solve(everyone, [agreed[:0] for _ in everyone], None))
        duals = [np.zeros(len(shared)) for shared in self._shared]
        weight, threshold, history = 1.0, WIDE_MARGIN, list[float]()
        for count in range(1, _MAX_ROUNDS + 1):
            targets = [agreed[s] - p / weight for s, p in zip(self._shared, duals, strict=True)]
            found = _solutions(self._solve(everyone, targets, weight))
            copies = [
                np.array([f.values[u] for u in s]) for f, s in zip(found, self._shared, strict=True)
            ]
            sums = np.bincount(np.concatenate(self._shared), np.concatenate(copies), len(agreed))
            agreed[:] = sums / np.maximum(self._copies, 1)
            gaps = [copy - agreed[s] for copy, s in zip(copies, self._shared, strict=True)]
            duals = [dual + weight * gap for dual, gap in zip(duals, gaps, strict=True)]
            gap = float(np.abs(np.concatenate(gaps)).max())
            self._monitor.report(f"round {count}: {len(found)} local programs differ by {gap:.2g}")
            if gap < threshold:
                final = self._solve(everyone, [agreed[shared] for shared in self._shared], None)
                if all(isinstance(outcome, Solution) for outcome in final):
                    return _solutions(final)
                threshold = gap / 3
            weight *= _WEIGHT_GROWTH
            history.append(gap)
            if count > _PATIENCE and gap > 0.6 * history[-_PATIENCE]:
                break
        raise NoAgreementError


def _solutions(outcomes: Sequence[Solution | Exception]) -> list[Solution]:
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
    return [outcome for outcome in outcomes if isinstance(outcome, Solution)]
