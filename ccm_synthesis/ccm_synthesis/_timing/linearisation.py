"""One agent's dynamics and Jacobians in floating point, with its neighbours' states given."""

from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Agent, Point, Vector, evaluate_matrix, symbol
from ccm_proof.internal import derivatives, whole_drift


class Linearisation:
    """`agents` is the agent, then its neighbours. States have shape (samples, n) for each.

    The agent's `inputs` are zero unless they are given.
    """

    def __init__(
        self, agents: Sequence[Agent], states: Sequence[Array], inputs: Array | None = None
    ) -> None:
        self._types, self._shape = [agent.kind.type for agent in agents], states[0].shape
        point: dict[object, float | Array] = {}
        for slot, (agent, values) in enumerate(zip(agents, states, strict=True)):
            point |= {symbol(slot, n): float(v) for n, v in agents[0].parameters_of(agent).items()}
            point |= {symbol(slot, n): values[:, k] for k, n in enumerate(agent.kind.type.states)}
        own = agents[0].kind.type
        point |= {symbol(0, name): 0.0 for name in own.inputs + own.disturbances}
        if inputs is not None:
            point |= {symbol(0, name): inputs[:, k] for k, name in enumerate(own.inputs)}
        self._point: Point = point

    def columns(self, fields: Sequence[Vector]) -> Array:
        return evaluate_matrix(fields, self._point, self._shape)

    def jacobian(self, field: Vector, slot: int = 0) -> Array:
        return self.columns(derivatives(field, slot, self._types[slot].states))

    def under(self, inputs: Array) -> tuple[Array, Array, Array]:
        """x', its derivative A with respect to the agent's own state, and B."""
        own, *others = self._types
        drift, fields = whole_drift(own, len(others)), own.input_columns
        a, b = self.jacobian(drift), self.columns(fields)
        for index, field in enumerate(fields):
            a += self.jacobian(field) * inputs[:, index, None, None]
        return self.columns([drift])[..., 0] + (b @ inputs[..., None])[..., 0], a, b


def search_box(agent: Agent, angles: Sequence[int] = ()) -> tuple[Array, Array]:
    """The region, with each unbounded state given a range about the agent's start."""
    ends = []
    for index, (bounds, start) in enumerate(zip(agent.kind.region, agent.initial, strict=True)):
        reach = np.pi if index in angles else max(1.0, 1.5 * abs(start))
        ends.append(tuple(map(float, bounds or (-reach, reach))))
    low, high = np.array(ends).T
    return low, high
