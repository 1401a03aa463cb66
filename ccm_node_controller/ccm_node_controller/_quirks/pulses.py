"""Driving a base more slowly than its dead band allows, by pulse-density modulation."""

import math

from ccm_core.internal import Channel

_MARGIN = 1.05  # times the dead band: the size of a pulse, so that no rounding drops it
_LONGEST_STEP = 0.25  # s between commands, past which a base may have stopped by itself
_MEMORY_SECONDS = 1.0  # time constant with which what is owed is forgotten


class PulseModulator:
    """A command within the dead band becomes zero or the least that the base obeys.

    The base's lag smooths these pulses, and their mean is the command. A pulse never has the other
    sign, and zero stays zero. The distance owed fades, so a robot at its goal does not hunt.
    """

    def __init__(self, band: float, channel: Channel) -> None:
        self._least = _MARGIN * band
        self._pulses = max(-self._least, channel.low), min(self._least, channel.high)
        self._time, self._step, self._wanted, self._sent = -math.inf, 0.0, 0.0, 0.0
        self._owed = 0.0
        """How far the base is behind one that has no dead band, in m or rad."""

    def modulate(self, wanted: float, now: float) -> float:
        seconds, self._time = now - self._time, now
        if not wanted or not 0 <= seconds <= _LONGEST_STEP:
            self._owed = 0.0
        else:
            self._owed += (self._wanted - self._sent) * seconds
            self._owed *= math.exp(-seconds / _MEMORY_SECONDS)
            self._step += (seconds - self._step) / 4
        self._wanted = self._sent = wanted
        if 0 < abs(wanted) < self._least:
            pulse = self._pulses[wanted > 0]
            is_due = (self._owed + (wanted - pulse / 2) * self._step) * wanted > 0
            self._sent = pulse if is_due else 0.0
        return self._sent
