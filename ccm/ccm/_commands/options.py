"""From parsed arguments to options and parameters."""

from argparse import Namespace
from typing import Any

from ccm._fleet.options import FleetOptions
from ccm._resources import model_path
from ccm_core import InputError
from ccm_core.internal import check_new_folder, fleet_namespace, settings_from


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named arguments that have a value."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def fleet_of(arguments: Namespace) -> str:
    return fleet_namespace(arguments.namespace)


def fleet_options(arguments: Namespace, *names: str, **fixed: Any) -> FleetOptions:
    """Collect the flags that `demo` and `station` both have, plus `names` and `fixed` values."""
    if arguments.record:
        check_new_folder(arguments.record)
    if not (arguments.model or arguments.design):
        raise InputError("give --model, --design or both")
    values = given(arguments, "design", "path", "rate", "duration", "rviz", "record", "namespace")
    values |= given(arguments, *names)
    if arguments.named_model:
        values["model"] = model_path(arguments.named_model)
    gain = {"gain": arguments.gain.replace("neighbor", "neighbour")}
    return settings_from(FleetOptions, values | gain | fixed)
