"""From obligations with unknowns to exact values and certificates."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ccm_proof.internal import SUM_OF_SQUARES, NetworkLayout, Obligation, rational
from ccm_synthesis._content import labelled
from ccm_synthesis._errors import TooLargeError
from ccm_synthesis._solvers import conic, consensus
from ccm_synthesis._solvers.consensus import Consensus, NoAgreementError, Subproblem
from ccm_synthesis._solvers.engine import Engine
from ccm_synthesis._solvers.program import Cost, ExactSolution, Identity, SemidefiniteProgram
from ccm_synthesis._sos.programs.ansatz import Ansatz
from ccm_synthesis._sos.relaxation.exact import ExactProgram
from ccm_synthesis._sos.relaxation.method import Relaxation
from ccm_synthesis._sos.relaxation.monomials import is_bounded
from ccm_synthesis._sos.relaxation.sum_of_squares import SumOfSquares

RELAXATIONS: dict[str, type[Relaxation]] = {SUM_OF_SQUARES: SumOfSquares}
_LAWS_IN_A_SUBPROBLEM = 8  # control laws in each subproblem of a split program
_MAX_LAWS_IN_ONE_PROGRAM = 24  # a program with more is split
_NOISE = 1e-10  # a smaller value from the solver is taken as zero
_COSTLY_ENTRIES = 1_000_000  # solver entries, above which a program is first tried on a grid
_LARGE_ENTRIES = 3_000_000  # a smaller program is always solved in this process
_ENTRIES_A_SECOND = 150_000  # the solver's assumed speed, to tell if it may outlast the time limit


class SosProblem:
    """Obligations on an ansatz, relaxed to a semidefinite program by its level's proof method."""

    def __init__(self, engine: Engine, ansatz: Ansatz, obligations: Iterable[Obligation]) -> None:
        self._engine, self._ansatz = engine, ansatz
        self._forms: list[Relaxation] = []
        for obligation in obligations:
            engine.monitor.poll()
            if obligation.matrix:
                self._forms.append(RELAXATIONS[ansatz.level.method](obligation, ansatz.level.boost))
        self._is_bounded = all(is_bounded(form.obligation) for form in self._forms)
        self.is_costly = max(form.entries for form in self._forms) > _COSTLY_ENTRIES

    @property
    def is_estimate_cheaper(self) -> bool:
        return self.is_costly and self._is_bounded

    def estimate(self, margin: float, exact_for: tuple[str, ...] = ()) -> ExactSolution:
        """Like `solve`, but a costly program is imposed only on a grid, with no certificates.

        Obligations whose keys start with one of `exact_for` hold everywhere all the same.
        """
        if not self.is_estimate_cheaper:
            return self.solve(margin)
        self._check_size(self._forms)
        identities: list[Identity] = []
        for form in self._forms:
            is_exact = form.obligation.key.startswith(exact_for)
            identities += (form.identities if is_exact else form.sampled_identities)(margin)
        solution = self._solve_whole(SemidefiniteProgram(identities, self._total_cost()))
        return ExactSolution({unknown: rational(v) for unknown, v in solution.values.items()}, {})

    def solve(self, margin: float) -> ExactSolution:
        """Minimise the ansatz's cost. Raises an `AttemptError` if that fails."""
        if not self._is_bounded:
            return self._solve_exactly(margin)
        certificates, values = {}, dict[int, float]()
        for group, solution in self._solve_in_parts(margin):
            grams = iter(solution.grams)
            for form in group:
                certificate = form.certificate(grams)
                certificates[form.obligation.key] = labelled(certificate, self._ansatz.level.method)
            values |= solution.values
        exact = {unknown: rational(v) for unknown, v in values.items() if abs(v) > _NOISE}
        return ExactSolution(exact | {0: rational(1)}, certificates)

    def _solve_exactly(self, margin: float) -> ExactSolution:
        """Whatever the level's method, only sums of squares can cover unbounded states."""
        engine, ansatz = self._engine, self._ansatz
        forms = [
            f if isinstance(f, SumOfSquares) else SumOfSquares(f.obligation, ansatz.level.boost)
            for f in self._forms
        ]
        self._check_size(forms)
        program = ExactProgram(forms, ansatz.count, 0 if ansatz.scaling.growth else margin)
        unknowns, found = program.solve(self._total_cost(), engine.solver, engine.monitor, margin)
        keys = (form.obligation.key for form in forms)
        return ExactSolution(unknowns, dict(zip(keys, found, strict=True)))

    def _solve_in_parts(self, margin: float) -> list[tuple[list[Relaxation], conic.Solution]]:
        engine, forms = self._engine, self._forms
        subproblem_of = _subproblem_of_each_law(self._ansatz.layout, engine.workers.is_remote)
        groups: dict[int, list[Relaxation]] = {}
        for form in forms:
            groups.setdefault(subproblem_of[form.obligation.law], []).append(form)
        for group in groups.values():
            self._check_size(group)
        if len(groups) > 1 or engine.workers.is_remote:
            wide = margin + consensus.WIDE_MARGIN
            subproblems = [
                Subproblem(self._program(group, wide), self._program(group, margin))
                for group in groups.values()
            ]
            try:
                solutions = Consensus(subproblems, engine).solve()
                return list(zip(groups.values(), solutions, strict=True))
            except NoAgreementError:
                if sum(form.entries for form in forms) > engine.max_entries:
                    raise
                engine.monitor.report("the local programs do not agree; solving them as one")
        return [(forms, self._solve_whole(self._program(forms, margin)))]

    def _solve_whole(self, program: SemidefiniteProgram) -> conic.Solution:
        solver, monitor = self._engine.solver, self._engine.monitor
        entries = sum((n * (n + 1) // 2) ** 2 for part in program.identities for n in part.sizes)
        if entries < max(_LARGE_ENTRIES, monitor.seconds_left * _ENTRIES_A_SECOND):
            return monitor.wait_for(lambda: conic.solve(program, solver, monitor.seconds_left))
        # It may outlast the time limit, and a solver holds up every thread while it sets up.
        task = (program, solver, monitor.seconds_left, None)
        outcome = self._engine.workers.apart(consensus.solve_subproblem, task, monitor)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _check_size(self, forms: Sequence[Relaxation]) -> None:
        if (entries := sum(form.entries for form in forms)) > (most := self._engine.max_entries):
            raise TooLargeError(f"{entries:,} solver entries, over the limit of {most:,}")

    def _total_cost(self) -> Cost:
        return Cost.total(list(self._ansatz.costs.values()))

    def _program(self, forms: Sequence[Relaxation], margin: float) -> SemidefiniteProgram:
        laws = dict.fromkeys(form.obligation.law for form in forms)
        identities = [identity for form in forms for identity in form.identities(margin)]
        cost = Cost.total([self._ansatz.costs[law] for law in laws])
        return SemidefiniteProgram(identities, cost)


def _subproblem_of_each_law(layout: NetworkLayout, always_split: bool) -> list[int]:
    """Assign the laws to subproblems in depth-first order, which keeps neighbours together."""
    count = len(layout.charts)
    if count <= _MAX_LAWS_IN_ONE_PROGRAM and not always_split:
        return [0] * count
    rows, columns = np.array(list(layout.links), dtype=int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))
    order: dict[int, int] = {}
    for start in range(count):
        if start not in order:
            for law in csgraph.depth_first_order(graph, start, False, return_predecessors=False):
                order[int(law)] = len(order)
    return [order[law] // _LAWS_IN_A_SUBPROBLEM for law in range(count)]
