"""Telling the user of a reference whose quaternion is no rotation."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy

from ccm_model.internal import AgentType, Indexing, Network, symbol
from ccm_planning._common.types import References

_TOLERANCE = 0.01  # of a quaternion's length, from 1


@lru_cache(maxsize=64)
def _quaternions(own: AgentType) -> list[slice]:
    """Runs of four states whose rates depend on each other and preserve their norm."""
    found, states = [], [symbol(0, name) for name in own.states]
    for part in (slice(k, k + 4) for k in range(len(states) - 3)):
        pairs = list(zip(states[part], own.rates[part], strict=True))
        is_turning = all(rate.has(q) != (q == v) for v, rate in pairs for q in states[part])
        if is_turning and sympy.expand(sum(v * rate for v, rate in pairs)) == 0:
            found.append(part)
    return found


def quaternion_notes(network: Network, plan: References) -> Iterator[str]:
    """A note for the first agent whose quaternion does not have length 1."""
    if not any(map(_quaternions, network.types)):
        return
    start, parts = plan.at(0.0)[0], Indexing(network).states
    for name, agent in network.agents.items():
        for part in _quaternions(agent.kind.type):
            if abs((length := np.linalg.norm(start[parts[name]][part])) - 1) > _TOLERANCE:
                yield (
                    f"the reference of {name} has a quaternion "
                    f"({', '.join(agent.kind.type.states[part])}) of length {length:.3g}, not 1, "
                    "which no real attitude can reach. Give it in the reference too, or use angles"
                )
                return
