"""The program for agents that agree, and what their graph allows."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ccm_core.internal import DesignData, encode_exact
from ccm_model.internal import DOWN, UP, Bounds, Network, round_decimal
from ccm_proof.internal import Claim, laplacians_of
from ccm_synthesis._sampled import certifying
from ccm_synthesis._sampled.program import SampledProgram

_ROOM = 1e-6  # around the eigenvalues, so that the bounds on them can be proved


@lru_cache(maxsize=4)
def spectrum_of(network: Network) -> Bounds:
    """Bounds on 1, and on the eigenvalues of the normalised Laplacian's modes of disagreement."""
    values = np.hstack([1.0, *map(np.linalg.eigvalsh, laplacians_of(network))])
    low, high = values.min() - min(_ROOM, values.min() / 2), values.max() + _ROOM
    return round_decimal(Fraction(low), DOWN, 3), round_decimal(Fraction(high), UP, 3)


class ConsensusProgram(SampledProgram):
    def _claims(self, margin: Fraction) -> list[Claim]:
        spectrum = spectrum_of(self.plants.layout.network)
        return [replace(claim, spectrum=spectrum) for claim in super()._claims(margin)]

    def completed(self, content: DesignData) -> DesignData:
        low, high = map(encode_exact, spectrum_of(self.plants.layout.network))
        bounds = {"least eigenvalue": low, "greatest eigenvalue": high}
        return certifying.with_proof(content, bounds=bounds)
