"""Real Gazebo, spoken to by its own command and not by ccm's bridge."""

import json
import math
import os
import subprocess
from contextlib import contextmanager
from functools import cache

import numpy as np

from ccm._fleet.process import Process
from ccm._fleet.supervision import ProcessGroup
from ccm._gazebo.finding import find_gazebo, own_partition
from ccm_core import InputError
from ccm_core.internal import endpoints, read_odometry
from ccm_core.internal.ros import nanoseconds


@cache
def why_no_gazebo():
    try:
        find_gazebo()
    except InputError as error:
        return str(error)
    return ""


class Gz:
    """`variables` are those of the run, which hold its partition."""

    def __init__(self, variables):
        self._environment = os.environ | variables

    def start(self, *words):
        options = {"env": self._environment, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen(["timeout", "-s", "KILL", "60", "gz", *words], **options)

    def say(self, *words):
        return self.start(*words).communicate()[0]

    def request(self, service, kind, text):
        types = ("--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean")
        words = ("-s", f"/world/ccm/{service}", *types, "--timeout", "20000", "--req", text)
        return self.start("service", *words)

    def poses(self, topic, count):
        """Start listening. The result is called for rows of time, x, y, z and yaw."""
        child = self.start("topic", "-e", "-t", topic, "-n", str(count), "--json-output")

        def rows():
            found = np.array(
                [_row(json.loads(line)) for line in child.communicate()[0].splitlines()]
            )
            found[:, 4] = np.unwrap(found[:, 4])
            return found

        return rows


def _row(message):
    stamp, pose = message["header"].get("stamp", {}), message["pose"]
    x, y, z, w = (pose["orientation"].get(axis, 0.0) for axis in "xyzw")
    yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    place = (pose.get("position", {}).get(axis, 0.0) for axis in "xyz")
    return int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9, *place, yaw


@contextmanager
def running_world(world):
    gazebo = find_gazebo()
    variables = gazebo.variables | {"GZ_PARTITION": own_partition()}
    command = (*gazebo.sim_command, "-s", "-r", str(world))
    with (
        open(world.with_suffix(".log"), "w") as log,
        ProcessGroup(world.parent, os.environ, log) as fleet,
    ):
        fleet.start([Process("gazebo", command, environment=variables)])
        yield Gz(variables)


def start_fleet(graph, **options):
    processes = graph.processes(backend="gazebo", headless=True, **options)
    graph.start(*processes)
    return Gz(next(process for process in processes if process.label == "gazebo").environment)


class Body:
    """A robot's poses as Gazebo gives them, in Gazebo's time."""

    def __init__(self, graph, robot, fleet=""):
        self.heard = graph.listen(endpoints.BODY_ODOMETRY, robot, fleet=fleet)

    def time(self, index=-1):
        return nanoseconds(self.heard[index].header.stamp) / 1e9 if self.heard else 0.0

    def place(self, index=-1):
        return np.array([read_odometry(self.heard[index])[axis] for axis in "xyz"])

    def speed(self):
        if len(self.heard) < 2:
            return 0.0
        return np.linalg.norm(self.place() - self.place(-2)) / abs(self.time() - self.time(-2))
