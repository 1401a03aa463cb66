"""How a base follows its velocity commands: with a delay, a first-order lag and limits."""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from ccm_core.internal import TWIST_FIELDS
from ccm_model.internal import Kind
from ccm_sim._bases.timing import BaseTiming

_LONGEST_STEP = 0.005  # s, of the integration


class Firmware:
    """A command acts late, and lasts until the next: it has no time-out of its own.

    Each velocity, or the steering angle, then approaches it with a lag, within the limits.
    """

    def __init__(self, kind: Kind, timing: BaseTiming, start: Mapping[str, float]) -> None:
        assert kind.type.drive is not None
        self._timing, self._wheelbase = timing, kind.wheelbase
        channels = {field: kind.channels[field] for field in kind.type.drive.twist}
        self._limits = {field: (c.low, c.high, c.acceleration) for field, c in channels.items()}
        self._values = {field: start.get(field, 0.0) for field in channels}
        if steering := self._limits.pop("curvature", None):
            low, high = (math.atan(end * self._wheelbase) for end in steering[:2])
            self._limits["steering"] = (low, high, steering[2] * self._wheelbase)
            self._values["steering"] = math.atan(self._values.pop("curvature") * self._wheelbase)
        self._goals, self._time = dict(self._values), 0.0
        self._pending: deque[tuple[float, Mapping[str, float]]] = deque()
        self.is_blocked = self._brakes = False

    def command(self, twist: Mapping[str, float]) -> None:
        self._pending.append((self._time + self._timing.delay, twist))

    def brake(self) -> None:
        """Stop as fast as the limits allow, with no delay or lag, until the next command acts."""
        self._pending.clear()
        self._obey(dict.fromkeys(TWIST_FIELDS, 0.0))
        self._brakes = True

    def _obey(self, twist: Mapping[str, float]) -> None:
        wanted, self._brakes = {**self._goals, **twist}, False
        if self._wheelbase and twist["linear_x"]:
            wanted["steering"] = math.atan(self._wheelbase * twist["angular_z"] / twist["linear_x"])
        for field, (low, high, _) in self._limits.items():
            self._goals[field] = min(max(wanted[field], low), high)

    @property
    def twist(self) -> dict[str, float]:
        twist = dict(self._values)
        if self._wheelbase:
            twist["curvature"] = math.tan(twist.pop("steering")) / self._wheelbase
            twist["angular_z"] = twist["linear_x"] * twist["curvature"]
        return twist

    def steps(self, end: float) -> Iterator[float]:
        """Advance to a time in short steps, and yield the length of each once it is taken."""
        while end - self._time > 1e-12:
            while self._pending and self._pending[0][0] <= self._time + 1e-12:
                self._obey(self._pending.popleft()[1])
            due = self._pending[0][0] if self._pending else end
            step = min(min(due, end) - self._time, _LONGEST_STEP)
            lag = 0.0 if self._brakes else self._timing.lag
            fraction = -math.expm1(-step / lag) if lag else 1.0
            for field, (_, _, acceleration) in self._limits.items():
                change = fraction * (self._goals[field] - self._values[field])
                most = acceleration * step
                self._values[field] += min(max(change, -most), most)
                if self.is_blocked and field != "steering":
                    self._values[field] = 0.0
            self._time += step
            yield step
