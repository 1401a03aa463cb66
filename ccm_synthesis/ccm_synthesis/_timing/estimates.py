"""The longest control period, and the delay margin, of a design on its coupled network.

The period must not exceed the time constant of the fastest feedback pole, may cost at most half of
the rate, and must leave the loop stable with one period of delay. So must each shorter one, since
a long period can match a fast oscillation by luck.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ccm_core.internal import DesignData
from ccm_model.internal import DOWN, Kind, Network, round_decimal
from ccm_proof.internal import NetworkLayout, Poll, parts_of, stated_period
from ccm_synthesis._timing.freezing import frozen_loop, subnetworks
from ccm_synthesis._timing.loop import FrozenLoop

Periods = Mapping[Kind, float]
SAMPLES = 48  # points of the region at which each subnetwork is linearised
_FEWER_SAMPLES = 12  # the same where there are many subnetworks
_FEW_SUBNETWORKS = 8  # more than this are many
_PERIODS = [float(f"{digits}e{power}") for power in range(-18, 18) for digits in (1, 2, 2.5, 4, 5)]
_HARMLESS = 0.2  # rad of the fastest motion in one period or delay, from which the scans start
_LONGEST_DELAY = 4  # time constants of the rate: the cap on a delay margin
_HALVINGS = 4  # of the bisection on the delay


def period_below(seconds: float) -> float:
    return max((period for period in _PERIODS if period <= seconds), default=_PERIODS[0])


def prediction_warning(delay: float) -> str:
    return (
        f"warning: no gains stand the whole delay of {delay:g} s. These lean on the "
        "controller's prediction, so the model and the delay must be close to the truth"
    )


def pole_limit(loop: FrozenLoop) -> float:
    """The period that the speed of the feedback alone allows."""
    return (1 + 1e-6) / max(loop.fastest_feedback, 4 * loop.rate)


def _longest_period(loop: FrozenLoop, slack: float) -> float:
    def is_tolerated(period: float) -> bool:
        return loop.keeps_its_rate(period / slack) and loop.tolerates_a_late_step(period / slack)

    most = period_below(pole_limit(loop) * slack)
    best = period_below(min(most, _HARMLESS / max(loop.fastest_motion, loop.rate)))
    if not is_tolerated(best):
        return next((p for p in reversed(_PERIODS) if p < best and is_tolerated(p)), _PERIODS[0])
    for period in (p for p in _PERIODS if best < p <= most):
        if not is_tolerated(period):
            break
        best = period
    return best


def _longest_delay(loop: FrozenLoop, period: float, most: float) -> float:
    low, high = 0.0, min(most, 2 * _HARMLESS / max(loop.fastest_motion, loop.rate))
    while loop.tolerates_delay(period, high):
        if high == most:
            return most
        low, high = high, min(most, 2 * high)
    for _ in range(_HALVINGS if low else 2 * _HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if loop.tolerates_delay(period, middle) else (low, middle)
    return low


class TimingEstimates:
    """The periods and delay that a design's linearised subnetworks tolerate. `poll` may cancel."""

    def __init__(self, content: DesignData, network: Network, poll: Poll = lambda: None) -> None:
        self._content, self._poll, self._loops = content, poll, list[tuple[set[int], FrozenLoop]]()
        self.kinds = {content.members[name].law: a.kind for name, a in network.agents.items()}
        for part in parts_of(content, network):
            groups = list(subnetworks(part.content, part.network))
            is_family = any(law.equations and law.equations.varying for law in part.content.laws)
            is_few = len(groups) <= (1 if is_family else _FEW_SUBNETWORKS)
            count = SAMPLES if is_few else _FEWER_SAMPLES
            for names in groups:
                poll()
                laws = {content.members[name].law for name in names}
                self._loops.append((laws, frozen_loop(part.content, part.network, names, count)))

    def tolerates(self, period_of: Callable[[Kind], float | None], slack: float = 1.0) -> bool:
        """Whether these periods suit the plant's own fast motion too.

        A base has none but its own stable lag, and a frozen loop misjudges gains that turn with it.
        """
        kinds = self.kinds
        return all(
            loop.keeps_its_rate(period / slack)
            for laws, loop in self._loops
            for period in {period_of(kinds[law]) for law in laws if not kinds[law].type.is_base}
            if period
        )

    def periods(self, slack: float = 1.0) -> list[float]:
        """The period of each law: the stated one, or the estimate, or a longer assumed one.

        `slack` above 1 allows for another machine's rounding.
        """
        periods = [stated_period(self.kinds[k]) or math.inf for k in range(len(self.kinds))]
        for laws, loop in self._loops:
            self._poll()
            free = [law for law in laws if not stated_period(self.kinds[law])]
            estimate = _longest_period(loop, slack) if free else math.inf
            for law in free:
                kind = self.kinds[law]
                assumed = kind.timing.period if kind.timing else 0.0
                serves = assumed > estimate and (
                    kind.type.is_base or loop.keeps_its_rate(assumed / slack)
                )
                periods[law] = min(periods[law], assumed if serves else estimate)
        return periods

    def rate_lost(self, period: float) -> float:
        """The rate that a zero-order hold costs: at most half, at a period that is allowed."""
        most = float(self._content.rate) / 2
        return min(most, max(0.0, *(loop.rate_lost(period) for _, loop in self._loops)))

    def delay_margin(self, periods: Sequence[float]) -> float:
        """The longest delay, with no prediction, under which the loop is stable at its periods."""
        margin = _LONGEST_DELAY / float(self._content.rate)
        for laws, loop in self._loops:
            self._poll()
            shortest, longest = (end(periods[law] for law in laws) for end in (min, max))
            waiting = (longest - shortest) / 2
            margin = max(_longest_delay(loop, shortest, margin + waiting) - waiting, 0.0)
        return float(round_decimal(Fraction(margin * (1 + 1e-9)), DOWN, 2))


def periods_of(content: DesignData, layout: NetworkLayout, poll: Poll) -> Periods:
    periods: dict[Kind, float] = {}
    found = TimingEstimates(content, layout.network, poll).periods()
    for chart, period in zip(layout.charts, found, strict=True):
        periods[chart.kind] = min(period, periods.get(chart.kind, period))
    return periods


def with_periods(content: DesignData, periods: Sequence[float]) -> DesignData:
    laws = []
    for law, period in zip(content.laws, periods, strict=True):
        reverse = law.reverse and replace(law.reverse, max_period=period)
        laws.append(replace(law, max_period=period, reverse=reverse))
    return replace(content, laws=tuple(laws))


def with_timing(content: DesignData, network: Network, poll: Poll, most: Periods) -> DesignData:
    """Add the estimated periods, none over those in `most`, and the delay margin."""
    estimates = TimingEstimates(content, network, poll)
    periods = [min(p, most.get(estimates.kinds[k], p)) for k, p in enumerate(estimates.periods())]
    return replace(with_periods(content, periods), delay_margin=estimates.delay_margin(periods))
