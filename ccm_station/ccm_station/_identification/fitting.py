"""Fits a `Response` to one velocity by robust least squares, with a Cauchy loss."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from ccm_core.internal import Array
from ccm_station._identification.response import Response

_BOUNDS = {  # of each parameter of a `Response`, in SI units
    "delay": (0.0, 2.0),
    "lag": (0.005, 5.0),
    "gain": (0.3, 2.0),
    "acceleration": (1e-3, 1e3),
    "high": (1e-3, 1e3),
    "low": (-1e3, 0.0),
    "top": (1e-3, 1e3),
    "dead_band": (0.025, 1e3),
}
_LIMITS = ("acceleration", "high", "low", "top", "dead_band")
_FIRST_DELAYS = (0.0, 0.04, 0.08, 0.13, 0.2, 0.3, 0.45, 0.65, 0.9, 1.3)  # s, first guesses
_FIRST_LAGS = (0.02, 0.08, 0.15, 0.3, 0.6, 1.2)  # s
_FIRST_BANDS = (0.15, 0.4, 0.65, 0.9)  # of the largest command
_NOISE_FLOOR = 0.004  # of the velocity's range; no real base fits better than this
_MIN_COST_DROP = 8.0  # that a limit must bring to be kept; each sample costs about a quarter
_RELUCTANCE = {"gain": 1, "dead_band": 3}  # further such drops that these must bring


@dataclass(frozen=True)
class Signal:
    """One command's values at the times `given`, and the measurements that respond to it."""

    given: Array
    commands: Array
    times: Array
    values: Array
    spans: Array
    """Each value is a mean over this long before its time."""
    steering: tuple[Array, float] | None = None
    """For a car's turn rate, its speeds and its wheelbase. The commands are then angles."""

    def as_measured(self, followed: Array) -> Array:
        return np.tan(followed) * self.steering[0] / self.steering[1] if self.steering else followed

    def predicted(self, response: Response) -> Array:
        first = self.commands[0] if self.steering else np.median(self.values[:3])
        at = response.follower(self.given, self.commands, float(first))
        if not self.spans.any():
            return self.as_measured(at(self.times))
        start, middle, end = (at(self.times - part * self.spans) for part in (1, 0.5, 0))
        return self.as_measured((start + 4 * middle + end) / 6)  # Simpson's rule


@dataclass(frozen=True)
class Fit:
    """A fitted `Response`, with the standard deviation of its residuals as `noise`."""

    signal: Signal
    response: Response
    """A limit that the recording does not show is infinite."""
    noise: float
    standard_error: float
    """The standard error of the delay or the lag, whichever is larger."""
    explained: float
    """The fraction of the velocity's variance that the fit explains."""


class _RobustFitter:
    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self.span = max(float(np.ptp(np.percentile(signal.values, [0.5, 99.5]))), 1e-6)
        self.noise = 0.1 * self.span

    def misfits(self, response: Response) -> Array:
        return (self._signal.predicted(response) - self._signal.values) / (2 * self.noise)

    def cost(self, response: Response) -> float:
        return float(np.log1p(self.misfits(response) ** 2).sum())

    def measure_noise(self, response: Response) -> None:
        sizes = np.abs(self.misfits(response)) * 2 * self.noise
        self.noise = max(float(np.percentile(sizes, 90)) / 1.64, _NOISE_FLOOR * self.span)

    def solved(self, start: Response, fixed: Sequence[str] = ()) -> tuple[Response, Array]:
        """The best response that has the same limits as `start`, and its Jacobian."""
        names = [n for n in _BOUNDS if math.isfinite(getattr(start, n)) and n not in fixed]

        def response(values: Array) -> Response:
            return replace(start, **dict(zip(names, values.tolist(), strict=True)))

        low, high = np.array([_BOUNDS[name] for name in names]).T
        first = np.clip([getattr(start, name) for name in names], low + 1e-3, high - 1e-3)
        found = least_squares(
            lambda values: self.misfits(response(values)),
            first,
            bounds=(low, high),
            loss="cauchy",
            x_scale=np.maximum(np.abs(first), 0.05),
            ftol=1e-5,
            max_nfev=40,
        )
        return response(found.x), found.jac

    def refit(self, response: Response, fixed: Sequence[str]) -> Response:
        """Fit again, also from a grid of delays and lags, which a missing limit distorts."""
        guesses = product(_FIRST_DELAYS, _FIRST_LAGS)
        grid = (replace(response, delay=delay, lag=lag) for delay, lag in guesses)
        return self.best([response, min(grid, key=self.cost)], fixed)

    def best(self, starts: Sequence[Response], fixed: Sequence[str] = ()) -> Response:
        return min((self.solved(start, fixed)[0] for start in starts), key=self.cost)


def peak_acceleration(signal: Signal, response: Response) -> float:
    at = response.follower(signal.given, signal.commands, float(signal.commands[0]))
    times = signal.given + response.delay
    return float(np.abs(at(times + 1e-4) - at(times)).max() / 1e-4)


def _starts(signal: Signal, plain: Response, limit: str) -> list[Response]:
    """First guesses for the search, in each of which the limit is reached."""
    if limit == "acceleration":
        peak = peak_acceleration(signal, plain)
        factors = (0.9, 0.9, 1), (0.7, 0.6, 0.7), (0.5, 0.5, 0.4)
        return [
            replace(plain, acceleration=a * peak, lag=b * plain.lag, delay=c * plain.delay)
            for a, b, c in factors
        ]
    low, high = signal.commands.min(), signal.commands.max()
    if limit == "dead_band":
        bands = () if signal.steering else np.array(_FIRST_BANDS) * max(-low, high)
        return [replace(plain, dead_band=band) for band in bands]
    most = {"low": low, "high": high, "top": min(-low, high)}[limit]
    if (-most if limit == "low" else most) <= 0:
        return []
    return [replace(plain, gain=1.0, **{limit: part * most}) for part in (0.9, 0.5, 0.1)]


def fit_response(signal: Signal) -> Fit:
    """A limit, a dead band or a gain other than 1 is kept only if the recording needs it."""
    fitter, fixed = _RobustFitter(signal), ["gain"]
    response = fitter.refit(Response(0.1, 0.2), fixed)
    unused = {*_LIMITS, "gain"}
    while unused:
        fitter.measure_noise(response)
        response = fitter.refit(response, fixed)
        trials = {
            name: fitter.best(starts, () if name == "gain" else fixed)
            for name in sorted(unused, reverse=True)
            if (starts := [response] if name == "gain" else _starts(signal, response, name))
        }
        # Where commands have one size, a gain and a limit fit alike, and a limit is the likelier.
        costs = {
            n: fitter.cost(r) + _MIN_COST_DROP * _RELUCTANCE.get(n, 0) for n, r in trials.items()
        }
        name = min(costs, key=costs.__getitem__, default="")
        if not name or costs[name] > fitter.cost(response) - _MIN_COST_DROP:
            break
        response, fixed = trials[name], [] if name == "gain" else fixed
        unused.remove(name)
    fitter.measure_noise(response)
    response, jacobian = fitter.solved(response, fixed)
    information = jacobian.T @ jacobian + 1e-9 * np.eye(jacobian.shape[1])
    standard_error = math.sqrt(np.abs(np.diag(np.linalg.inv(information))[:2]).max()) / 2
    spread = np.minimum((signal.values - np.median(signal.values)) ** 2, fitter.span**2).mean()
    explained = 1 - fitter.noise**2 / max(spread, 1e-18)
    return Fit(signal, response, fitter.noise, standard_error, explained)
