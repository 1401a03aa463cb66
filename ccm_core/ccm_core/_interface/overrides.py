"""A ROS parameter file whose values override those of every other file."""

import json
from collections.abc import Mapping
from typing import Any

# ROS merges all files' entries by their node patterns, and applies those in the order in which each
# first appeared. So only a pattern that no other file uses comes last. This one matches any node.
_OWN_PATTERN = "/**/**/**"


def overriding_parameters(values: Mapping[str, Any]) -> str:
    """The text of that file, to be given last. Values are JSON, so YAML keeps strings as such."""
    lines = (
        f"    {name}: {json.dumps(value, ensure_ascii=False)}\n" for name, value in values.items()
    )
    return f"{_OWN_PATTERN}:\n  ros__parameters:\n{''.join(lines)}"
