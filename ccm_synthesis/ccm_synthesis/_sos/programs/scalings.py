"""The choices of units in which one level can be solved, and which to try first."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ccm_core.internal import DesignData
from ccm_proof.internal import Scaling
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._sos.programs.sizes import input_sizes, power_of_two, short_binary

_ALIKE_SPREAD = 1.25  # natural units within this ratio of each other count as the model's own
_WIDE_SPREAD = 128  # beyond this ratio, natural units go first


class ScalingChoices:
    """`own` has the model's units, and `natural` those that `NaturalUnits` finds."""

    def __init__(
        self,
        hierarchy: Hierarchy,
        level: HierarchyLevel,
        rate: Fraction,
        gain: str,
        prefers_own: bool,
    ) -> None:
        self._level, self._rate = level, rate
        by_chart, charts = hierarchy.natural_units.at(float(rate)), level.layout.charts
        self._units = [by_chart[chart] for chart in charts]
        spread = max(map(max, self._units)) / min(map(min, self._units))
        self._is_exact = any(map(hierarchy.unbounded_nonlinear_states, charts))
        self.are_alike = spread < _ALIKE_SPREAD
        # A base's short lag would make its natural units wide, and its gains wild.
        self.own_comes_first = any(chart.kind.type.is_base for chart in charts) or (
            spread <= _WIDE_SPREAD
            and (prefers_own or hierarchy.has_given_periods or self._is_exact)
        )
        has_common_gain = gain != "neighbour" and any(
            len(chart.kind.type.inputs) > 1 and chart.kind.timing and not chart.kind.type.is_base
            for chart in charts
        )
        self.may_disagree = not any(chart.kind.type.is_base for chart in charts) and (
            spread > _WIDE_SPREAD or (has_common_gain and not self.are_alike)
        )
        """Whether one choice may have a solution where the other has none."""

    @cached_property
    def own(self) -> Scaling:
        ones = [[1.0] * len(units) for units in self._units]
        return self._in(ones, is_exact=True)

    @cached_property
    def natural(self) -> Scaling:
        return self._in(self._units)

    def of_metric(self, content: DesignData) -> Scaling:
        """The units in which the diagonal of a design's W is 1, in the middle of the region."""
        units = []
        for law, natural in zip(content.laws, self._units, strict=True):
            middle = [(a + b) / 2 if b - a < math.inf else 0.0 for a, b in law.metric.region]
            sizes = np.sqrt(np.abs(np.diag(law.metric.dual(np.array(middle)))))
            units.append(np.where(np.isfinite(sizes) & (sizes > 0), sizes, natural).tolist())
        return self._in(units)

    def _in(self, units: list[list[float]], is_exact: bool = False) -> Scaling:
        """Time is in time constants, and each input in what moves the states by one unit."""
        # A program with unbounded variables needs simple fractions.
        rounded = power_of_two if is_exact or self._is_exact else short_binary
        level, exact = self._level, [[rounded(unit) for unit in own] for own in units]
        inputs = [
            [rounded(1 / (math.hypot(*column) or 1)) for column in input_sizes(chart, own).T]
            for chart, own in zip(level.layout.charts, exact, strict=True)
        ]
        return Scaling(exact, rounded(1 / self._rate), level.enclosure_degree, level.growth, inputs)
