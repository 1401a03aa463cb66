"""Running one node in place of this process, so that signals reach it directly."""

import json
import os
import signal
import sys
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from ccm._ros_setup import ensure_messages
from ccm_core.internal import check_parameters, node_command

NODE_ENVIRONMENT = {
    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # no file in the user's folder may stand in for a module
}


def become_node(
    module: str,
    name: str,
    namespace: str,
    settings: type,
    parameters: Mapping[str, Any],
    report: Callable[[str], None],
    remaps: Mapping[str, str] | None = None,
) -> NoReturn:
    """The parameters are first checked against the node's class of `settings`."""
    check_parameters(settings, parameters)
    ensure_messages(report)
    command = [*node_command(module), "--ros-args"]
    for source, target in {"__node": name, "__ns": namespace, **(remaps or {})}.items():
        command += ["-r", f"{source}:={target}"]
    for key, value in parameters.items():
        if value != []:  # ROS takes no empty list. JSON is YAML whose text stays text.
            command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    sys.stderr.flush()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(command[0], command, NODE_ENVIRONMENT | dict(os.environ))
