"""The one factor by which a fleet must slow to stay inside its regions and input limits."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_planning._clean.general_path import Route
from ccm_planning._common.types import Margin, References

# As shares of a range: the excess for which a file's times are kept, and the room that slowing
# leaves for feedback.
_SLACK, _ROUNDING, _ROOM = 0.002, 1e-9, 0.05
_MOST_FACTOR, _STEPS, _CLOSE = 50.0, 4, 1.04
_WILD, _MOST_GROWTH = 2.0, 4.0
"""So far out, the dynamics have been solved on another branch, which foretells nothing."""


class Trial(NamedTuple):
    factor: float
    plan: References
    margins: list[Margin]
    excess: Array
    """Below and above each range, as a share of it."""
    slack: float

    @property
    def fits(self) -> bool:
        return bool((self.excess <= self.slack).all())


def trial_of(
    plan: References,
    margins: Mapping[str, Sequence[Margin]],
    routes: Mapping[str, Route],
    factor: float,
) -> Trial:
    bounded = [margin for name in routes for margin in margins[name] if margin.room < np.inf]
    ranges = np.array([margin.bounds for margin in bounded]).reshape(-1, 2)
    reaches = np.array([margin.reach for margin in bounded]).reshape(-1, 2)
    slack = _SLACK if all(route.is_timed for route in routes.values()) else _ROUNDING
    return Trial(factor, plan, bounded, (reaches - ranges) * (-1, 1) / np.diff(ranges), slack)


def _slow_enough(first: Trial, attempt: Callable[[float], Trial]) -> Trial:
    """One in which all that slowing can mend has room."""
    last, is_over = first, first.excess > first.slack
    factor = first.factor * 1.15 * (1 + 2 * min(first.excess.max(), 1.0))  # as a speed needs
    while True:
        try:
            before, last = last, attempt(factor := min(factor, _MOST_FACTOR))
            # The excess that would be left at rest, if it falls as slowly as a speed does.
            share = before.factor / (last.factor - before.factor)
            at_rest = last.excess - (before.excess - last.excess) * share
            is_hopeful = is_over & (last.excess > -_ROOM) & (at_rest < -_ROOM)
            needs = (last.excess - at_rest)[is_hopeful] / (-_ROOM - at_rest[is_hopeful])
            growth = _MOST_GROWTH if last.excess.max() > _WILD else 1.05 * needs.max(initial=0)
        except InputError:
            growth = _MOST_GROWTH
        if not growth or factor >= _MOST_FACTOR:
            return last
        factor *= float(np.clip(growth, 1.2, _MOST_GROWTH))


def slowed(first: Trial, attempt: Callable[[float], Trial]) -> tuple[Trial, Margin] | None:
    """With what was furthest beyond its range. None if slowing mends nothing, or breaks as much."""
    if first.factor >= _MOST_FACTOR:
        return None
    is_over, last = first.excess > first.slack, _slow_enough(first, attempt)
    if not (is_mended := is_over & (last.excess <= 0)).any():
        return None
    is_kept = last.excess <= 0
    goal = np.where(is_mended, np.maximum(last.excess, -_ROOM), 0.0)[is_kept]
    fast, slow = first, last
    for _ in range(_STEPS):
        over, under = (trial.excess[is_kept] - goal for trial in (fast, slow))
        share = float((over / np.maximum(over - under, 1e-12)).max())
        share = 0.6 if over.max() > _WILD else min(share, 0.85) if under.max() < -_ROOM else share
        factor = fast.factor * (slow.factor / fast.factor) ** share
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
