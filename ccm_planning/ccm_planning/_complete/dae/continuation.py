"""Numerical continuation: following one solution of algebraic equations through time."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from ccm_core.internal import Array
from ccm_planning._complete.dae.newton import NewtonSolver
from ccm_planning._complete.dae.system import Series

_GUESSES = 12  # random starting points for finding the branches
_MAX_BRANCHES = 4  # that are followed
_MAX_MISSES = 100  # times with no solution, after which a branch is lost
_STRIDE = 8  # steps of the grid in one step of the coarse first pass, at most
_MIN_STRIDED = 1000  # times, above which there is a coarse pass
_MIN_WINDOW = 32  # times that are solved together
_WINDOW_STEPS = 8  # of Newton's method for one window
_MAX_CUTS = 6  # windows that end early, before the guesses are made step by step
_MAX_COARSE_STEP = 0.25  # s
_TURN = 2 * np.pi  # rad
_MAX_RESIDUAL = 1e-6  # of a point that counts as a solution


class BranchLostError(Exception):
    """The equations have no solution near the one that was followed, from this time on."""

    def __init__(self, time: float) -> None:
        super().__init__()
        self.time = time


class Branches:
    """Finds the solution branch that stays inside the ranges, or leaves them least.

    The first `count` unknowns are wanted; the others may take any value that fits.
    """

    def __init__(self, series: Series, newton: NewtonSolver, count: int) -> None:
        self._system, self._newton = series.system, newton
        self._is_wanted = np.arange(len(newton.unknowns)) < count
        self._low, self._high = self._system.ranges(newton.unknowns)
        self.is_angle = np.array([self._system.is_angle(v, series) for v in newton.unknowns], bool)
        self._starts = np.clip([*map(self._system.start, newton.unknowns)], self._low, self._high)

    def candidates(self, known: Array) -> Iterator[Array]:
        """The distinct solutions at one time, the best first."""
        low, high = np.clip([self._low, self._high], -np.pi, np.pi)
        is_input = np.array([v not in self._system.rates for v in self._newton.unknowns])
        is_own = np.isfinite(self._low) & (is_input | (low == high))
        low, high = np.where(is_own, [self._low, self._high], [low, high])
        fractions = np.random.default_rng(0).random((_GUESSES, len(low)))
        guesses = np.vstack([(low + high) / 2, low + (high - low) * fractions]).T
        points, errors = self._tried(guesses[:, :1], known)
        is_sound = errors[0] <= _MAX_RESIDUAL and not self._excess(points[0][:, None])
        distinct = points if is_sound else []
        yield from distinct
        points, errors = self._tried(guesses, known)
        limit, new = max(_MAX_RESIDUAL, 2 * errors.min()), list[Array]()
        for point in (p for p, error in zip(points, errors, strict=True) if error <= limit):
            wanted = point[self._is_wanted]
            if not any(np.allclose(wanted, p[self._is_wanted], 1e-4, 1e-6) for p in distinct + new):
                new.append(point)
        yield from sorted(new, key=lambda point: self._excess(point[:, None]))

    def _tried(self, guesses: Array, known: Array) -> tuple[list[Array], Array]:
        """The point that Newton's method reaches from each guess, and the residual there."""
        known = np.repeat(known[:, None], guesses.shape[1], axis=1)
        found = self._newton.solve(guesses, known)[0]
        errors = np.abs(self._newton.residuals(found, known)).max(axis=0)
        points = [self._turned(point[:, None])[:, 0] for point in found.T]
        return points, np.nan_to_num(errors, nan=np.inf)

    def best(self, times: Array, known: Array) -> Array:
        """The unknowns on the best branch, at these evenly spaced times."""
        if self._newton.is_linear:
            return self._newton.solve(np.zeros((len(self._low), len(times))), known)[0]
        anchor = self._anchor(times, known)
        best, least, problem = None, np.inf, None
        for point in islice(self.candidates(known[:, anchor]), _MAX_BRANCHES):
            if best is not None and self._excess(point[:, None]) >= least:
                break
            try:
                found = self._turned(self._through(times, known, anchor, point))
            except BranchLostError as error:
                problem = problem or error
                if self._excess(point[:, None]) or error is not problem:
                    break
                continue
            if (excess := self._excess(found)) < least or best is None:
                best, least = found, excess
            if not least:
                break
        if best is None:
            raise problem or BranchLostError(0.0)
        return best

    def _anchor(self, times: Array, known: Array) -> int:
        """An early time of fast motion to start from, since at rest a solution may be singular."""
        is_slope = np.array([v in self._system.antiderivative for v in self._newton.known], bool)
        speeds = np.linalg.norm(known[is_slope], axis=0)
        first = int(np.argmax(speeds >= 0.05 * speeds.max()))
        soon = speeds[first : first + 1 + round(1 / times[1])]
        return first + int(np.argmax(soon >= (1 - 1e-6) * soon.max()))

    def _turned(self, found: Array) -> Array:
        """Shift angles by whole turns, to start nearest to the robot's initial state."""
        turns = np.round((found[:, 0] - self._starts) / _TURN)
        return np.asarray(found - _TURN * np.where(self.is_angle, turns, 0)[:, None])

    def _excess(self, found: Array) -> float:
        beyond = np.maximum(self._low - found.min(axis=1), found.max(axis=1) - self._high)
        return float(beyond[self._is_wanted].clip(0).sum().round(6))

    def _through(self, times: Array, known: Array, anchor: int, point: Array) -> Array:
        newton = self._newton
        if self._is_wanted.all() and len(newton.unknowns) > len(newton.equations):
            # Of many solutions, those that one guess leads to are smooth in time.
            return newton.solve(np.repeat(point[:, None], len(times), axis=1), known, 60)[0]
        stride = min(_STRIDE, int(_MAX_COARSE_STEP / times[1]))
        if len(times) > _MIN_STRIDED and stride > 2:
            some = slice(anchor % stride, None, stride)
            try:
                rough = self._both_ways(times[some], known[:, some], anchor // stride, point)
            except BranchLostError:
                rough = np.array([np.nan])
            if np.isfinite(rough).all():
                guess = make_interp_spline(times[some], rough, k=5, axis=1)(times)
                found, is_done = newton.solve(guess, known, _WINDOW_STEPS)
                if is_done.all() and self._is_near(guess, found).all():
                    return found
        return self._both_ways(times, known, anchor, point)

    def _scales(self, found: Array) -> Array:
        largest = np.maximum.accumulate(np.abs(found), axis=1)
        return np.where(self.is_angle[:, None], 1.0, largest + 1e-3)

    def _both_ways(self, times: Array, known: Array, anchor: int, point: Array) -> Array:
        before = self._follow(times[anchor::-1], known[:, anchor::-1], point)
        return np.hstack([before[:, :0:-1], self._follow(times[anchor:], known[:, anchor:], point)])

    def _follow(self, times: Array, known: Array, point: Array) -> Array:
        """Continue from a point in windows of time, each kept as far as it is smooth.

        The guess for a window stays near the last solution, or goes on turning as a heading does.
        Where neither reaches far, compiled code makes the guess step by step.
        """
        found = np.repeat(point[:, None], len(times), axis=1)
        done, size, cuts, misses = 1, 8 * _MIN_WINDOW, 0, list[float]()
        is_carried = self._is_wanted | self.is_angle & np.isinf(self._low)
        while done < len(times):
            ahead = np.arange(1, min(size, len(times) - done) + 1)
            last, there = found[:, [max(done - 2, 0), done - 1]], known[:, done : done + len(ahead)]
            trend = np.diff(last) * is_carried[:, None]
            guess = last[:, 1:] + trend * np.where(self.is_angle[:, None] * cuts % 2, ahead, 1)
            if cuts < _MAX_CUTS:
                window, is_done = self._newton.solve(guess, there, _WINDOW_STEPS)
                is_good = is_done & self._is_smooth(np.hstack([last, window]))
            else:
                steps = self._newton.stepped(last[:, 1], trend[:, 0], is_carried, there)
                window, is_done = self._newton.solve(steps, there, _WINDOW_STEPS)
                is_good = is_done & self._is_near(steps, window)
            count = len(ahead) if is_good.all() else int(is_good.argmin())
            if count == 0:
                count, there = 1, there[:, :1]
                window, is_done = self._newton.solve(guess[:, :1], there)
                if not (is_done[0] or np.abs(self._newton.residuals(window, there)).max() < 1e-4):
                    misses.append(float(times[done]))
                    if len(misses) > _MAX_MISSES:
                        raise BranchLostError(min(misses))
            found[:, done : done + count] = window[:, :count]
            done += count
            cuts += count < len(ahead)
            size = 4 * size if count == len(ahead) else max(2 * count, _MIN_WINDOW)
        return found

    def _is_near(self, guess: Array, found: Array) -> NDArray[np.bool_]:
        is_near = np.abs(found - guess) < 0.01 * self._scales(found)
        return np.asarray(is_near[self._is_wanted].all(axis=0))

    def _is_smooth(self, found: Array) -> NDArray[np.bool_]:
        """Whether each point but the first two continues the two before it."""
        steps = np.diff(found)
        allowed = 0.2 * self._scales(found)[:, 1:-1] + 0.5 * np.abs(steps[:, :-1])
        return np.asarray((np.abs(np.diff(steps)) <= allowed)[self._is_wanted].all(axis=0))
