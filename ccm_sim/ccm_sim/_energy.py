"""The geodesic energy of a fleet's true states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccm_core.internal import Array, Share
from ccm_node_controller.internal import ENERGY, FeedbackGroup


class Energies:
    """Each agent's geodesic energy, in the gear that its reference calls for."""

    def __init__(self, shares: Sequence[Share]) -> None:
        alone = [replace(share, neighbours={}, relayed={}) for share in shares]
        self._laws, self._forward = [share.law for share in shares], FeedbackGroup(alone)
        self._reverse = None
        if any(law.reverse for law in self._laws):
            self._reverse = FeedbackGroup([replace(s, law=s.law.reverse or s.law) for s in alone])

    def at(self, states: Array, references: Array) -> Array:
        energies = self._of(self._forward, states, references)
        if self._reverse:
            parts = zip(self._laws, self._forward.state_slices.values(), strict=True)
            if any(reverses := [law.reverses(references[part]) for law, part in parts]):
                return np.where(reverses, self._of(self._reverse, states, references), energies)
        return energies

    @staticmethod
    def _of(group: FeedbackGroup, states: Array, references: Array) -> Array:
        group.states[:], group.references[:] = states, references
        group.step()
        return group.field(ENERGY)
