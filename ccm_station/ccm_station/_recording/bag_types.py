"""The definitions with which a bag's messages are written and read."""

import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from ccm_core import RunError

_SECOND_RELEASE = {"AgentMetric": 7, "AgentState": 6, "Motion": 4, "Standing": 11}
# Field counts of messages in each earlier release, newest first. Fields are only ever appended.
_FIELD_COUNTS: tuple[dict[str, int], ...] = (
    {},
    _SECOND_RELEASE | {"MetricShare": 26, "Plan": 15, "ServedDesign": 5},
    _SECOND_RELEASE | {"MetricShare": 24, "ReverseLaw": 5},
    {"AgentMetric": 6, "AgentState": 5, "Command": 5, "MetricShare": 15, "Reference": 3},
)


def _definitions() -> list[Path]:
    """The .msg files that ccm_msgs was built from; with no ROS, those that come with ccm."""
    spec = find_spec("ccm_msgs")
    built = Path(spec.origin).parents if spec and spec.origin else ()
    folders = [prefix / "share/ccm_msgs/msg" for prefix in built]
    for prefix in Path(__file__).resolve().parents:
        folders += [prefix / "ccm_msgs/msg", prefix / "share/ccm/ccm_msgs/msg"]
    for folder in folders:
        if files := list(folder.glob("*.msg")):
            return files
    raise RunError("the definitions of ccm_msgs are missing; install ccm again")


@cache
def own_types(age: int = 0) -> Any:
    """The standard types and ccm's, as they were that many changes ago."""
    store, types = get_typestore(Stores.LATEST), dict[str, Any]()
    for file in _definitions():
        name = f"ccm_msgs/msg/{file.stem}"
        constants, fields = get_types_from_msg(file.read_text(encoding="utf-8"), name)[name]
        types[name] = (constants, fields[: _FIELD_COUNTS[age].get(file.stem)])
    store.register(types)
    return store


def type_stores(kind: str, encoding: str, definition: str, digest: str) -> list[Any]:
    """Type stores to try for a type: the bag's definition, or else each version of ccm's."""
    if encoding not in ("ros2msg", "ros2idl") or not definition.strip():
        return [own_types(age) for age in range(len(_FIELD_COUNTS))]
    store, types = get_typestore(Stores.EMPTY), dict[str, Any]()
    if encoding == "ros2msg":
        types = get_types_from_msg(definition, kind)
    else:
        for part in filter(str.strip, re.split(r"={80}\nIDL: .*\n", definition)):
            types |= get_types_from_idl(part)
    store.register(types)
    if digest.startswith("RIHS01_") and store.hash_rihs01(kind) != digest:
        raise ValueError(f"its definition of {kind} is not the one that the publisher had")
    return [store]
