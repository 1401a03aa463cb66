"""Reading the keys that state the quirks of a base's driver, or of a tracker."""

from typing import Any

from ccm_core.internal import Quirks
from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Kind

QUIRK_KEYS = {
    "dead_band": "The least speed that the base obeys, in m/s.",
    "turn_dead_band": "The least turn rate that the base obeys, in rad/s.",
    "cmd_vel_negated": "The fields of cmd_vel that the base takes with the opposite sign.",
    "odom_negated": "The fields of odom that the base gives with the opposite sign.",
    "odom_twist": "The frame of the twist in odom, or why it cannot be used.",
    "steering_angle_in": "The topics in which a car's angular.z is its steering angle.",
    "odom_up": "The axis of odom that points up, where a tracker gives it.",
    "localisation_up": "The axis that points up in the poses that localise the robot.",
}
"""Each key, with its description. They may stand in a `base`, or in a type with `odometry`."""


def read_quirks(node: YamlNode, kind: Kind) -> Quirks:
    """`node` is the type, or its `base`. One word may stand for a list of one."""
    values: dict[str, Any] = {}
    for key in QUIRK_KEYS:
        entry, usual = node.child(key), getattr(Quirks, key)
        if entry.is_empty:
            continue
        if isinstance(usual, float):
            values[key] = float(Formula(entry, tuple(kind.parameters)).value(kind.parameters))
        elif isinstance(usual, tuple):
            words = [entry] if entry.is_text else entry.elements()
            values[key] = tuple(sorted(word.text() for word in words))
        else:
            values[key] = entry.text()
    quirks, drive = Quirks(**values), kind.type.drive
    for key, problem in quirks.problems(drive, kind.channels) if drive else ():
        node.child(key).fail(problem)
    return quirks
