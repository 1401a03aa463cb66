"""The ways to pose a network on samples, in the order in which they are tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ccm_model.internal import Kind
from ccm_synthesis._proof.inequalities.layout import Layout
from ccm_synthesis._proof.inequalities.plant import Actuation, Plants
from ccm_synthesis._proof.inequalities.standalone import Claim
from ccm_synthesis._proof.on_cells import hold_problem
from ccm_synthesis._search.sampled import actuations
from ccm_synthesis._search.sampled.program import hold_over

_PERIODS_TO_CROSS = 5
"""For the proof of a hold, a new input needs this many to move its state by half of its range."""
_ASSUMED_SPEEDS = (20, 5)
"""In multiples of the rate: how fast inputs that have no limits may be taken to move the states."""


@dataclass(frozen=True)
class Route:
    plants: Plants
    claim: Claim
    """What the program imposes."""
    proves_hold: bool

    @property
    def changes_inputs(self) -> bool:
        return any(plant.changed for plant in self.plants.of_law)


def _choices(kinds: list[Kind], rate: Fraction, is_free: bool) -> Iterator[list[Actuation]]:
    """The model's inputs where they serve; then new ones; then ranges that ccm assumes."""
    own = [actuations.within_limits(kind) for kind in kinds]
    new = [actuations.changed(kind, _PERIODS_TO_CROSS) if is_free else None for kind in kinds]
    if all(a or b for a, b in zip(own, new, strict=True)):
        yield [a or b for a, b in zip(own, new, strict=True) if a or b]  # type: ignore[misc]
    new = [b if actuations.cancels_something(k) else None for k, b in zip(kinds, new, strict=True)]
    for speed in _ASSUMED_SPEEDS:
        yield [
            b or a or actuations.assumed(kind, speed * float(rate))
            for kind, a, b in zip(kinds, own, new, strict=True)
        ]


def _unranged(actuation: Actuation) -> Actuation:
    if not actuation.changed_rows:
        return actuation
    return replace(actuation, ranges=(None,) * len(actuation.ranges))


def routes(layout: Layout, rate: Fraction, is_free: bool) -> Iterator[Route]:
    """`is_free` is whether the gains may have any form, which a change of inputs needs."""
    kinds = [chart.kind for chart in layout.charts]
    lates = (kind.timing and kind.timing.period + kind.timing.delay for kind in kinds)
    holds = tuple(hold_over(late) if late else None for late in lates)
    choices = list(dict.fromkeys(map(tuple, _choices(kinds, rate, is_free))))
    for choice in choices:
        if not hold_problem(plants := Plants(layout, choice)):
            yield Route(plants, Claim("hold", rate, holds), True)
        if hold_problem(plants) or any(actuation.changed_rows for actuation in choice):
            plants = Plants(layout, [*map(_unranged, choice)])
            yield Route(plants, Claim("hold", rate, holds, goes_stale=False), False)
    if any(holds) and not any(kind.timing and kind.timing.is_stated for kind in kinds):
        for choice in choices:
            yield Route(Plants(layout, [*map(_unranged, choice)]), Claim("hold", rate), False)
