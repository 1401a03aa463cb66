"""A node's parameters, each declared once with its type, bounds and description."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import Field, field, fields
from typing import Any, TypeVar

from ccm_core._design.law import GAINS
from ccm_core._errors import InputError, shorten, unknown_name

S = TypeVar("S")

AUTOMATIC = "auto"
GAIN_CHOICES = (AUTOMATIC, *GAINS)
GAIN_HELP = "The gain structure; `auto` is one that meets the model's period, else `rho`."
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
# ROS merges all files' entries by their node patterns, and applies those in the order in which each
# first appeared. So only a pattern that no other file uses comes last. This one matches any node.
_OWN_PATTERN = "/**/**/**"


def setting(
    default: Any,
    description: str,
    bounds: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    live: bool = False,
) -> Any:
    """A field of a settings dataclass. A `live` one may be changed while the node runs."""
    return field(
        default=default,
        metadata={"description": description, "bounds": bounds, "choices": choices, "live": live},
    )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def coerced(spec: Field[Any], value: Any) -> Any:
    """Check a value and convert it to the setting's type. None serves as an empty list."""
    kind, problem = type(spec.default), None
    if kind is tuple:
        value = [value] if _is_number(value) else [] if value is None else value
        if isinstance(value, str | bool | float) or not all(map(_is_number, value)):
            problem = "a list of finite numbers"
        else:
            value = tuple(map(float, value))
    elif kind is float and _is_number(value):
        value = float(value)
    elif kind is str and _is_number(value):
        value = str(value)
    elif type(value) is not kind or kind is float:
        problem = _TYPE_NAMES[kind]
    bounds, choices = spec.metadata["bounds"], spec.metadata["choices"]
    if not problem and bounds and not bounds[0] <= value <= bounds[1]:
        problem = f"from {bounds[0]:g} to {bounds[1]:g}"
    if problem:
        raise InputError(f"the parameter {spec.name} must be {problem}, not {shorten(str(value))}")
    if choices and value not in choices:
        raise InputError(unknown_name(spec.name, value, choices))
    return value


def settings_from(kind: type[S], values: Mapping[str, Any]) -> S:
    specs = {spec.name: spec for spec in fields(kind)}  # type: ignore[arg-type]
    for name in values.keys() - specs.keys():
        raise InputError(unknown_name("parameter", name, specs))
    return kind(**{name: coerced(specs[name], value) for name, value in values.items()})


def check_parameters(kind: type, values: Mapping[str, Any]) -> None:
    """Check a node's parameters before it starts. They may include ROS's own `use_sim_time`."""
    settings_from(kind, {name: value for name, value in values.items() if name != "use_sim_time"})
    if not isinstance(values.get("use_sim_time", False), bool):
        raise InputError("the parameter use_sim_time must be true or false")


def _from_text(default: object, text: str) -> Any:
    """Parse text as the default's type, or else leave it as it is for `coerced` to refuse."""
    if isinstance(default, bool):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    with suppress(ValueError):
        if isinstance(default, tuple):
            return [float(word) for word in text.strip("[] ").replace(",", " ").split()]
        if isinstance(default, int | float):
            return type(default)(text)
    return text


def values_from_text(kind: type[S], texts: Mapping[str, str]) -> dict[str, Any]:
    """Parse launch or command-line arguments, which are all text, by the settings' types."""
    defaults = {spec.name: spec.default for spec in fields(kind)} | {"use_sim_time": False}  # type: ignore[arg-type]
    return {name: _from_text(defaults.get(name), text) for name, text in texts.items()}


def overriding_parameters(values: Mapping[str, Any]) -> str:
    """A parameter file that overrides all others if given last. JSON keeps strings as such."""
    lines = (
        f"    {name}: {json.dumps(value, ensure_ascii=False)}\n" for name, value in values.items()
    )
    return f"{_OWN_PATTERN}:\n  ros__parameters:\n{''.join(lines)}"
