"""Drops a sender's stale and repeated messages, without synchronised clocks."""

import math

FRESH = 0  # the message is accepted
REPEAT = 1  # it has the same stamp as the last one
DROPPED = 2  # it is out of order, or too late
_CLOCK_DRIFT = 1e-3  # s/s, the most that the two clocks are taken to drift apart
_CONFIRMING_MESSAGES = 3  # so many dropped in a row, at our clock's rate, show a new clock
_TRUST_SECONDS = 1.0  # after `expect_new_clock`, for so long one message is enough


class StampFilter:
    """Ages come from the receiver's clock. Stamps are only compared with the sender's own.

    The least gap yet seen between arrival and stamp is the clock skew plus the shortest delay;
    a message is late by as much as its gap exceeds that. If several messages in a row are
    dropped, yet advance with our clock, the sender has restarted or its clock has jumped.
    """

    def __init__(self) -> None:
        self.dropped = 0
        self.elapsed = 0.0
        """The sender's time in s, summed from message to message, so that it never goes back.

        A backlog of messages compresses `sent`, but not this.
        """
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
        """Measure lateness anew, and for a while accept at once a stamp that goes back."""
        self._trusts_until, self._least_gap = now + _TRUST_SECONDS, math.inf

    def age(self, now: float) -> float:
        return now - self.sent

    def silence(self, now: float) -> float:
        """Unlike the age, it stays short while messages are late but keep coming."""
        return now - self._arrived

    def offer(self, stamp: int, now: float, timeout: float) -> int:
        """FRESH, REPEAT or DROPPED, for a stamp in nanoseconds. A stamp of 0 means none."""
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
        is_in_order = 0 < self.stamp < stamp
        self.elapsed += min(
            (stamp - self.stamp) * 1e-9 if is_in_order else now - self._arrived, 60.0
        )
        self.stamp, self._least_gap, self._arrived, self._evidence = stamp, least, now, 0
        self.sent = now - (gap - least)
        return FRESH

    def _is_new_clock(self, stamp: int, now: float) -> bool:
        theirs, ours = (stamp - self._suspect[0]) * 1e-9, now - self._suspect[1]
        is_unstamped = stamp == self._suspect[0] == 0
        keeps_time = is_unstamped or (theirs > 0 and theirs / 3 <= ours <= 3 * theirs)
        self._evidence = self._evidence + 1 if keeps_time else 1
        self._suspect = (stamp, now)
        return self._evidence >= _CONFIRMING_MESSAGES or now < self._trusts_until
