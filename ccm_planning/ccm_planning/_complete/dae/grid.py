"""Evenly spaced times, with derivatives and integrals of series on them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ccm_core.internal import Array

_DEGREE = 5  # of the interpolating splines


class TooShortError(Exception):
    """The grid must be extended to `end`, as the result depends on the reference until then."""

    def __init__(self, end: float) -> None:
        super().__init__()
        self.end = end


class Grid:
    """Times from 0. Those past `horizon` serve only to compute the ones before it."""

    def __init__(self, times: Array, horizon: float, can_grow: bool) -> None:
        self.times, self.horizon, self._can_grow = times, horizon, can_grow
        self.count, self.step = len(times), float(times[1])

    def require(self, end: float) -> None:
        if self._can_grow and end > self.times[-1]:
            raise TooShortError(end)

    @cached_property
    def _spline(self) -> tuple[Array, Any, Any, Any]:
        """The quintic's knots, its LU factors and pivots, and the basis of its derivative."""
        times, k = self.times, _DEGREE
        knots = np.concatenate([[times[0]] * (k + 1), times[3:-3], [times[-1]] * (k + 1)])
        matrix = BSpline.design_matrix(times, knots, k).tocoo()
        bands = np.zeros((3 * k + 1, self.count), order="F")
        bands[2 * k + matrix.row - matrix.col, matrix.col] = matrix.data
        factors, pivots, _ = dgbtrf(bands, k, k, overwrite_ab=True)
        return knots, factors, pivots, BSpline.design_matrix(times, knots[1:-1], k - 1)

    def _coefficients(self, series: Array) -> Array:
        _, factors, pivots, _ = self._spline
        return np.asarray(dgbtrs(factors, _DEGREE, _DEGREE, series, pivots)[0])

    def curve(self, rows: Array) -> BSpline:
        """The spline through each row."""
        return BSpline(self._spline[0], self._coefficients(rows.T), _DEGREE)

    def slope(self, series: Array) -> Array:
        if (series == series[0]).all():
            return np.zeros(self.count)
        knots, _, _, lower = self._spline
        spans = knots[_DEGREE + 1 : -1] - knots[1 : -_DEGREE - 1]
        return np.asarray(lower @ (_DEGREE * np.diff(self._coefficients(series)) / spans))

    def increments(self, rates: Array) -> Array:
        """The integral over each step, to fourth order."""
        correction = self.step**2 / 12 * np.diff(self.slope(rates))
        return np.asarray(self.step / 2 * (rates[1:] + rates[:-1]) - correction)
