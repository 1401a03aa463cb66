"""The commands that read or write models."""

import json
import os
from argparse import Namespace
from pathlib import Path

from ccm._commands.output import say
from ccm._resources import example_path, model_path
from ccm_core import InputError
from ccm_core.internal import check_ending, write_text


def new(arguments: Namespace) -> None:
    from ccm_model.internal import model_schema
    from ccm_planning.internal import load_network

    path, example = Path(arguments.output), load_network(example_path(arguments.example))
    texts = {path: example.text} | {path.with_name(k): text for k, text in example.files.items()}
    for existing in filter(os.path.lexists, texts):
        advice = "choose another name" if existing == path else "the example needs that name"
        raise InputError(f"{existing}: the file exists; {advice}")
    for file, text in texts.items():
        write_text(file, text)
    write_text(path.with_name("ccm-model.schema.json"), json.dumps(model_schema(), indent=1))
    say(
        f"wrote {path}, and ccm-model.schema.json for editors. Next: "
        f"ccm synthesize {path} -o design.json"
    )


def expand(arguments: Namespace) -> None:
    from ccm_model.internal import expanded_text
    from ccm_planning.internal import load_network

    print(expanded_text(load_network(model_path(arguments.model))), end="")


def gazebo(arguments: Namespace) -> None:
    from ccm_planning.internal import load_network
    from ccm_sim.internal import bridge_to_controllers, world_text, write_gazebo_files

    network = load_network(model_path(arguments.model))
    bridge = bridge_to_controllers(network, not arguments.unstamped)
    for path in write_gazebo_files(arguments.output, world_text(network), bridge):
        say(f"wrote {path}")


def rviz(arguments: Namespace) -> None:
    from ccm._commands.options import fleet_options
    from ccm._fleet.processes import fleet_network
    from ccm._fleet.rviz import rviz_config

    check_ending(arguments.output, (".rviz",))
    options = fleet_options(arguments)
    write_text(arguments.output, rviz_config(fleet_network(options), options))
    say(f"wrote {arguments.output}; open it with `rviz2 -d`")


def schema(_arguments: Namespace) -> None:
    from ccm_model.internal import model_schema

    print(json.dumps(model_schema(), indent=1))
