"""The network's equations on a tape, and what is known so far of each variable over time."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import sympy

from ccm_core import InputError
from ccm_core.internal import Array, Range
from ccm_model.internal import TIME, Agent, Function, Network, Tape, symbol
from ccm_planning._common.structure import ranges_of
from ccm_planning._complete.dae.grid import Grid

_AGREEMENT = 1e-5  # relative difference up to which a formula's derivative replaces the spline's


class System:
    """The dynamics on a tape, whose leaves are the states, inputs and their time derivatives."""

    def __init__(self, network: Network) -> None:
        self.network, self.tape = network, Tape()
        self.time = self.tape.leaf()
        self.owner: dict[int, tuple[Agent, str]] = {}
        self.states: dict[str, list[int]] = {}
        self.rates: dict[int, int] = {}
        self.antiderivative: dict[int, int] = {}
        self._leaves: dict[tuple[Agent, str], int] = {}
        self._ranges: dict[int, Range] = {}
        self._dots: dict[int, int] = {}
        self._formulas = {TIME: self.time}
        for agent in network.agents.values():
            for name, bounds in ranges_of(agent.kind).items():
                self._leaves[agent, name] = leaf = self.tape.leaf()
                self.owner[leaf], self._ranges[leaf] = (agent, name), bounds
            self.states[agent.name] = [self.leaf(agent, name) for name in agent.kind.type.states]
        for agent in network.agents.values():
            self.rates |= zip(self.states[agent.name], self._rates_of(agent), strict=True)
        self.uses = {state: self.tape.leaves(rate) for state, rate in self.rates.items()}
        self.users: dict[int, list[int]] = {leaf: [] for leaf in self.owner}
        for state, used in self.uses.items():
            for leaf in used:
                self.users[leaf].append(state)

    def _nodes(self, agent: Agent, slot: int, listener: Agent) -> dict[sympy.Expr, int]:
        own, tape = agent.kind.type, self.tape
        nodes = {name: self.leaf(agent, name) for name in own.states + own.inputs}
        nodes |= {n: tape.number(float(v)) for n, v in listener.parameters_of(agent).items()}
        nodes |= dict.fromkeys(own.disturbances, tape.zero)
        return {symbol(slot, name): node for name, node in nodes.items()}

    def _rates_of(self, agent: Agent) -> list[int]:
        tape, own, agents = self.tape, self._nodes(agent, 0, agent), self.network.agents
        for total, summand in agent.kind.type.sums.items():
            others = (self._nodes(agents[name], 1, agent) for name in agent.neighbours)
            terms = [tape.read(summand, own | other) for other in others]
            own[total] = reduce(tape.add, terms, tape.zero)
        return [tape.read(rate, own) for rate in agent.kind.type.rates]

    def leaf(self, agent: Agent, name: str) -> int:
        return self._leaves[agent, name]

    def formula(self, expression: sympy.Expr) -> int:
        return self.tape.read(expression, self._formulas)

    def dot(self, leaf: int) -> int:
        """The leaf that is this leaf's time derivative."""
        if leaf not in self._dots:
            self._dots[leaf] = derivative = self.tape.leaf()
            self.antiderivative[derivative] = leaf
        return self._dots[leaf]

    def root(self, leaf: int) -> int:
        """The state or input of which it is a derivative, or itself."""
        return self.root(self.antiderivative[leaf]) if leaf in self.antiderivative else leaf

    def equation(self, state: int) -> int:
        """The residual f(x, u) - x' of a known state, which must be zero."""
        return self.tape.subtract(self.rates[state], self.dot(state))

    def ranges(self, leaves: Iterable[int]) -> Array:
        """A row of lower bounds and a row of upper bounds."""
        return np.array([self._ranges.get(v, (-np.inf, np.inf)) for v in leaves]).reshape(-1, 2).T

    def nominal(self, leaves: Sequence[int]) -> Array:
        """Nominal values: the first within the range of zero, the initial state and mid-range."""
        values = []
        for leaf, (low, high) in zip(leaves, self.ranges(leaves).T, strict=True):
            choices = 0.0, self.start(leaf), (low + high) / 2
            values.append(next(value for value in choices if low <= value <= high))
        return np.array(values)

    def start(self, leaf: int) -> float:
        """The initial value of the robot itself, not of its reference."""
        agent, name = self.owner[self.root(leaf)]
        return dict(zip(agent.kind.type.states, agent.initial, strict=True)).get(name, 0.0)

    def is_angle(self, leaf: int, series: "Series") -> bool:
        """Whether adding 2 pi to the variable changes no rate."""
        rates = [self.rates[state] for state in self.users.get(leaf, ())]
        leaves = sorted(self.tape.leaves(*rates))
        if leaf not in leaves:
            return False
        values = np.repeat(series.generic_points(leaves, 4), 2, axis=1)
        values[leaves.index(leaf), ::2] += 2 * np.pi
        found = Function(self.tape, rates, leaves)(values, 8)
        is_same = np.isclose(found[:, ::2], found[:, 1::2], rtol=1e-9, atol=0, equal_nan=True)
        return bool(is_same.all() and np.isfinite(found).any())

    def refusal(self, leaf: int, problem: str) -> InputError:
        """An error about a variable. The text may use the placeholders {agent} and {name}."""
        agent, name = self.owner[self.root(leaf)]
        words = problem.format(agent=agent.name, name=name)
        return InputError(f"{agent.reference.file or agent.reference.place}: {words}")

    def no_solution(self, leaf: int, when: str) -> InputError:
        problem = "the dynamics of {agent} cannot follow the reference: no {name} fits it "
        return self.refusal(leaf, problem + when)


class Series:
    """The variables' values on the grid. A derivative is exact where a formula gives it."""

    def __init__(
        self, system: System, grid: Grid, given: Mapping[int, Array], formulas: Mapping[int, int]
    ) -> None:
        self.system, self.grid = system, grid
        self.values, self.formulas = dict(given), dict(formulas)
        self._slopes: dict[int, Array] = {}
        self._evaluated: dict[int, Array] = {}

    def __getitem__(self, leaf: int) -> Array:
        if leaf not in self.values:
            self.values[leaf] = self._derivative(self.system.antiderivative[leaf], leaf)
        return self.values[leaf]

    def table(self, leaves: Sequence[int]) -> Array:
        return np.array([self[leaf] for leaf in leaves]).reshape(-1, self.grid.count)

    def of(self, nodes: Sequence[int]) -> Array:
        leaves = sorted(self.system.tape.leaves(*nodes))
        return Function(self.system.tape, nodes, leaves)([self[v] for v in leaves], self.grid.count)

    def slope(self, leaf: int) -> Array:
        """The derivative of the spline through the variable's values."""
        key = self.formulas.get(leaf, leaf)
        if key not in self._slopes:
            if not (is_finite := np.isfinite(self[leaf])).all():
                time = self.grid.times[is_finite.argmin()]
                raise self.system.no_solution(leaf, f"at t = {time:.4g} s")
            self._slopes[key] = self.grid.slope(self[leaf])
        return self._slopes[key]

    def _derivative(self, leaf: int, derivative: int) -> Array:
        slope, tape, time = self.slope(leaf), self.system.tape, self.system.time
        if leaf not in self.formulas:
            return slope
        ((formula,),) = tape.jacobian([self.formulas[leaf]], [time])
        if formula not in self._evaluated:
            function = Function(tape, [formula], [time])
            self._evaluated[formula] = function([self.grid.times], self.grid.count)[0]
        exact = self._evaluated[formula]
        allowed = _AGREEMENT * np.abs(slope).max() + 1e-9 * (1 + np.abs(self[leaf]).max())
        if not np.abs(exact - slope).max() <= allowed:  # a corner, or no value somewhere
            return slope
        self.formulas[derivative] = formula
        return exact

    def generic_points(self, leaves: Sequence[int], count: int) -> Array:
        """Generic points: random ones near the first known values, or else within the ranges."""
        points = np.random.default_rng(0).uniform(-1, 1, (len(leaves), count))
        ranges = self.system.ranges(leaves).T
        for row, leaf, (low, high) in zip(points, leaves, ranges, strict=True):
            if self.system.root(leaf) in self.values:
                row[:] = self[leaf][0] + 0.1 * row * min(1.0, high - low)
            else:
                row[:] = (low + high + 0.8 * row * (high - low)) / 2 if low > -np.inf else row
        return points
