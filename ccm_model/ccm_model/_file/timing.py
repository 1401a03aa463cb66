"""Reading `period` and `delay`."""

from collections.abc import Mapping
from fractions import Fraction

from ccm_core.internal import ORDINARY_DELAY, ORDINARY_PERIOD, size_limits
from ccm_model._file.formula import Formula
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import Timing

TIMING_KEYS = ("period", "delay")
SHORTEST_PERIOD = 1e-6  # s


def read_timing(
    root: YamlNode, node: YamlNode, values: Mapping[str, Fraction], has_odometry: bool
) -> Timing | None:
    """A type's values, else the model's, else the defaults if the type has odometry."""
    stated = {}
    for key, least in zip(TIMING_KEYS, (SHORTEST_PERIOD, 0), strict=True):
        for entry, names in ((root.child(key), ()), (node.child(key), tuple(values))):
            if not entry.is_empty:
                stated[key] = float(Formula(entry, names).value(values))
                if not least <= stated[key] <= size_limits.DELAY_SECONDS:
                    entry.fail(f"expected seconds, from {least:g} to {size_limits.DELAY_SECONDS}")
    if not has_odometry:
        return Timing(stated.get("period", 0.0), stated.get("delay", 0.0)) if stated else None
    return Timing(
        stated.get("period", ORDINARY_PERIOD),
        stated.get("delay", ORDINARY_DELAY),
        tuple(key for key in TIMING_KEYS if key not in stated),
    )
