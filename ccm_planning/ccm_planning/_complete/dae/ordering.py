"""The order in which the unknown states and inputs are worked out.

Each known state gives an equation, x_k' = f_k. Where equations determine some unknowns, these
are solved at each time, and their own equations come next. Where none do, a closed set of
unknown states is integrated. When that is stuck too, the last unknown input is set to zero.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import combinations

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ccm_planning._complete.dae.system import System

_MAX_JOINT_EQUATIONS = 3  # in the subsets that are tried, besides the whole set


@dataclass(frozen=True)
class Solve:
    """Find these variables at each time from equations, which may contain `others` as well."""

    found: Sequence[int]
    equations: Sequence[int]
    others: Sequence[int] = ()
    states: Sequence[int] = ()  # the states whose equations these are, if not differentiated


@dataclass(frozen=True)
class Integrate:
    """Find these states from their rates, in which equations give the `others`."""

    found: Sequence[int]
    equations: Sequence[int] = ()
    others: Sequence[int] = ()


@dataclass(frozen=True)
class SetConstant:
    """Give a variable that nothing determines a constant value."""

    found: Sequence[int]
    value: float


CompletionStep = Solve | Integrate | SetConstant


class Ordering:
    """Chooses the steps from which variables occur in which equations."""

    def __init__(self, system: System, known: Collection[int]) -> None:
        self.system = system
        self.unknown = dict.fromkeys(leaf for leaf in system.owner if leaf not in known)
        self._stuck: set[str] = set()

    def needs(self, states: Iterable[int]) -> set[int]:
        """The unknowns in the rates of these states."""
        return {leaf for s in states for leaf in self.system.uses[s] if leaf in self.unknown}

    def pending(self, agent: str) -> list[int]:
        """The agent's known states whose equations still contain an unknown."""
        return [s for s in self.system.states[agent] if s not in self.unknown and self.needs([s])]

    def steps(self) -> Iterator[CompletionStep]:
        """The steps in order. Each must be carried out before the next is asked for."""
        while before := len(self.unknown):
            for source in (self._solvable, self._closed, self.when_stuck):
                for step in source():
                    yield step
                    self._learn(step.found)
                if len(self.unknown) < before:
                    break

    def _learn(self, leaves: Sequence[int]) -> None:
        for leaf in leaves:
            del self.unknown[leaf]
            for affected in (leaf, *self.system.users[leaf]):
                self._stuck.discard(self.system.owner[affected][0].name)

    def _solvable(self) -> Iterator[CompletionStep]:
        for agent in self.system.states:
            if agent not in self._stuck:
                self._stuck.add(agent)
                if step := self._block(agent):
                    yield step

    def _block(self, agent: str) -> Solve | None:
        system, needs = self.system, {s: self.needs([s]) for s in self.pending(agent)}
        sizes = sorted({*range(1, _MAX_JOINT_EQUATIONS + 1), len(needs)} - {0})
        for chosen in (subset for size in sizes for subset in combinations(needs.values(), size)):
            unknowns = set[int]().union(*chosen)
            is_last = len(chosen) == len(needs) and not any(v in system.rates for v in unknowns)
            if (len(unknowns) <= len(chosen) or is_last) and all(
                system.owner[leaf][0].name == agent for leaf in unknowns
            ):
                states = [state for state, own in needs.items() if own <= unknowns]
                found = sorted(unknowns, key=lambda leaf: system.owner[leaf][1])
                step = Solve(found, [system.equation(state) for state in states], states=states)
                if self.is_solvable(step):
                    return step
        return None

    def _closed(self) -> Iterator[CompletionStep]:
        """The states whose rates contain no other unknowns, by strongly connected component."""
        closed = {leaf: self.needs([leaf]) for leaf in self.unknown if leaf in self.system.rates}
        lost = [leaf for leaf in self.unknown if leaf not in closed]
        while lost:
            lost += (s for s in self.system.users[lost.pop()] if closed.pop(s, None) is not None)
        index = {state: k for k, state in enumerate(closed)}
        edges = [(index[s], index[other]) for s, needs in closed.items() for other in {s, *needs}]
        if not edges:
            return
        graph = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))))
        labels = connected_components(graph, connection="strong")[1].tolist()
        loops: dict[int, list[int]] = {label: [] for label in labels}
        earlier: dict[int, set[int]] = {label: set() for label in labels}
        for state, label in zip(closed, labels, strict=True):
            loops[label].append(state)
            earlier[label] |= {labels[index[other]] for other in closed[state]} - {label}
        for label in TopologicalSorter(earlier).static_order():
            yield Integrate(loops[label])

    def is_solvable(self, step: Solve) -> bool:
        return True

    def when_stuck(self) -> Iterator[CompletionStep]:
        leaf = next(v for v in reversed(self.unknown) if v not in self.system.rates)
        is_affine = self.system.owner[leaf][0].kind.type.is_affine
        yield SetConstant([leaf], 0.0 if is_affine else float(self.system.nominal([leaf])[0]))
