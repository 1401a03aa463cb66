"""Uniform time scaling: one factor for the whole path, for robots that are not wheeled."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._common.types import Margin, References

_SLACK = 0.002  # of a range, the excess up to which a file's times are kept
_ROUNDING = 1e-9  # the same, where the times are made up
_ROOM = 0.05  # of a range, left free for feedback after scaling
_MAX_FACTOR = 50.0  # by which the duration may grow
_REFINEMENTS = 4  # trials between a factor that is too small and one that suffices
_CLOSE = 1.04  # the ratio of two factors at which the search stops
_FAR_OUT = 2.0  # range widths; a larger excess is on another solution branch, and is no guide
_MAX_GROWTH = 4.0  # of the factor, from one trial to the next


class Trial(NamedTuple):
    """The plan at one scaling factor, and how far it exceeds the ranges."""

    factor: float
    plan: References
    margins: list[Margin]
    excess: Array  # below and above each range, as a fraction of it
    slack: float  # the excess that still counts as within a range

    @property
    def is_within(self) -> bool:
        return bool((self.excess <= self.slack).all())


def trial_of(plan: References, margins: Sequence[Margin], is_timed: bool, factor: float) -> Trial:
    bounded = [margin for margin in margins if margin.room < np.inf]
    ranges = np.array([margin.bounds for margin in bounded]).reshape(-1, 2)
    reaches = np.array([margin.reach for margin in bounded]).reshape(-1, 2)
    slack = _SLACK if is_timed else _ROUNDING
    return Trial(factor, plan, bounded, (reaches - ranges) * (-1, 1) / np.diff(ranges), slack)


def _slow_enough(first: Trial, attempt: Callable[[float], Trial]) -> Trial:
    """A trial in which every excess that time scaling can remove is gone, with room to spare."""
    last, is_over = first, first.excess > first.slack
    factor = first.factor * 1.15 * (1 + 2 * min(first.excess.max(), 1.0))  # enough if it is a speed
    while True:
        try:
            before, last = last, attempt(factor := min(factor, _MAX_FACTOR))
            # The excess that would be left at rest, if it falls as slowly as a speed does.
            fraction = before.factor / (last.factor - before.factor)
            at_rest = last.excess - (before.excess - last.excess) * fraction
            is_hopeful = is_over & (last.excess > -_ROOM) & (at_rest < -_ROOM)
            needs = (last.excess - at_rest)[is_hopeful] / (-_ROOM - at_rest[is_hopeful])
            growth = _MAX_GROWTH if last.excess.max() > _FAR_OUT else 1.05 * needs.max(initial=0)
        except InputError:
            growth = _MAX_GROWTH
        if not growth or factor >= _MAX_FACTOR:
            return last
        factor *= float(np.clip(growth, 1.2, _MAX_GROWTH))


def scale_uniformly(first: Trial, attempt: Callable[[float], Trial]) -> tuple[Trial, Margin] | None:
    """The scaled trial and the worst excess it removed; None if scaling is no improvement."""
    if first.factor >= _MAX_FACTOR:
        return None
    is_over, last = first.excess > first.slack, _slow_enough(first, attempt)
    if not (is_mended := is_over & (last.excess <= 0)).any():
        return None
    is_kept = last.excess <= 0
    goal = np.where(is_mended, np.maximum(last.excess, -_ROOM), 0.0)[is_kept]
    fast, slow = first, last
    for _ in range(_REFINEMENTS):
        over, under = (trial.excess[is_kept] - goal for trial in (fast, slow))
        fraction = float((over / np.maximum(over - under, 1e-12)).max())
        if over.max() > _FAR_OUT:
            fraction = 0.6
        elif under.max() < -_ROOM:
            fraction = min(fraction, 0.85)
        factor = fast.factor * (slow.factor / fast.factor) ** fraction
        if slow.factor < _CLOSE * factor:
            break
        factor = max(factor, fast.factor * _CLOSE**0.5)
        try:
            trial = attempt(factor)
        except InputError:
            break
        is_enough = (trial.excess[is_kept] <= np.minimum(goal + _ROOM / 5, 0)).all()
        fast, slow = (fast, trial) if is_enough else (trial, slow)
    if slow.excess.clip(0).sum() >= first.excess.clip(0).sum():
        return None
    worst = int(np.where(is_mended, first.excess, -np.inf).max(axis=1).argmax())
    return slow, first.margins[worst]
