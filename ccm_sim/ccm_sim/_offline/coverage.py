"""Whether the proof covers a run: checks of its start and its reference, made beforehand."""

from collections.abc import Iterator

import numpy as np

from ccm_core.internal import Array, DesignData
from ccm_model.internal import Network
from ccm_planning.internal import Extent, References, extent_of
from ccm_synthesis.internal import ReferenceGuarantees, excursions, worst_first

_MAX_WARNINGS = 8  # the worst excursions that are listed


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
