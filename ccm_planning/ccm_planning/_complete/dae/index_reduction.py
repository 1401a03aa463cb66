"""Index reduction of the differential-algebraic equations, where none can be solved directly.

The equations are differentiated along the dynamics until they determine a variable, such as a
quadrotor's tilt, or the rates of some states, which are then the internal dynamics. Terms may
cancel in ways that their form does not show, so this is judged by ranks at a generic point. With
more inputs than equations, a state such as the yaw is set constant.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ccm_core.internal import Array
from ccm_model.internal import Function
from ccm_planning._complete.dae import ranks
from ccm_planning._complete.dae.continuation import Branches
from ccm_planning._complete.dae.newton import NewtonSolver
from ccm_planning._complete.dae.ordering import (
    CompletionStep,
    Integrate,
    Ordering,
    SetConstant,
    Solve,
)
from ccm_planning._complete.dae.system import Series

_MAX_UNKNOWNS = 64  # in one group of coupled agents
_MAX_DERIVATIVES = 6  # of one equation
_MAX_OPERATIONS = 20_000  # on the tape, for one round of derivatives
_POINTS = 8  # random points, of which the one with the most finite entries is used
_Point = dict[int, float]


class _Derivation(NamedTuple):
    """How a `Solve` was derived, as indices of rows and unknowns, to repeat for a like agent."""

    differentiated: list[list[int]]
    equations: list[int]
    found: list[int]


class IndexReduction(Ordering):
    """An ordering that differentiates equations before it sets an input constant."""

    def __init__(self, series: Series) -> None:
        super().__init__(series.system, series.values)
        self._series = series
        self._spare: dict[Hashable, tuple[int, str] | None] = {}
        self._derivations: dict[Hashable, _Derivation] = {}

    def is_solvable(self, step: Solve) -> bool:
        if not any(leaf in self.system.rates for leaf in step.found):
            return True
        matrix = _jacobian(self._series, step.equations, step.found)
        return ranks.rank(ranks.balanced(matrix)) == len(step.found)

    def when_stuck(self) -> Iterator[CompletionStep]:
        """A step for each agent that depends on no other, or else for one coupled group."""
        groups, has_step = [], False
        for agent in self.system.states:
            if self.pending(agent) and (group := _group(self, agent)):
                if len(group[0]) > 1:
                    groups.append(group)
                elif step := self._step(*group):
                    has_step = True
                    yield step
        for group in () if has_step else {frozenset(g[0]): g for g in groups}.values():
            if step := self._step(*group):
                yield step
                return
        if not has_step:
            yield from super().when_stuck()

    def _step(self, names: list[str], unknowns: list[int]) -> CompletionStep | None:
        """The next step for a group. It is cached for groups with the same types and unknowns."""
        system, array = self.system, _DerivativeArray(self._series, self, names, unknowns)
        agents = [system.network.agents[name] for name in names]
        kinds = [(a.kind, bool(a.neighbours)) for a in agents]
        key = (
            *((k.type, hears, *map(bool, k.parameters.values())) for k, hears in kinds),
            *(state in self.unknown for name in names for state in system.states[name]),
            *((agents.index(agent), name) for agent, name in (system.owner[v] for v in unknowns)),
            *(bool(self.needs([state])) for name in names for state in system.states[name]),
        )
        if key not in self._spare:
            owner = None if (state := array.spare_state()) is None else system.owner[state]
            self._spare[key] = (agents.index(owner[0]), owner[1]) if owner else None
        if spare := self._spare[key]:
            constant = [system.leaf(agents[spare[0]], spare[1])]
            return SetConstant(constant, float(system.nominal(constant)[0]))
        if key in self._derivations:
            return array.repeated(self._derivations[key])
        step = array.step()
        if isinstance(step, Solve):
            self._derivations[key] = array.derivation(step)
        return step


def _jacobian(
    series: Series, nodes: Sequence[int], unknowns: Sequence[int], at: _Point | None = None
) -> Array:
    """The Jacobian at a point. Variables that `at` leaves out take generic values."""
    tape = series.system.tape
    entries = [entry for column in tape.jacobian(nodes, unknowns) for entry in column]
    leaves = sorted(tape.leaves(*entries))
    points = series.generic_points(leaves, _POINTS)
    for row, leaf in zip(points, leaves, strict=True):
        row[:] = (at or {}).get(leaf, row)
    values = Function(tape, entries, leaves)(points, _POINTS)
    best = np.isfinite(values).sum(axis=0).argmax()
    return np.asarray(values[:, best].reshape(len(unknowns), len(nodes)).T)


def _group(ordering: Ordering, agent: str) -> tuple[list[str], list[int]] | None:
    """The agents that are coupled to this one through unknowns, and those unknowns."""
    system, agents, unknowns = ordering.system, [agent], set[int]()
    waiting = ordering.pending(agent)
    while waiting:
        new = sorted(ordering.needs([waiting.pop()]) - unknowns)
        unknowns.update(new)
        if len(unknowns) > _MAX_UNKNOWNS:
            return None
        for leaf in new:
            waiting += [leaf] * (leaf in system.rates)
            if (owner := system.owner[leaf][0].name) not in agents:
                agents.append(owner)
                waiting += ordering.pending(owner)
    return agents, sorted(unknowns)


class _DerivativeArray:
    """The derivative array: some agents' equations, with as many derivatives as are needed."""

    def __init__(
        self, series: Series, ordering: Ordering, agents: list[str], unknowns: list[int]
    ) -> None:
        self._series, self._ordering, self._system = series, ordering, series.system
        self._tape, self._agents = series.system.tape, agents
        self._states = [leaf for leaf in unknowns if leaf in self._system.rates]
        self._inputs = [leaf for leaf in unknowns if leaf not in self._system.rates]
        self._pending = [state for agent in agents for state in ordering.pending(agent)]
        self._rows = [self._system.equation(state) for state in self._pending]
        self._history: list[list[int]] = []

    def step(self) -> CompletionStep | None:
        """Differentiate until a step is determined. There must be no spare input."""
        tips = list(self._rows)
        for _ in range(_MAX_DERIVATIVES):
            solve = self._solvable()
            is_loose = not solve or len(solve.equations) < len(solve.found) + len(solve.others)
            if step := (self._integrable() if is_loose else None) or solve:
                return step
            chosen = [tip for tip in tips if not self._is_driven(tip)] or tips
            derivatives = self._differentiated(chosen)
            tips = [tip for tip in tips if tip not in chosen] + derivatives
            self._history.append([self._rows.index(tip) for tip in chosen])
            self._rows += derivatives
            if len(self._tape.steps(derivatives)) > _MAX_OPERATIONS:
                break
        return None

    def derivation(self, step: Solve) -> _Derivation:
        indices = [*map((self._states + self._inputs).index, step.found)]
        return _Derivation(self._history, [*map(self._rows.index, step.equations)], indices)

    def repeated(self, derivation: _Derivation) -> Solve:
        for indices in derivation.differentiated:
            self._rows += self._differentiated([self._rows[k] for k in indices])
        rows = [self._rows[k] for k in derivation.equations]
        found = [(self._states + self._inputs)[k] for k in derivation.found]
        return Solve(found, rows, [leaf for leaf in self._unknowns(rows) if leaf not in found])

    def _unknowns(self, nodes: Sequence[int]) -> list[int]:
        unknown, root = self._ordering.unknown, self._system.root
        return sorted(leaf for leaf in self._tape.leaves(*nodes) if root(leaf) in unknown)

    def _differentiated(self, nodes: Sequence[int]) -> list[int]:
        """The time derivatives. Even a known state changes by its rate, so that terms cancel."""
        system = self._system
        rates = {
            leaf: system.rates[leaf]
            if leaf in system.rates and (leaf in self._ordering.unknown or leaf in self._pending)
            else system.dot(leaf)
            for leaf in sorted(self._tape.leaves(*nodes))
        }
        return self._tape.derivatives(nodes, rates)[0]

    def _is_driven(self, node: int) -> bool:
        unknowns = self._unknowns([node])
        row = ranks.balanced(_jacobian(self._series, [node], unknowns))[0]
        return any(row[k] for k, leaf in enumerate(unknowns) if leaf not in self._system.rates)

    def _solvable(self) -> Solve | None:
        unknowns = self._unknowns(self._rows)
        matrix = ranks.balanced(_jacobian(self._series, self._rows, unknowns))
        each = np.eye(len(unknowns))
        is_found = ranks.are_determined(each, matrix) & [v in self._system.owner for v in unknowns]
        if not is_found.any():
            return None
        rows = [self._rows[k] for k in ranks.needed_rows(each[is_found], matrix, each[:0])]
        found = [leaf for leaf, is_in in zip(unknowns, is_found, strict=True) if is_in]
        return Solve(found, rows, [leaf for leaf in self._unknowns(rows) if leaf not in found])

    def _integrable(self) -> Integrate | None:
        """The largest set of states whose rates follow from them and the equations."""
        rates, count = [self._system.rates[state] for state in self._states], len(self._rows)
        unknowns = self._unknowns([*self._rows, *rates, *self._states])
        both = ranks.balanced(_jacobian(self._series, [*self._rows, *rates], unknowns))
        matrix, slopes = both[:count], both[count:]
        each = np.eye(len(unknowns))[[unknowns.index(state) for state in self._states]]
        closed = np.arange(len(rates))
        while not (
            is_kept := ranks.are_determined(slopes[closed], np.vstack([matrix, each[closed]]))
        ).all():
            closed = closed[is_kept]
        if not (size := ranks.rank(each[closed] @ ranks.null_space(matrix))):
            return None
        if size < len(closed):
            # Of states that are tied to each other, those that move most freely at the start.
            start = self._solution(self._rows)
            there = ranks.balanced(_jacobian(self._series, self._rows, unknowns, start))
            pivots = qr((each[closed] @ ranks.null_space(there)).T, mode="r", pivoting=True)[1]
            closed = np.sort(closed[pivots[:size]])
        rows = [self._rows[k] for k in ranks.needed_rows(slopes[closed], matrix, each[closed])]
        states = [self._states[k] for k in closed]
        others = self._unknowns([*rows, *(rates[k] for k in closed)])
        return Integrate(states, rows, [leaf for leaf in others if leaf not in states])

    def _solution(self, equations: Sequence[int], is_resting: bool = False) -> _Point:
        """A point that meets the equations at the start, or comes near."""
        newton = NewtonSolver(self._tape, equations, self._unknowns(equations))
        moving = self._system.antiderivative if is_resting else ()
        known = np.array([0.0 if v in moving else self._series[v][0] for v in newton.known])
        point = next(Branches(self._series, newton, len(newton.unknowns)).candidates(known))
        return dict(zip((*newton.unknowns, *newton.known), (*point, *known), strict=True))

    def _has_spare_input(self) -> bool:
        rates = [self._system.rates[state] for state in (*self._pending, *self._states)]
        matrix = ranks.balanced(_jacobian(self._series, rates, self._inputs))
        return ranks.rank(matrix) > len(self._pending)

    def spare_state(self) -> int | None:
        """With spare inputs, a state to set constant: far from the inputs, keeping full rank."""
        if not self._has_spare_input():
            return None
        system = self._system
        rows = [row for equation in self._rows for row in self._chain(equation)]
        states = (s for a in self._agents for s in system.states[a] if s in self._ordering.unknown)
        chains = {state: self._chain(state) for state in states}
        resting = self._solution([*rows, *(system.rates[state] for state in chains)], True)
        resting = {leaf: round(value, 6) for leaf, value in resting.items()}
        nominal = dict(zip(chains, system.nominal([*chains]), strict=True))
        driven = (s for s in chains if self._tape.leaves(chains[s][-1]) & set(self._inputs))
        order = sorted(
            driven, key=lambda s: (nominal[s] != 0, -len(chains[s]), len(system.users[s]))
        )
        full = self._rank(rows)
        for at in (resting, None):
            for state in order:
                if self._rank([*rows, *chains[state]], at) == full + len(chains[state]):
                    return state
        return None

    def _rank(self, rows: Sequence[int], at: _Point | None = None) -> int:
        matrix = _jacobian(self._series, rows, self._unknowns(rows), at)
        if at:  # what is left of a term that vanishes there must not count
            matrix[np.abs(matrix) < 1e-5 * np.abs(matrix).max(axis=1, keepdims=True)] = 0
        return ranks.rank(ranks.balanced(matrix))

    def _chain(self, node: int) -> list[int]:
        """The node and its time derivatives, up to the first in which an input appears."""
        chain = [node]
        while len(chain) <= _MAX_DERIVATIVES and not self._is_driven(chain[-1]):
            chain += self._differentiated(chain[-1:])
        return chain
