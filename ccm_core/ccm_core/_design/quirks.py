"""The ways in which a base's driver, or a tracker, departs from the conventions of ROS."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ccm_core._design.drive import POSE_FIELDS, TWIST_FIELDS, Channel, Drive
from ccm_core._errors import unknown_name
from ccm_core._io.json_fields import Field

UP_AXES = {"z": 0.0, "y": math.pi / 2, "-y": -math.pi / 2, "-z": math.pi}
"""For each axis that may point up, the turn about x that makes it z."""
QUIRK_CHOICES = {
    "cmd_vel_negated": ("field", TWIST_FIELDS),
    "odom_negated": ("field", (*POSE_FIELDS, *TWIST_FIELDS)),
    "odom_twist": ("kind of twist", ("body", "world", "unsigned", "ignored")),
    "steering_angle_in": ("topic", ("cmd_vel", "odom")),
    "odom_up": ("axis", tuple(UP_AXES)),
    "localisation_up": ("axis", tuple(UP_AXES)),
}
"""For each key whose value is a word or a list of words: what such a word is, and the choices."""
_DEAD_BAND_KEYS = dict.fromkeys(TWIST_FIELDS[:3], "dead_band") | {"angular_z": "turn_dead_band"}


@dataclass(frozen=True)
class Quirks:
    """Each field is a key of a model file, and its default is the convention."""

    dead_band: float = 0.0
    turn_dead_band: float = 0.0
    cmd_vel_negated: tuple[str, ...] = ()
    odom_negated: tuple[str, ...] = ()
    odom_twist: str = "body"
    steering_angle_in: tuple[str, ...] = ()
    odom_up: str = "z"
    localisation_up: str = "z"

    def __bool__(self) -> bool:
        return self != Quirks()

    @property
    def dead_bands(self) -> dict[str, float]:
        """The least command that the base obeys, for each field of the twist that has one."""
        bands = {field: getattr(self, key) for field, key in _DEAD_BAND_KEYS.items()}
        return {field: band for field, band in bands.items() if band}

    def problems(self, drive: Drive, channels: Mapping[str, Channel]) -> Iterator[tuple[str, str]]:
        """Each key that does not suit this robot, and why."""
        stated, steers = self.to_json(), "curvature" in drive.twist
        for key in filter(stated.__contains__, QUIRK_CHOICES):
            (what, valid), value = QUIRK_CHOICES[key], stated[key]
            if key == "cmd_vel_negated":
                valid = tuple(field for field in valid if field in channels)
            words = value if isinstance(value, list) else [value]
            yield from ((key, unknown_name(what, w, valid)) for w in words if w not in valid)
            yield from ((key, f"{w} appears twice") for w in words if words.count(w) > 1)
        if self.steering_angle_in and not steers:
            yield "steering_angle_in", "this is for a base that steers as a car does"
        if self.localisation_up != "z" and not drive.base_kind:
            yield "localisation_up", "only a wheeled base is localised; `odom_up` is for odometry"
        for key in filter(stated.__contains__, ("dead_band", "turn_dead_band")):
            fields = [field for field in drive.twist if _DEAD_BAND_KEYS.get(field) == key]
            if not fields:
                yield key, "the robot takes no such command" + "; a car steers" * steers
            if stated[key] < 0:
                yield key, "expected a speed, zero or more"
            for field in fields:
                for end in (channels[field].low, channels[field].high):
                    if 0 < abs(end) < stated[key]:
                        yield key, f"{field} is limited to {end:g}, which the base would ignore"

    def to_json(self) -> dict[str, Any]:
        """Only the keys that depart from the convention."""
        usual = asdict(Quirks())
        stated = {key: value for key, value in asdict(self).items() if value != usual[key]}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in stated.items()}

    @classmethod
    def from_json(
        cls, source: Field, drive: Drive | None, channels: Mapping[str, Channel]
    ) -> "Quirks":
        usual, values = asdict(cls()), dict[str, Any]()
        readers = {float: lambda e: e.between(0, math.inf), tuple: Field.texts, str: Field.text}
        for key, entry in source.items():
            if key not in usual:
                entry.fail(unknown_name("quirk", key, usual))
            values[key] = readers[type(usual[key])](entry)
        quirks = cls(**values)
        if quirks and not drive:
            source.fail("only a robot with odometry has quirks")
        for key, problem in quirks.problems(drive, channels) if drive else ():
            source[key].fail(problem)
        return quirks
