"""From obligations with unknowns to exact values and certificates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ccm_core.internal import size_limits
from ccm_synthesis._attempts import TooLargeError
from ccm_synthesis._proof.algebra.poly import rational
from ccm_synthesis._proof.inequalities.layout import Layout
from ccm_synthesis._proof.inequalities.obligation import Obligation
from ccm_synthesis._proof.methods.sum_of_squares.relaxation import SosForm
from ccm_synthesis._proof.methods.sum_of_squares.sampling import sampled_identities
from ccm_synthesis._search.control import Control
from ccm_synthesis._search.programs.ansatz import Ansatz
from ccm_synthesis._search.programs.program import Cost, Found, Program
from ccm_synthesis._search.solvers import conic
from ccm_synthesis._search.solvers.consensus import WIDE_MARGIN, Consensus, NoAgreementError, Patch
from ccm_synthesis._search.solvers.exact import ExactProgram
from ccm_synthesis._search.solvers.workers import Workers

_LAWS_IN_A_PATCH = 8
_MOST_LAWS_IN_ONE_PROGRAM = 24
_NOISE = 1e-10
_COSTLY_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Engine:
    """The means of solving."""

    solver: str
    workers: Workers
    control: Control
    most_entries: int = size_limits.PROGRAM_ENTRIES
    """Larger programs are passed over."""

    def briefly(self, seconds: float) -> "Engine":
        return replace(self, control=self.control.briefly(seconds))


def sos_forms(engine: Engine, ansatz: Ansatz, obligations: Iterable[Obligation]) -> list[SosForm]:
    forms = []
    for obligation in obligations:
        engine.control.tick()
        if obligation.matrix:
            forms.append(SosForm(obligation, ansatz.rung.boost))
    return forms


def is_costly(forms: Sequence[SosForm]) -> bool:
    return max(form.entries for form in forms) > _COSTLY_ENTRIES


def estimate(engine: Engine, ansatz: Ansatz, forms: Sequence[SosForm], margin: float) -> Found:
    """Like `solve`, but a costly program is only sampled, and then gives no certificates."""
    if not (is_costly(forms) and all(form.is_bounded for form in forms)):
        return solve(engine, ansatz, forms, margin)
    _check_size(engine, forms)
    identities = [identity for form in forms for identity in sampled_identities(form, margin)]
    solution = _solve_whole(engine, Program(identities, Cost.total(list(ansatz.costs.values()))))
    return Found({unknown: rational(value) for unknown, value in solution.values.items()}, {})


def _solve_whole(engine: Engine, program: Program) -> conic.Solution:
    control = engine.control
    return control.wait_for(lambda: conic.solve(program, engine.solver, control.seconds_left))


def solve(engine: Engine, ansatz: Ansatz, forms: Sequence[SosForm], margin: float) -> Found:
    """Minimise the ansatz's cost. Raises an `AttemptError` if that fails."""
    if not all(form.is_bounded for form in forms):
        _check_size(engine, forms)
        program = ExactProgram(forms, ansatz.count, 0 if ansatz.frame.growth else margin)
        cost = Cost.total(list(ansatz.costs.values()))
        unknowns, certificates = program.solve(cost, engine.solver, engine.control, margin)
        return Found(
            unknowns, {f.obligation.key: c for f, c in zip(forms, certificates, strict=True)}
        )
    patch_of = _patch_of_each_law(ansatz.layout, engine.workers.is_remote)
    groups: dict[int, list[SosForm]] = {}
    for form in forms:
        groups.setdefault(patch_of[form.obligation.law], []).append(form)
    for group in groups.values():
        _check_size(engine, group)
    if len(groups) == 1 and not engine.workers.is_remote:
        solutions = [_solve_whole(engine, _program(forms, ansatz, margin))]
    else:
        patches = [
            Patch(_program(group, ansatz, margin + WIDE_MARGIN), _program(group, ansatz, margin))
            for group in groups.values()
        ]
        try:
            solutions = Consensus(patches, engine.solver, engine.workers, engine.control).solve()
        except NoAgreementError:
            if sum(form.entries for form in forms) > engine.most_entries:
                raise
            engine.control.report("the local programs do not agree; solving them as one")
            groups = {0: list(forms)}
            solutions = [_solve_whole(engine, _program(forms, ansatz, margin))]
    found = Found({}, {})
    values: dict[int, float] = {}
    for group, solution in zip(groups.values(), solutions, strict=True):
        grams = iter(solution.grams)
        found.certificates.update((form.obligation.key, form.certificate(grams)) for form in group)
        values |= solution.values
    exact = {unknown: rational(value) for unknown, value in values.items() if abs(value) > _NOISE}
    return replace(found, unknowns=exact | {0: rational(1)})


def _check_size(engine: Engine, forms: Sequence[SosForm]) -> None:
    if (entries := sum(form.entries for form in forms)) > engine.most_entries:
        raise TooLargeError(
            f"{entries:,} solver entries, over the limit of {engine.most_entries:,}"
        )


def _program(forms: Sequence[SosForm], ansatz: Ansatz, margin: float) -> Program:
    laws = dict.fromkeys(form.obligation.law for form in forms)
    identities = [identity for form in forms for identity in form.identities(margin)]
    return Program(identities, Cost.total([ansatz.costs[law] for law in laws]))


def _patch_of_each_law(layout: Layout, always_split: bool) -> list[int]:
    """Cut the graph of laws into connected runs, by a depth-first walk."""
    count = len(layout.charts)
    if count <= _MOST_LAWS_IN_ONE_PROGRAM and not always_split:
        return [0] * count
    rows, columns = np.array(list(layout.links), dtype=int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))
    order: dict[int, int] = {}
    for start in range(count):
        if start not in order:
            for law in csgraph.depth_first_order(graph, start, False, return_predecessors=False):
                order[int(law)] = len(order)
    return [order[law] // _LAWS_IN_A_PATCH for law in range(count)]
