"""Driving a base more slowly than its dead band allows, by pulse-density modulation."""

import math

from ccm_core.internal import Channel

_MARGIN = 1.05  # times the dead band: the size of a pulse, so that no rounding drops it
_RAMP_FRACTION = 0.3  # of the time that the base needs to reach a pulse's speed: the least pulse
_LONGEST_STEP = 0.25  # s between commands, past which a base may have stopped by itself
_MEMORY_SECONDS = 4.0  # time constant with which what is owed is forgotten
_MOST_BOOST = 3.5  # times the command: the highest mean of the pulses, whatever the odometry says
_MOST_OWED = 2.0  # pulses; so neither a stall nor a jump of the pose is made up for


class PulseModulator:
    """A command within the dead band becomes zero or the least that the base obeys.

    The base's lag smooths these pulses, and their mean is the command. A base that limits its
    acceleration loses part of each, so what the pose shows to be lost is sent again. A pulse never
    has the other sign, and zero stays zero. What is owed fades, so a robot at rest does not hunt.
    """

    def __init__(self, band: float, channel: Channel, delay: float) -> None:
        self._least, self._response = _MARGIN * band, delay + channel.lag + 1e-3
        self._pulses = max(-self._least, channel.low), min(self._least, channel.high)
        self._shortest = _RAMP_FRACTION * band / channel.acceleration
        self._time = self._since = -math.inf
        self._step = self._wanted = self._sent = 0.0
        self._owed = self._allowed = self._in_flight = 0.0
        """In m or rad: what the base is behind, may be sent at most, and has yet to carry out."""

    def modulate(self, wanted: float, now: float, moved: float | None, is_stopping: bool) -> float:
        """`moved` is how far the base has gone since the last command, if that is known.

        A robot that brakes for a stop gets no pulses.
        """
        wanted *= not (is_stopping and abs(wanted) < self._least)
        seconds, self._time = now - self._time, now
        if not 0 <= seconds <= _LONGEST_STEP:
            seconds, moved, self._sent, self._in_flight = 0.0, None, 0.0, 0.0
            self._owed = self._allowed = 0.0
        self._step += (seconds - self._step) / 4 * bool(seconds)
        size = self._least * max(self._step, self._shortest)
        self._account(seconds, moved, _MOST_OWED * size)
        is_on, self._wanted = self._sent * wanted > 0, wanted
        if not 0 < abs(wanted) < self._least:
            self._sent, self._owed, self._allowed = wanted, 0.0, size * bool(wanted)
        elif is_on and now + self._step / 2 < self._since + self._shortest:
            self._sent = self._pulses[wanted > 0]
        else:
            owed = math.copysign(1, wanted) * (self._owed + wanted * self._step)
            is_due = self._allowed >= 0 and owed > (self._least * self._step if is_on else size) / 2
            self._sent = self._pulses[wanted > 0] if is_due else 0.0
            self._since = self._since if is_on else now
        return self._sent

    def _account(self, seconds: float, moved: float | None, most: float) -> None:
        self._in_flight += self._sent * seconds
        due = -self._in_flight * math.expm1(-seconds / self._response)
        self._in_flight -= due
        owed = (
            self._owed
            + (self._wanted - self._sent) * seconds
            + (0 if moved is None else due - moved)
        )
        self._owed = min(max(owed * math.exp(-seconds / _MEMORY_SECONDS), -most), most)
        spare = _MOST_BOOST * abs(self._wanted) - abs(self._sent)
        self._allowed = min(self._allowed + spare * seconds, most)
