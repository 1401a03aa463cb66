"""The references that follow from the fleet's true states: under `consensus` and `manual`."""

import numpy as np

from ccm_core.internal import FOLLOW, Array
from ccm_model.internal import Indexing, Network


class OwnReferences:
    """`Guidance.agreed` for a whole fleet at once. A robot that heeds nobody is its own."""

    def __init__(self, network: Network) -> None:
        parts, terms = Indexing(network).states, list[tuple[int, int, float, float]]()
        for name, agent in network.agents.items():
            if (guidance := agent.reference.guidance) is None or guidance.role == FOLLOW:
                continue
            heard = list(zip(agent.neighbours, guidance.offsets, strict=False))
            for other, offsets in heard or [(name, (0.0,) * len(agent.initial))]:
                firsts, weight = (parts[name].start, parts[other].start), 1 / max(len(heard), 1)
                terms += [(firsts[0] + k, firsts[1] + k, weight, o) for k, o in enumerate(offsets)]
        own, theirs, self._weights, self._offsets = np.reshape(terms, (-1, 4)).T
        self._own, self._theirs = own.astype(int), theirs.astype(int)

    def write(self, states: Array, references: Array) -> None:
        if len(self._own):
            terms = self._weights * (states[self._theirs] + self._offsets)
            references[self._own] = np.bincount(self._own, terms)[self._own]
