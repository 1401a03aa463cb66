"""Reducing a fleet by symmetry, so that one agent is planned for all that are equivalent to it."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import Agent, Indexing, Network
from ccm_planning._io.rows import rows_of


class ReducedFleet:
    """Agents are equivalent if they have the same reference, and so do their neighbours."""

    def __init__(self, whole: Network) -> None:
        firsts: dict[Hashable, str] = {}
        agents = whole.agents
        self._twin = {name: firsts.setdefault(_given(whole, a), name) for name, a in agents.items()}
        self.representative: dict[str, str] = {}
        for name, agent in agents.items():
            heard = Counter(self._twin[other] for other in _coupled(agent))
            key = self._twin[name], frozenset(heard.items())
            self.representative[name] = firsts.setdefault(key, name)
        kept = {
            name: replace(agent, neighbours=tuple(self.representative[n] for n in _coupled(agent)))
            for name, agent in agents.items()
            if self.representative[name] == name
        }
        self.network = replace(whole, agents=kept)
        self._is_whole = len(kept) == len(agents)

    def is_exact(self, rows: Array) -> bool:
        """Whether samples of the reduced fleet's reference are those of the whole fleet's.

        They are if agents that are given the same reference move alike, whoever is next to them.
        """
        parts = Indexing(self.network).states
        return self._is_whole or all(
            np.allclose(rows[:, part], rows[:, parts[self._twin[name]]], rtol=1e-9, atol=1e-12)
            for name, part in parts.items()
        )


def _given(network: Network, agent: Agent) -> Hashable:
    """A key that is equal for agents that are given the same reference.

    The initial value of a state that is worked out can choose between solutions. The kind, the rows
    and the offset settle the time scaling, so the reduced fleet is slowed as the whole one is.
    """
    reference = agent.reference
    starts = zip(agent.kind.type.states, agent.initial, strict=True)
    is_completed = reference.states or reference.file
    rows = rows_of(network, agent) if reference.file else None
    return (
        agent if any(own.link_parameters for own in network.types) else agent.kind,
        (rows, reference.tolerance, reference.laps, reference.offset),
        *(frozenset(p.items()) for p in (reference.initial, reference.inputs, reference.states)),
        tuple(v for state, v in starts if is_completed and state not in reference.states),
    )


def _coupled(agent: Agent) -> tuple[str, ...]:
    return agent.neighbours if agent.kind.type.sums or agent.kind.relative_region else ()
