"""Which of a sender's messages to believe, with no agreement between clocks."""

import math

FRESH, REPEAT, DROPPED = range(3)
_CLOCK_DRIFT = 1e-3
_EVIDENCE, _TRUST_SECONDS = 3, 1.0


class Stream:
    """Ages come from the receiver's clock. Stamps are only compared with the sender's own.

    The least gap yet seen between arrival and stamp is the clock skew plus the shortest delay;
    a message is late by as much as its gap exceeds that. If several messages in a row are
    refused, yet keep pace with our clock, the sender has restarted or its clock has jumped.
    """

    def __init__(self) -> None:
        self.dropped = 0
        self.forget()

    def forget(self) -> None:
        self.stamp = -1
        self.sent = -math.inf
        """When the latest message was sent, by the receiver's clock."""
        self._arrived = -math.inf
        self._least_gap = math.inf
        self._suspect, self._evidence = (0, 0.0), 0
        self._trusts_until = -math.inf

    def expect_new_clock(self, now: float) -> None:
        """Lateness is judged anew, and for a while a stamp that goes back needs no evidence."""
        self._trusts_until, self._least_gap = now + _TRUST_SECONDS, math.inf

    def age(self, now: float) -> float:
        return now - self.sent

    def silence(self, now: float) -> float:
        """Unlike the age, it stays short while messages are late but keep coming."""
        return now - self._arrived

    def offer(self, stamp: int, now: float, timeout: float) -> int:
        """Judge a message whose stamp is in nanoseconds; 0 stands for no stamp."""
        gap = now - stamp * 1e-9
        if self.stamp <= 0:  # no stamp so far says anything of the sender's clock
            self._least_gap = math.inf
        elif stamp == self.stamp:
            return REPEAT
        if now < self._trusts_until:
            self._least_gap = math.inf
        least = min(gap, self._least_gap + _CLOCK_DRIFT * min(now - self._arrived, 60.0))
        if stamp < self.stamp or gap - least > timeout:
            if not self._is_new_clock(stamp, now):
                self.dropped += 1
                return DROPPED
            least = gap
        self.stamp, self._least_gap, self._arrived, self._evidence = stamp, least, now, 0
        self.sent = now - (gap - least)
        return FRESH

    def _is_new_clock(self, stamp: int, now: float) -> bool:
        theirs, ours = (stamp - self._suspect[0]) * 1e-9, now - self._suspect[1]
        is_unstamped = stamp == self._suspect[0] == 0
        keeps_pace = is_unstamped or (theirs > 0 and theirs / 3 <= ours <= 3 * theirs)
        self._evidence = self._evidence + 1 if keeps_pace else 1
        self._suspect = (stamp, now)
        return self._evidence >= _EVIDENCE or now < self._trusts_until
