"""What a robot needs besides its feedback to compensate delay, obey limits and reverse."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ccm_core._design.drive import COMMAND_FIELDS, Channel, Drive
from ccm_core._design.quirks import Quirks
from ccm_core._design.table import PolynomialTable
from ccm_core._io import size_limits
from ccm_core._io.json_fields import Field

ORDINARY_PERIOD = 0.05  # s, between measurements, for a base whose model states none
ORDINARY_DELAY = 0.1  # s, from a measurement to its command's effect, likewise
ORDINARY_LAG = 0.2  # s, the time constant of the base's velocity loop, likewise


@dataclass(frozen=True)
class Motion:
    """A robot's delay, prediction model, limits and quirks. The proof uses none of them."""

    delay: float
    """The seconds from a measurement to its command taking effect."""
    rates: PolynomialTable
    """[f B] of x' = f + B u with no neighbours, for prediction. Smooth terms are approximate."""
    channels: Mapping[str, Channel] = field(default_factory=dict)
    """The limits of each field of the command, for a robot that has a `Drive`."""
    wheelbase: float = 0.0
    quirks: Quirks = field(default_factory=Quirks)

    def to_json(self) -> dict[str, Any]:
        return {
            "delay": self.delay,
            "rates": self.rates.to_json(),
            "channels": {name: channel.to_json() for name, channel in self.channels.items()},
            "wheelbase": self.wheelbase,
            **({"quirks": self.quirks.to_json()} if self.quirks else {}),
        }

    @classmethod
    def from_json(cls, source: Field, shape: tuple[int, int, int], drive: Drive | None) -> "Motion":
        """`shape` counts the states, the inputs and the features."""
        channels = {name: Channel.from_json(entry) for name, entry in source["channels"].items()}
        commanded = set(drive.twist if drive else ())
        if not commanded <= channels.keys() <= set(COMMAND_FIELDS if drive else ()):
            source["channels"].fail("expected the fields that the robot commands")
        wheelbase = source["wheelbase"].between(0, math.inf)
        if "curvature" in commanded and not (
            wheelbase and {"linear_x", "angular_z"} <= {*channels}
        ):
            source.fail("a robot that steers needs a wheelbase, and limits of speed and turn rate")
        return cls(
            source["delay"].between(0, size_limits.DELAY_SECONDS),
            PolynomialTable.from_json(source["rates"], shape[0], 1 + shape[1], shape[2]),
            channels,
            wheelbase,
            Quirks.from_json(source.get("quirks", {}), drive, channels),
        )


@dataclass(frozen=True)
class SpeedRate:
    """A contraction rate that depends on speed: slope * speed - growth - bend * curvature^2.

    It is in 1/s. The slope is negative in reverse gear, and `bend` is zero unless the robot steers.
    """

    state: int
    slope: float
    growth: float
    """How fast an error may grow at rest."""
    bend: float = 0.0

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, source: Field, state_count: int) -> "SpeedRate":
        if (slope := float(source["slope"].exact())) == 0:
            source["slope"].fail("expected a number other than zero")
        state = source["state"].integer(0, state_count - 1)
        return cls(state, slope, *(source[key].between(0, math.inf) for key in ("growth", "bend")))
