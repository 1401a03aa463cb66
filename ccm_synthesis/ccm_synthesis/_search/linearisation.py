"""One agent's dynamics and Jacobians in floating point, with its neighbours' states given."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Agent, AgentType, Point, Vector, evaluate_matrix, symbol

MOST_NEIGHBOURS = 64


@lru_cache(maxsize=256)
def _derived(agent_type: AgentType, count: int) -> tuple[Vector, list[Vector], list[list[Vector]]]:
    coupling = agent_type.coupling(tuple(range(1, count + 1)))
    drift = tuple(own + rest for own, rest in zip(agent_type.own_drift, coupling, strict=True))
    states = [symbol(0, name) for name in agent_type.states]
    jacobians = [
        [tuple(entry.diff(state) for entry in field) for state in states]
        for field in (drift, *agent_type.input_columns)
    ]
    return drift, jacobians[0], jacobians[1:]


class Linearisation:
    """`agents` is the agent, then its neighbours. States have shape (samples, n) for each."""

    def __init__(self, agents: Sequence[Agent]) -> None:
        self.agents, self._type = agents, agents[0].kind.type
        self._drift, self._jacobian, self._input_jacobians = _derived(self._type, len(agents) - 1)
        self._parameters = {
            symbol(slot, name): float(value)
            for slot, agent in enumerate(agents)
            for name, value in agent.kind.parameters.items()
        }

    def _point(self, states: Sequence[Array]) -> Point:
        return self._parameters | {
            symbol(slot, name): values[:, index]
            for slot, (agent, values) in enumerate(zip(self.agents, states, strict=True))
            for index, name in enumerate(agent.kind.type.states)
        }

    def at(
        self, states: Sequence[Array], inputs: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """x', its derivative A with respect to the agent's own state, and B."""
        point, shape = self._point(states), states[0].shape
        rate = evaluate_matrix([self._drift], point, shape)[..., 0]
        a = evaluate_matrix(self._jacobian, point, shape)
        b = evaluate_matrix(self._type.input_columns, point, shape)
        for index, jacobian in enumerate(self._input_jacobians if inputs is not None else ()):
            assert inputs is not None
            rate += b[..., index] * inputs[:, index, None]
            a += evaluate_matrix(jacobian, point, shape) * inputs[:, index, None, None]
        return rate, a, b


def search_box(agent: Agent, angles: Sequence[int] = ()) -> tuple[Array, Array]:
    """The region, with each unbounded state given a range about the agent's start."""
    ends = []
    for index, (bounds, start) in enumerate(zip(agent.kind.region, agent.initial, strict=True)):
        reach = np.pi if index in angles else max(1.0, 1.5 * abs(start))
        ends.append(tuple(map(float, bounds or (-reach, reach))))
    low, high = np.array(ends).T
    return low, high
