"""A reason why no metric exists: an equilibrium with a slow mode that the input cannot reach.

A point that floating point finds is rounded to simple numbers. It counts only if ccm_proof accepts
it as a witness.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import Kind, Network
from ccm_proof.internal import Witness, slow_decay
from ccm_synthesis._diagnosis.equilibrium import EquilibriumProblem
from ccm_synthesis._monitor import SearchMonitor
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._timing.linearisation import search_box

_STARTS = 6  # starting points of the search, for each agent
_MAX_NODES = 24  # distinct agents that are searched
_MAX_NEIGHBOURS = 64  # an agent with more is left out
_MAX_NAMED = 3  # agents whose states a message gives
_TOLERANCES = (1e-3, 1e-6, 1e-9, 1e-13)  # of half a range; a double root is found only roughly


@dataclass(frozen=True)
class Obstruction:
    """An equilibrium with an uncontrollable mode that decays more slowly than the rate."""

    agent: str
    states: dict[str, dict[str, float]]
    """The agent's, then those of its neighbours and of any others that the witness needs."""
    inputs: dict[str, float]
    mode: list[str]
    """The states that make up the mode."""
    decay: float
    is_within_limits: bool
    """If not, it rules out only what ccm's inequality, which ignores input limits, can find."""

    @property
    def witness(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("agent", "states", "inputs", "decay")}

    def __str__(self) -> str:
        (_, point), *others = (
            (agent, ", ".join(f"{name} = {value:.4g}" for name, value in state.items()))
            for agent, state in islice(self.states.items(), _MAX_NAMED)
        )
        point += f" (with {'; '.join(f'{n} at {own}' for n, own in others)})" * bool(others)
        trend = "decays at only" if self.decay > 0 else "grows at"
        fate = f"{trend} {abs(self.decay):.4g}" if self.decay else "does not decay"
        rests = "can rest" if self.is_within_limits else "could rest, with no limits on its inputs,"
        return (
            f"{self.agent} {rests} at {point}, and there a mode in {', '.join(self.mode)} is "
            f"uncontrollable: it is out of the input's reach and {fate}"
        )


def find_obstruction(
    hierarchy: Hierarchy, rate: Fraction, monitor: SearchMonitor
) -> Obstruction | None:
    agents = hierarchy.network.agents
    names = [
        name
        for name in islice(hierarchy.coarse.nodes.values(), _MAX_NODES)
        if len(agents[name].neighbours) <= _MAX_NEIGHBOURS and not agents[name].kind.gear
    ]
    cases = [(name, True) for name in names]
    cases += [(name, False) for name in names if any(agents[name].kind.input_limits)]
    with np.errstate(all="ignore"):
        for name, within_limits in cases:
            finder = _ObstructionFinder(hierarchy, name, rate, within_limits, monitor)
            if found := finder.obstruction():
                return found
    return None


def _simplest(value: float, tolerance: float) -> Fraction:
    scale = Fraction(10) ** math.floor(math.log10(max(abs(value), tolerance)))
    guesses = ((Fraction(value) / scale).limit_denominator(10**k) * scale for k in range(18))
    near = (guess for guess in (Fraction(0), *guesses) if abs(guess - value) <= tolerance)
    return next(near, Fraction(value))


def _offsets(listener: Kind, sign: int) -> dict[str, Fraction]:
    pairs = zip(listener.type.states, listener.relative_region, strict=False)
    return {state: sign * sum(bounds, Fraction(0)) / 2 for state, bounds in pairs if bounds}


def _completed(network: Network, known: dict[str, list[sympy.Expr]]) -> dict[str, list[sympy.Expr]]:
    """Add the agents that relative regions tie, each in the middle of its range from one before."""
    agents, ties = network.agents, defaultdict[str, list[tuple[str, dict[str, Fraction]]]](list)
    for name, agent in agents.items():
        for other in agent.neighbours if any(agent.kind.relative_region) else ():
            ties[name].append((other, _offsets(agent.kind, 1)))
            ties[other].append((name, _offsets(agent.kind, -1)))

    def nearest(kind: Kind, wanted: Mapping[str, sympy.Expr]) -> list[sympy.Expr]:
        values = (wanted.get(state, sympy.S.Zero) for state in kind.type.states)
        pairs = zip(values, kind.region, strict=True)
        return [
            min(max(x, sympy.Rational(r[0])), sympy.Rational(r[1])) if r else x for x, r in pairs
        ]

    states, queue = dict(known), deque(known)
    while queue or (lone := next((name for name in ties if name not in states), "")):
        name = queue.popleft() if queue else lone
        own = states.setdefault(name, nearest(agents[name].kind, {}))
        values = dict(zip(agents[name].kind.type.states, own, strict=True))
        for other, offsets in (tie for tie in ties.get(name, ()) if tie[0] not in states):
            wanted = {x: value + sympy.Rational(offsets.get(x, 0)) for x, value in values.items()}
            states[other] = nearest(agents[other].kind, wanted)
            queue.append(other)
    return states


class _ObstructionFinder:
    """Finds one agent's obstruction in floating point, and confirms it exactly."""

    def __init__(
        self, hierarchy: Hierarchy, name: str, rate: Fraction, limited: bool, monitor: SearchMonitor
    ) -> None:
        self._network, self._rate, self._monitor = hierarchy.network, rate, monitor
        everyone = hierarchy.network.agents
        heard = everyone[name].neighbours if everyone[name].kind.type.sums else ()
        self._agents, self._within_limits = [everyone[n] for n in (name, *heard)], limited
        charts = [hierarchy.charts[agent.kind] for agent in self._agents]
        boxes = [search_box(a, list(c.angles)) for a, c in zip(self._agents, charts, strict=True)]
        self._is_angle = [state in chart.angles for chart in charts for state in range(chart.size)]
        self._bounds = [bounds for chart in charts for bounds in chart.kind.region]
        units = hierarchy.natural_units.at(float(rate))[charts[0]]
        self._problem = EquilibriumProblem(self._agents, boxes, units, float(rate), limited)

    def obstruction(self) -> Obstruction | None:
        for seed in range(_STARTS):
            self._monitor.poll()
            z = self._problem.solved(self._problem.start(seed))
            if z is not None and (found := self._exact(z) or self._exact(self._pinned(z))):
                return found
        return None

    def _pinned(self, z: Array) -> Array:
        """Move along the solutions, until each state that is free to move is a simple number."""
        problem, fixed = self._problem, list[int]()
        for k, (middle, half) in enumerate(zip(problem.middle, problem.half, strict=True)):
            near = (float(_simplest(middle + half * z[k], step * half)) for step in (0.1, 0.003))
            for value in dict.fromkeys((0.0, *near)):
                self._monitor.poll()
                start = z.copy()
                start[k] = (value - middle) / half
                if abs(start[k]) <= 1 and (moved := problem.solved(start, [*fixed, k])) is not None:
                    z, fixed = moved, [*fixed, k]
                    break
        return z

    def _rounded(self, z: Array, tolerance: float) -> Iterator[sympy.Expr]:
        problem = self._problem
        for k, (middle, half) in enumerate(zip(problem.middle, problem.half, strict=True)):
            value, near = middle + half * z[k], tolerance * half
            twelfths = round(value * 12 / math.pi) if self._is_angle[k] else 0
            if twelfths and abs(twelfths * math.pi / 12 - value) <= near:
                yield twelfths * sympy.pi / 12
                continue
            ends = (end for end in self._bounds[k] or () if abs(end - value) <= near)
            exact = min((_simplest(value, near), *ends), key=lambda guess: guess.denominator)
            yield sympy.Rational(exact)

    def _exact(self, z: Array) -> Obstruction | None:
        guesses = (_simplest(u, 1e-3 * abs(u) + 1e-300) for u in self._problem.inputs(z))
        inputs = [sympy.Rational(guess) for guess in guesses]
        for point in dict.fromkeys(tuple(self._rounded(z, t)) for t in _TOLERANCES):
            self._monitor.poll()
            values = iter(point)
            own = {agent.name: list(islice(values, len(agent.initial))) for agent in self._agents}
            witness = Witness(self._agents[0].name, _completed(self._network, own), inputs)
            if found := slow_decay(self._network, witness, self._rate, self._within_limits):
                return self._described(z, witness, *found)
        return None

    def _described(
        self, z: Array, witness: Witness, decay: float, inputs: list[float]
    ) -> Obstruction:
        own, weights = self._agents[0].kind.type, np.abs(self._problem.mode(z)[1])
        mode = [own.states[k] for k in np.flatnonzero(weights > 0.02 * weights.max())]
        states = {
            name: dict(zip(self._network.agents[name].kind.type.states, map(float, x), strict=True))
            for name, x in witness.states.items()
        }
        decay = round(decay / float(self._rate), 5) * float(self._rate)
        held = dict(zip(own.inputs, inputs, strict=True))
        return Obstruction(witness.agent, states, held, mode, decay, self._within_limits)
