"""Whether the proof covers a run: checks of its design, start and reference, made beforehand."""

import hashlib
from collections.abc import Iterator

import numpy as np

from ccm_core import Design, InputError
from ccm_core.internal import Array, DesignData
from ccm_model.internal import Network
from ccm_planning.internal import Extent, References, extent_of
from ccm_synthesis import Verdict, verify
from ccm_synthesis.internal import ReferenceGuarantees, excursions, worst_first

_MAX_WARNINGS = 8  # the worst excursions that are listed
_CACHE_SIZE = 256  # verdicts; the cache is emptied when it is full
_VERDICTS: dict[bytes, Verdict] = {}


def verdict_of(content: DesignData) -> Verdict:
    """Whether `verify` accepts a design, found once for each design."""
    digest = hashlib.sha256(content.to_text().encode()).digest()
    if digest not in _VERDICTS:
        if len(_VERDICTS) >= _CACHE_SIZE:
            _VERDICTS.clear()
        try:
            _VERDICTS[digest] = verify(Design(content))
        except InputError as error:  # the proof is malformed, though the feedback can run
            _VERDICTS[digest] = Verdict(False, float(content.rate), problem=str(error))
    return _VERDICTS[digest]


class Coverage:
    """Compares the bounds that a design guarantees with what one run needs."""

    def __init__(self, content: DesignData, network: Network) -> None:
        self._content, self._network = content, network
        self._guarantees = ReferenceGuarantees(content, network)
        self.tubes = self._guarantees.tubes() if network.has_disturbances else {}

    def energy_bound(self, times: Array, initial_energy: float, is_disturbed: bool) -> Array:
        if is_disturbed:
            return self._guarantees.disturbed_energy(times, initial_energy)
        return np.asarray(initial_energy * np.exp(-2 * float(self._content.rate) * times))

    def warnings(
        self, references: References, duration: float, start: Array, initial_energy: float
    ) -> list[str]:
        """The worst excursions from the region and the limits, and then the initial energy."""
        extent = extent_of(self._network, references, duration)
        found = [*self._starts_outside(extent, start), *excursions(extent)]
        lines = list(worst_first([*found, *self._guarantees.misfits(extent)], _MAX_WARNINGS))
        if self._guarantees.covers_limits:
            limit, setter = self._guarantees.energy_limit(extent)
            if initial_energy > limit:
                lines.append(
                    f"the initial energy, {initial_energy:.3g}, is above {limit:.3g}, the largest "
                    "for which no input saturates and no geodesic leaves the region along "
                    f"this reference ({setter} sets it)"
                )
        return lines

    @staticmethod
    def _starts_outside(extent: Extent, start: Array) -> Iterator[tuple[float, str]]:
        states = ((n, m) for n, own in extent.margins.items() for m in own if not m.is_input)
        for (name, margin), value in zip(states, start.tolist(), strict=True):
            low, high = margin.bounds
            if not low <= value <= high:
                yield (
                    max(low - value, value - high) / (high - low),
                    f"{name} starts outside the proved region: "
                    f"{margin.name} = {value:g} is not in [{low:g}, {high:g}]",
                )
