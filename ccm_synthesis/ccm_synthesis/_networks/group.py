"""The program for groups that share a constant metric."""

from collections.abc import Iterator
from itertools import accumulate, product

import numpy as np

from ccm_core.internal import DesignData
from ccm_proof.internal import (
    Claim,
    Obligation,
    Part,
    PlacedTables,
    SharedMetric,
    groups_of,
    joint_metric,
    poly,
    teams_of,
)
from ccm_synthesis._sampled import certifying
from ccm_synthesis._sampled.allowed_terms import AllowedTerms
from ccm_synthesis._sampled.ansatz import rounded
from ccm_synthesis._sampled.program import SampledProgram

_ROOM = 1.004  # the factor by which the bounds on W are eased, so that they can be proved


class _FreeFeedback(SharedMetric):
    def feedback(self, placed: PlacedTables, w: poly.Matrix) -> poly.Matrix:
        inputs = sum(len(self._plants.of_law[law].inputs) for law in placed.laws)
        positions = [*product(range(inputs), range(placed.rows[-1]))]
        return self._values.matrix(f"scaled gain {placed.laws[0]}", positions)


class GroupProgram(SampledProgram):
    def _posed(self, claim: Claim) -> SharedMetric:
        return _FreeFeedback(self.plants, self.scaling, self.ansatz, claim)

    def _free_gain(self, law: int, allowed: AllowedTerms) -> None:
        """No law has a gain of its own: the group's is one unknown."""

    def _gain_bounds(self) -> Iterator[Obligation]:
        posed = self._posed(self.claim)
        for team in teams_of(self.plants.layout):
            placed = PlacedTables(self.plants.layout, self.scaling, self.ansatz, team.laws)
            w = posed.metric(placed)
            yield self._gain_bound(placed, w, posed.feedback(placed, w))

    def with_gains(self, content: DesignData) -> DesignData:
        """Add K = Y W^-1 by blocks, and bounds that hold for the whole of each group's W."""
        layout, x = self.plants.layout, self.exchange.x
        solved = self.ansatz.matrices(x).items()
        matrices = {name: entries for name, entries in solved if name.startswith("cross")}
        part, bounds = Part(certifying.with_proof(content, matrices=matrices), layout.network), {}
        for names in {layout.law_of[own[0]]: own for own in groups_of(layout.network)}.values():
            laws, w = [layout.law_of[name] for name in names], joint_metric(part, names)
            least, most = np.linalg.eigvalsh(w)[[0, -1]]
            for law in laws:
                bounds[f"lower {law}"] = float(rounded(least / _ROOM))
                bounds[f"upper {law}"] = float(rounded(most * _ROOM))
            if self.ansatz.constants.get(name := f"scaled gain {laws[0]}"):
                gain = np.linalg.solve(w, self.ansatz.array(name, x).T).T
                plants = [self.plants.of_law[law] for law in laws]
                rows = np.split(gain, [*accumulate(len(plant.inputs) for plant in plants)])
                for listener, own in zip(laws, rows, strict=False):
                    blocks = np.split(own, [*accumulate(len(plant.states) for plant in plants)], 1)
                    for heard, block in zip(laws, blocks, strict=False):
                        matrices[f"gain {listener},{heard}"] = certifying.listed(block)
        content = certifying.with_proof(content, matrices=matrices, bounds=bounds)
        return certifying.with_constant_gains(content, self.plants)
