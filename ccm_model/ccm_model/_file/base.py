"""The `base` shorthand: a wheeled robot's data sheet, expanded to the keys of an ordinary type."""

import re
from typing import Any

from ccm_core.internal import BASE_KINDS, ORDINARY_LAG, unknown_name
from ccm_model._file.formula import Formula
from ccm_model._file.quirks import QUIRK_KEYS
from ccm_model._file.yaml_tree import YamlNode, normalise

_COMMON_KEYS = {
    "kind": "The kind of base.",
    "speed": "[fastest in reverse, fastest forward] in m/s, or one number for both.",
    "acceleration": "In m/s^2.",
    "lag": "The time constant of the base's own velocity loop, in s.",
    "turn_rate": "In rad/s.",
    "turn_acceleration": "In rad/s^2.",
}
_KEYS_OF_KIND = {
    "differential": {},
    "omnidirectional": {"lateral_speed": "In m/s; by default the lesser end of `speed`."},
    "ackermann": {
        "wheelbase": "In m.",
        "steering": "The largest steering angle, in rad.",
        "steering_rate": "In rad/s.",
    },
}
BASE_KEYS = _COMMON_KEYS | {k: v for keys in _KEYS_OF_KIND.values() for k, v in keys.items()}
"""The keys of a `base`, each with its description."""
_GENERATED_KEYS = (
    *("states", "inputs", "dynamics", "region", "input_limits", "odometry", "cmd_vel", "lag"),
    *("speed_limits", "acceleration_limits", "rate_follows", "wheelbase", "disturbances", "errors"),
    "mass_matrix",
)
_STATE_OF = {"linear_x": "v", "linear_y": "vy", "angular_z": "w", "curvature": "curvature"}
_POSE_RATES = {
    "differential": ("v*cos(theta)", "v*sin(theta)", "w"),
    "omnidirectional": ("v*cos(theta) - vy*sin(theta)", "v*sin(theta) + vy*cos(theta)", "w"),
    "ackermann": ("v*cos(theta)", "v*sin(theta)", "v*curvature"),
}
_DEFAULTS = {
    "acceleration": "1",
    "turn_acceleration": "3",
    "steering_rate": "3",
    "lag": str(ORDINARY_LAG),
}
_MAX_STEERING = 1.5  # rad, just short of a right angle
_MIN_LAG = 0.005  # s; the dynamics divide by the lag


def _operand(text: str) -> str:
    return text if re.fullmatch(r"[\w.]+", text) else f"({text})"


class _DataSheet:
    """The entries of a `base`, as text. They are checked with the type's default parameters."""

    def __init__(self, node: YamlNode) -> None:
        self.node = node.child("base")
        defaults = node.child("parameters").mapping("name")
        self._values = {name: Formula(entry).value() for name, entry in defaults.items()}

    def value(self, entry: YamlNode) -> float:
        return float(Formula(entry, tuple(self._values)).value(self._values))

    def has(self, key: str) -> bool:
        return not self.node.child(key).is_empty

    def positive(self, key: str) -> str:
        if key in _DEFAULTS and not self.has(key):
            return _DEFAULTS[key]
        entry = self.node.require(key)
        if self.value(entry) <= 0:
            entry.fail("expected a positive number")
        return _operand(entry.text())

    def symmetric(self, key: str) -> list[str]:
        return [f"-{self.positive(key)}", self.positive(key)]

    def speeds(self) -> list[str]:
        entry = self.node.require("speed")
        if not entry.is_list:
            return self.symmetric("speed")
        ends = entry.elements()
        if len(ends) != 2 or not self.value(ends[0]) <= 0 < self.value(ends[1]):
            entry.fail(
                "expected [low, high] with low <= 0 < high, since a base must be able to stop"
            )
        return [end.text() for end in ends]

    def lateral_speeds(self) -> list[str]:
        if self.has("lateral_speed"):
            return self.symmetric("lateral_speed")
        if not self.node.child("speed").is_list:
            return self.speeds()
        low, high = self.node.child("speed").elements()
        if 0 < -self.value(low) < self.value(high):
            return [low.text(), f"-{_operand(low.text())}".removeprefix("--")]
        return [f"-{_operand(high.text())}", high.text()]

    def lag(self) -> str:
        if self.has("lag") and self.value(self.node.child("lag")) < _MIN_LAG:
            self.node.child("lag").fail(
                f"expected at least {_MIN_LAG} s; give that for a base that answers at once"
            )
        return self.positive("lag")


def _steering(sheet: _DataSheet, keys: dict[str, Any]) -> list[str]:
    """Add a car's own keys, and return its range of curvature."""
    wheelbase, angle = sheet.positive("wheelbase"), sheet.positive("steering")
    if sheet.value(sheet.node.child("steering")) > _MAX_STEERING:
        sheet.node.child("steering").fail(f"expected radians, at most {_MAX_STEERING}")
    keys["wheelbase"] = wheelbase
    keys["acceleration_limits"]["curvature"] = f"{sheet.positive('steering_rate')}/{wheelbase}"
    if sheet.has("turn_acceleration"):
        keys["acceleration_limits"]["angular_z"] = sheet.positive("turn_acceleration")
    if sheet.has("turn_rate"):
        keys["speed_limits"] = {"angular_z": sheet.symmetric("turn_rate")}
    return [f"{sign}tan({angle})/{wheelbase}" for sign in ("-", "")]


def expanded_type(node: YamlNode) -> YamlNode:
    """A type with ordinary keys in place of its `base`, if it has one."""
    if node.is_text or node.is_list or "base" not in node.mapping():
        return node
    for key in _GENERATED_KEYS:
        if not node.child(key).is_empty:
            node.child(key).fail(
                f"`{key}` cannot stand beside `base`; "
                "`ccm expand` prints the ordinary model, which you can extend"
            )
    for key in QUIRK_KEYS:
        if not node.child(key).is_empty:
            node.child(key).fail(f"`{key}` belongs inside `base`")
    sheet = _DataSheet(node)
    kind = normalise(sheet.node.require("kind").text())
    if kind not in BASE_KINDS:
        sheet.node.child("kind").fail(unknown_name("kind of base", kind, BASE_KINDS))
    sheet.node.mapping(valid=[*_COMMON_KEYS, *_KEYS_OF_KIND[kind], *QUIRK_KEYS])
    rates = {"linear_x": sheet.positive("acceleration")}
    keys: dict[str, Any] = {"acceleration_limits": rates}
    ranges = {"linear_x": sheet.speeds()}
    if kind == "omnidirectional":
        ranges["linear_y"] = sheet.lateral_speeds()
        rates["linear_y"] = rates["linear_x"]
    else:
        keys["rate_follows"] = "v"
    if kind == "ackermann":
        ranges["curvature"] = _steering(sheet, keys)
    else:
        ranges["angular_z"] = sheet.symmetric("turn_rate")
        rates["angular_z"] = sheet.positive("turn_acceleration")
    states, lag = {field: _STATE_OF[field] for field in ranges}, sheet.lag()
    equations = {
        "states": ["x", "y", "theta", *states.values()],
        "inputs": [f"{state}_cmd" for state in states.values()],
        "dynamics": dict(zip(("x", "y", "theta"), _POSE_RATES[kind], strict=True))
        | {state: f"({state}_cmd - {state})/{lag}" for state in states.values()},
        "region": {states[field]: ends for field, ends in ranges.items()},
        "input_limits": {f"{states[field]}_cmd": ends for field, ends in ranges.items()},
        "odometry": {"x": "x", "y": "y", "yaw": "theta", **states},
        "cmd_vel": {field: f"{state}_cmd" for field, state in states.items()},
    }
    keys |= {key: sheet.node.child(key).plain() for key in QUIRK_KEYS if sheet.has(key)}
    return node.replacing("base", equations | keys)
