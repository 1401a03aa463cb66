"""The frames in which one level can be solved, and which to try first."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ccm_core.internal import Content
from ccm_proof.internal import Frame
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.programs.levels import Level
from ccm_synthesis._sos.programs.scaling import frame_of, power_of_two, short_binary

_ALIKE_SPREAD, _WIDE_SPREAD = 1.25, 128


class Frames:
    def __init__(
        self, hierarchy: Hierarchy, level: Level, rate: Fraction, gain: str, prefers_own: bool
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
        shares_a_gain = gain != "neighbour" and any(
            len(chart.kind.type.inputs) > 1 and chart.kind.timing and not chart.kind.type.is_base
            for chart in charts
        )
        self.may_disagree = not any(chart.kind.type.is_base for chart in charts) and (
            spread > _WIDE_SPREAD or (shares_a_gain and not self.are_alike)
        )
        """Whether one frame may have a solution where the other has none."""

    @cached_property
    def own(self) -> Frame:
        ones = [[1.0] * len(units) for units in self._units]
        return frame_of(self._level, ones, self._rate, power_of_two)

    @cached_property
    def natural(self) -> Frame:
        return self._in(self._units)

    def of_metric(self, content: Content) -> Frame:
        """The units in which the diagonal of a design's W is 1, in the middle of the region."""
        units = []
        for law, natural in zip(content.laws, self._units, strict=True):
            middle = [
                (low + high) / 2 if high - low < math.inf else 0.0
                for low, high in law.metric.region
            ]
            sizes = np.sqrt(np.abs(np.diag(law.metric.dual(np.array(middle)))))
            units.append(np.where(np.isfinite(sizes) & (sizes > 0), sizes, natural).tolist())
        return self._in(units)

    def _in(self, units: list[list[float]]) -> Frame:
        """A program with unbounded variables needs simple fractions."""
        rounded = power_of_two if self._is_exact else short_binary
        return frame_of(self._level, units, self._rate, rounded)
