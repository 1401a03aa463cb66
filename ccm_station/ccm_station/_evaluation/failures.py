"""Which robots of a run failed, and why. docs/concepts/runs.md gives the rule."""

import math

import numpy as np

from ccm_core.internal import Array
from ccm_station._evaluation.allowances import LONG_RUN, rate_of, with_allowances
from ccm_station._evaluation.energy_bound import worst_breach
from ccm_station._evaluation.separation import touches
from ccm_station._evaluation.stillness import motion_in_a_stop
from ccm_station._record import Record, Track, evaluated_errors, is_idle

_PARTS = 8  # equal parts of the run, whose peak errors are compared
_MIN_GROWTH = 1.4  # factor by which a diverging error grows in the run's second half
_MIN_SHORT_RUN_GROWTH = 3.0  # the same in a short run
_MIN_GROWTH_FRACTION = 0.1  # of that growth, in logarithms, must come in each part
_STEADINESS = 0.8  # least ratio of the last quarter's log growth to the third's; t^n has 0.71
_CONVERGED_FRACTION = 0.1  # of its peak: an error below it that still falls is excused
_STILL_FALLING = 0.9  # an error still falls if it shrinks by this factor in a part


class _ErrorTrend:
    """The size of one robot's error over a run, and the tests that are made of it."""

    def __init__(self, times: Array, track: Track) -> None:
        assert track.allowance
        self._times, self._track, self.allowance = times, track, track.allowance
        self._errors = evaluated_errors(track, self.allowance.turning)
        self.sizes = np.abs(self._errors / self.allowance.scales).max(axis=1)
        parts = np.array_split(self.sizes, min(_PARTS, len(times)))
        self._peaks = np.array([part.max() for part in parts])
        self._tail = len(times) - len(parts[-1])
        self.last_peak = float(self._peaks[-1])
        ratios = (self.sizes / np.maximum(self.allowance.sizes, 1e-300))[self._tail :]
        self.excess = max(float(np.median(ratios)), float(ratios[-1]))
        """Its error at the end, as a multiple of its allowance."""

    def not_finite_reason(self) -> str | None:
        track = self._track
        is_bad = ~np.isfinite(np.hstack([track.states, track.references, track.inputs]))
        if not is_bad.any():
            return None
        row, column = np.unravel_index(is_bad.argmax(), is_bad.shape)
        names = (*track.state_names, *(f"{n}_ref" for n in track.state_names), *track.input_names)
        return f"has no finite {names[column]} at t = {self._times[row]:g} s"

    @property
    def grows(self) -> bool:
        """Whether the error grows exponentially through the second half, to above its floor."""
        if len(self._peaks) < _PARTS or not self.last_peak > self.allowance.floor:
            return False
        rises = np.diff(np.log(self._peaks[_PARTS // 2 - 1 :]))
        is_short = self.allowance.time_constants < LONG_RUN
        least = _MIN_SHORT_RUN_GROWTH if is_short else _MIN_GROWTH
        return bool(
            math.log(least) <= rises.sum() < math.inf
            and rises.min() >= _MIN_GROWTH_FRACTION * rises.sum()
            and rises[2:].sum() >= _STEADINESS * rises[:2].sum()
            and not (is_short and self.last_peak < 2 * self.sizes[0])
        )

    @property
    def has_fallen(self) -> bool:
        return bool(self.last_peak <= self._peaks[(len(self._peaks) - 1) // 2] / 2)

    @property
    def is_converging(self) -> bool:
        """Whether the error has mostly gone and still falls, if slowly, as under saturation."""
        return len(self._peaks) > 1 and bool(
            self.sizes[-1] <= _CONVERGED_FRACTION * self._peaks.max()
            and self.last_peak <= _STILL_FALLING * self._peaks[-2]
            and self.sizes[-1] <= _STILL_FALLING * self.last_peak
        )

    def _worst(self, first: int) -> tuple[int, int, str]:
        """The row and the state that are furthest off from this row on, and that in words."""
        row = first + int(self.sizes[first:].argmax())
        state = int(np.abs(self._errors[row] / self.allowance.scales).argmax())
        name, error = self._track.state_names[state], abs(self._errors[row, state])
        since = int(np.argmax(self.sizes == self.sizes[row])) if is_idle(self._track)[row] else row
        return row, state, f"{name} is off by {error:.3g} at t = {self._times[since]:g} s"

    def divergence_reason(self) -> str:
        growth = self.last_peak / self._peaks[_PARTS // 2 - 1]
        return (
            f"diverges: its error grew {growth:.3g} times in the second half of the run, "
            f"and {self._worst(self._tail)[2]}"
        )

    def distance_reason(self) -> str:
        row, state, words = self._worst(self._tail)
        explained = self.allowance.sizes[row] * self.allowance.scales[state]
        first = abs(self._errors[0, state])
        return (
            f"does not converge: {words}, where {explained:.3g} is allowed; "
            f"it began off by {first * (first > 1e-6 * explained):.3g}"
        )


def evaluated(run: Record) -> Record:
    """The run with an allowance for each robot, from its own numbers alone if it had none."""
    fits = (t.allowance and len(t.allowance.sizes) == len(run.times) for t in run.agents.values())
    return run if all(fits) else with_allowances(run, {})


def failures_of(run: Record) -> dict[str, str]:
    """The reason for each robot that failed, the worst first."""
    with np.errstate(all="ignore"):
        tracks = evaluated(run).agents
        robots = {name: _ErrorTrend(run.times, track) for name, track in tracks.items()}
        growing = {name for name, robot in robots.items() if robot.grows}
        others = (r for name, r in robots.items() if name not in growing and not r.has_fallen)
        largest_other = max((robot.last_peak for robot in others), default=0.0)
        found, rate = {}, rate_of(run)
        for name, robot in sorted(robots.items(), key=lambda pair: -_badness(pair[1])):
            if reason := robot.not_finite_reason() or motion_in_a_stop(
                run.times, tracks[name], rate
            ):
                found[name] = reason
            elif name in growing and (robot.excess > 1 or not robot.last_peak < largest_other):
                found[name] = robot.divergence_reason()
            elif robot.excess > 1 and not robot.is_converging:
                found[name] = robot.distance_reason()
        return (found or _breach(run, robots)) | touches(run)


def _badness(robot: _ErrorTrend) -> float:
    return math.inf if robot.not_finite_reason() else robot.excess


def _breach(run: Record, robots: dict[str, _ErrorTrend]) -> dict[str, str]:
    """A breach of the energy bound, blamed on the robot that is furthest above its part of it."""
    if (row := worst_breach(run)) is None:
        return {}
    decay = run.energy_bound[row] / run.energy_bound[0] if run.energy_bound[0] else 0.0
    name = max(robots, key=lambda n: robots[n].sizes[row] ** 2 - decay * robots[n].sizes[0] ** 2)
    return {
        name: f"adds most to an energy of {run.energy[row]:.3g} at t = {run.times[row]:g} s, "
        f"where the bound is {run.energy_bound[row]:.3g} and every step was covered"
    }
