"""The units that a reference's `columns` key, or a column's heading, may name."""

import math
import re
from typing import NamedTuple


class Unit(NamedTuple):
    factor: float
    """Converts a value to SI units: metres, radians and seconds."""
    base: str
    """The SI unit: m, rad or s, or one of the first two over s or s^2."""


def _spelled(base: str, *rows: tuple[float, str]) -> dict[str, Unit]:
    return {word: Unit(factor, base) for factor, words in rows for word in words.split()}


_TIMES = _spelled(
    "s",
    (1, "s sec secs second seconds"),
    (1e-3, "ms msec msecs millis millisec millisecond milliseconds"),
    (1e-6, "us \u03bcs usec usecs micros microsec microsecond microseconds"),
    (1e-9, "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds"),
    (60, "min minutes"),
    (3600, "h hr hours"),
)
_LENGTHS_AND_ANGLES = _spelled(
    "m",
    (1, "m meter meters metre metres"),
    (1e-2, "cm centimeters centimetres"),
    (1e-3, "mm millimeters millimetres"),
    (1e3, "km"),
    (0.3048, "ft feet"),
    (0.0254, "in inch inches"),
) | _spelled(
    "rad",
    (1, "rad rads radian radians"),
    (1e-3, "mrad"),
    (math.pi / 180, "deg degs degree degrees \xb0 o"),
)
_UNITS = {
    **_TIMES,
    **_LENGTHS_AND_ANGLES,
    **_spelled("m/s", (1 / 3.6, "kph kmh kmph"), (0.44704, "mph"), (1852 / 3600, "kn kt knots")),
    **_spelled("rad/s", (math.pi / 180, "dps"), (math.pi / 30, "rpm")),
}
_RATE = re.compile(r"(\w+?|\xb0)(?: ?/ ?|_per_| per |p|_)([a-z]+)\^?(2?)")
_POWER = re.compile(r"(\w+)[ *.\xb7]([a-z]+)\^?[-\u2212](?:1|(2))")


def unit_of(text: str) -> Unit | None:
    text = text.lower().strip()
    if text in _UNITS:
        return _UNITS[text]
    found = _RATE.fullmatch(text) or _POWER.fullmatch(text)
    if not (found and found[1] in _LENGTHS_AND_ANGLES and found[2] in _TIMES):
        return None
    amount, power = _LENGTHS_AND_ANGLES[found[1]], 2 if found[3] else 1
    base = f"{amount.base}/s" + "^2" * (power - 1)
    return Unit(amount.factor / _TIMES[found[2]].factor ** power, base)


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `x (cm)` into the name and the unit in brackets."""
    if found := re.search(r"[(\[]([^()\[\]]*)[)\]]$", heading):
        return heading[: found.start()].rstrip(), found[1].strip()
    return heading, ""
