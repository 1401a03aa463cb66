"""Copied into a virtual environment that was set up with ROS sourced, and run as Python starts.

The dynamic loader reads LD_LIBRARY_PATH only when a process starts, so Python starts again.
"""

import json
import os
import sys


def restore() -> None:
    with open(os.path.splitext(__file__)[0] + ".json", encoding="utf-8") as file:
        remembered = json.load(file)
    environment = dict(os.environ)
    for name, value in remembered.items():
        present = environment.get(name, "").split(os.pathsep)
        folders = filter(None, value.split(os.pathsep))
        if missing := [folder for folder in folders if folder not in present]:
            environment[name] = os.pathsep.join(filter(None, present + missing))
    if environment != dict(os.environ):
        os.execve(sys.executable, sys.orig_argv, environment)
