"""The reference at a measurement's time, extrapolated where messages are lost or come slowly."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

_KEPT = 64  # references, among which one with the stamp of a measurement is looked for


class ReferenceSample(NamedTuple):
    stamp: int
    state: Sequence[float]
    feedforward: Sequence[float]


class ReferenceBuffer:
    """Recent references. Their stamps are compared with the robot's only once one has matched."""

    def __init__(self) -> None:
        self._recent: deque[ReferenceSample] = deque(maxlen=_KEPT)
        self._known_slopes: dict[str, list[float]] = {}
        self._shares_clock = False

    def forget(self) -> None:
        self._recent.clear()
        self._known_slopes.clear()
        self._shares_clock = False

    def forget_stamps(self) -> None:
        """The clock has gone back, so only the latest is of use."""
        latest = list(self._recent)[-1:]
        self.forget()
        self._recent.extend(latest)

    def add(self, target: ReferenceSample, measurement_stamp: int) -> None:
        if self._recent and target.stamp < self._recent[-1].stamp:
            self.forget()
        elif self._recent and target.stamp == self._recent[-1].stamp:
            self._recent.pop()
        self._recent.append(target)
        self._known_slopes.clear()
        self._shares_clock |= target.stamp == measurement_stamp != 0

    def at(self, stamp: int, lead: float, longest_lead: float) -> ReferenceSample:
        """The reference with this stamp, or else the latest one extrapolated to that time.

        `lead` is the seconds by which the measurement is the newer, by the robot's own clock.
        """
        if not self._recent:
            return ReferenceSample(0, (), ())
        for target in reversed(self._recent):
            if target.stamp == stamp:
                self._shares_clock |= stamp != 0
                return target
            if target.stamp < stamp:
                break
        lead = self.lead(stamp, lead, longest_lead)
        return self._extrapolated(lead) if lead else self._recent[-1]

    def lead(self, stamp: int, lead: float, longest_lead: float) -> float:
        """How much newer a measurement is than the latest reference; by stamps if clocks agree."""
        by_stamps = (stamp - self._recent[-1].stamp) * 1e-9
        if self._shares_clock and abs(by_stamps) <= longest_lead:
            return by_stamps
        return lead if abs(lead) <= longest_lead else 0.0

    def trend(self) -> list[float]:
        """The slope of each input of the reference; empty if that is not known."""
        return self._slopes("feedforward")

    def _slopes(self, part: str) -> list[float]:
        """The gentler of each value's last two slopes, so that a jump is not continued."""
        if part in self._known_slopes or len(self._recent) < 3:
            return self._known_slopes.get(part, [])
        first, middle, latest = last_three = [self._recent[k] for k in (-3, -2, -1)]
        early, late = (middle.stamp - first.stamp) * 1e-9, (latest.stamp - middle.stamp) * 1e-9
        rows, slopes = [getattr(target, part) for target in last_three], []
        for a, b, c in zip(*rows, strict=True) if len({*map(len, rows)}) == 1 else ():
            before, after = (b - a) / early, (c - b) / late
            slopes.append(min(before, after, key=abs) if before * after > 0 else 0.0)
        self._known_slopes[part] = slopes
        return slopes

    def _extrapolated(self, seconds: float) -> ReferenceSample:
        latest = self._recent[-1]
        if not (slopes := self._slopes("state")):
            return latest
        state = [value + seconds * slope for value, slope in zip(latest.state, slopes, strict=True)]
        return ReferenceSample(latest.stamp, state, latest.feedforward)
