"""Carrying out the steps that complete a reference."""

from collections.abc import Mapping

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Function
from ccm_planning._complete.dae import ranks
from ccm_planning._complete.dae.continuation import Branches, BranchLostError
from ccm_planning._complete.dae.grid import Grid
from ccm_planning._complete.dae.index_reduction import IndexReduction
from ccm_planning._complete.dae.internal_dynamics import InternalDynamics
from ccm_planning._complete.dae.newton import LARGEST, NewtonSolver
from ccm_planning._complete.dae.ordering import Integrate, Ordering, SetConstant, Solve
from ccm_planning._complete.dae.residuals import check
from ccm_planning._complete.dae.system import Series, System

_EFFORT_OF_A_BRANCH = 3.0  # of following one, in the units of `References.effort`
_EFFORT_OF_AN_OPERATION = 0.005  # in a Newton step, in the same units


class Completion:
    """Fills in a series for every state and input, or raises an `InputError`."""

    def __init__(self, series: Series, reduces: bool) -> None:
        self.series, self._system = series, series.system
        self.effort = 0.0  # in the units of `References.effort`
        self.has_integrated = False
        self.scales: dict[int, float] = {}
        ordering = IndexReduction(series) if reduces else Ordering(series.system, series.values)
        for step in ordering.steps():
            if isinstance(step, Solve):
                found = self._solve(step)
            elif isinstance(step, Integrate):
                dynamics = InternalDynamics(series, step)
                found, self.has_integrated = dynamics.solve(), True
                self.effort += dynamics.effort
            else:
                found = np.full((1, series.grid.count), step.value)
            if (is_lost := ~(np.abs(found) < LARGEST)).any():
                time, row = np.argwhere(is_lost.T)[0]
                raise self._system.refusal(
                    step.found[row],
                    "the reference needs a {name} of {agent} with no finite value at "
                    f"t = {series.grid.times[time]:.4g} s",
                )
            series.values.update(zip(step.found, found, strict=True))

    def _solve(self, step: Solve) -> Array:
        series, system = self.series, self._system
        if len(step.states) == 1 and system.rates[step.states[0]] == step.found[0]:
            derivative = system.dot(step.states[0])
            found = series[derivative][None]
            if derivative in series.formulas:
                series.formulas[step.found[0]] = series.formulas[derivative]
            return found
        newton = NewtonSolver(system.tape, step.equations, [*step.found, *step.others])
        known = series.table(newton.known)
        self.effort += _EFFORT_OF_AN_OPERATION * newton.size
        if newton.is_linear:
            found = newton.solve(np.zeros((len(newton.unknowns), series.grid.count)), known)[0]
            if len(step.states) > len(step.found):
                self._note_terms(step, newton, found, known)
            return found[: len(step.found)]
        self.effort += _EFFORT_OF_A_BRANCH
        try:
            found = Branches(series, newton, len(step.found)).best(series.grid.times, known)
        except BranchLostError as error:
            raise system.no_solution(step.found[0], f"at t = {error.time:.4g} s") from None
        return found[: len(step.found)]

    def _note_terms(self, step: Solve, newton: NewtonSolver, found: Array, known: Array) -> None:
        """Record the size of each equation's terms, against which its residual is later judged."""
        tape = self._system.tape
        for state, row in zip(step.states, zip(*newton.columns, strict=True), strict=True):
            terms = list(map(tape.multiply, row, step.found))
            function = Function(tape, terms, [*step.found, *newton.known])
            values = function([*found, *known], found.shape[1])
            self.scales[state] = float(np.abs(np.nan_to_num(values)).max())


def complete(
    system: System,
    grid: Grid,
    given: Mapping[int, Array],
    formulas: Mapping[int, int],
    windows: Mapping[str, float],
) -> Completion:
    """Complete and check a reference, with free inputs at zero or else by index reduction."""
    problem = None
    for reduces in _methods(system, given):
        try:
            completion = Completion(Series(system, grid, given, formulas), reduces)
            check(completion.series, windows, completion.scales)
        except InputError as error:
            problem = problem or error
        else:
            return completion
    assert problem
    raise problem


def _methods(system: System, given: Mapping[int, Array]) -> tuple[bool, ...]:
    """Whether to use index reduction, in the order to try.

    It comes first if zero inputs would leave an equation with no unknown, or with one that has no
    effect near the nominal values.
    """
    ordering, has_constant = Ordering(system, given), False
    for step in ordering.steps():
        has_constant |= isinstance(step, SetConstant)
        if not has_constant:
            continue
        if isinstance(step, Solve):
            states = (leaf for leaf in step.found if leaf in system.rates)
            if any(ordering.needs([state]) <= set(step.found) for state in states):
                return True, False
            columns = system.tape.jacobian(step.equations, step.found)
            entries = [entry for column in columns for entry in column]
            leaves = sorted(system.tape.leaves(*entries))
            point = [given[v][:1] if v in given else system.nominal([v]) for v in leaves]
            matrix = Function(system.tape, entries, leaves)(point, 1).reshape(len(step.found), -1).T
            if ranks.rank(ranks.balanced(matrix)) < len(step.equations):
                return True, False
        elif any(
            state not in ordering.unknown and ordering.needs([state]) <= set(step.found)
            for leaf in step.found
            for state in system.users[leaf]
        ):
            return True, False
    return False, True
