"""A convoy as separate `ccm` commands over DDS, and an observer who hears only its topics."""

import cmath
import math
import re
import time
from collections import defaultdict

import numpy as np
import yaml

from ccm._fleet.process import Process
from ccm_core.internal import endpoints, read_odometry
from ccm_core.internal.ros import message_type, nanoseconds, qos
from support.bases import LIMITS
from support.commands import CCM
from support.mishaps import MOST_OFF_PATH, convoy, least_gap

CENTRE, CIRCLE, SPEED = 4j, 4.0, 0.3
_STAMP_SLACK = 1e-3


def planned(index, progress):
    """The place and the yaw of the convoy's robot with this number."""
    yaw = (SPEED * progress + 1 - index) / CIRCLE
    return CENTRE + cmath.rect(CIRCLE, yaw - math.pi / 2), yaw


def off_path(places):
    return np.abs(np.abs(places - CENTRE) - CIRCLE).max()


def assert_within_limits(twists):
    """A safe command is zero at once. Pairs across a step back of the clock have no slope."""
    times = np.array([nanoseconds(m.header.stamp) for m in twists]) / 1e9
    values = np.array([(m.twist.linear.x, m.twist.angular.z) for m in twists])
    has_slope = values[1:].any(axis=1) & (np.diff(times) >= 0)
    for column, field in zip(values.T, ("linear_x", "angular_z"), strict=True):
        low, high, acceleration = LIMITS[field]
        assert low <= column.min() <= column.max() <= high
        excess = np.abs(np.diff(column)) - acceleration * (np.diff(times) + _STAMP_SLACK)
        worst = np.flatnonzero(has_slope)[excess[has_slope].argmax()]
        around = np.column_stack([times - times[0], column])[max(worst - 2, 0) : worst + 4]
        assert excess[worst] <= 0, f"{field}, after the time of each command:\n{around}"


class FieldDay:
    def __init__(self, graph, fleet="", robots=3):
        self.graph, self.fleet, self._count = graph, fleet, 0
        self.names = [f"robot{i + 1}" for i in range(robots)]
        self.twists = {name: self._listen(endpoints.CMD_VEL, name) for name in self.names}
        self.odometry = {name: self._listen(endpoints.ODOMETRY, name) for name in self.names}
        self.plans = self._listen(endpoints.PLAN)
        self.starts = {name: planned(i + 1, 0) for i, name in enumerate(self.names)}
        """Where each base's odometry counts from."""
        self.labels = defaultdict(str)

    def _listen(self, topic, robot=""):
        heard, name = [], topic.name(robot, self.fleet)
        delivery = endpoints.RELIABLE if topic is endpoints.CMD_VEL else endpoints.LATEST
        kind = message_type(topic.type)
        self.graph.node.create_subscription(kind, name, heard.append, qos(delivery, 1000))
        return heard

    def model(self, name, keys=None, **fleet):
        path = self.graph.folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump((keys or convoy(**fleet)) | {"name": name}))
        return path

    def start(self, role, *arguments):
        self._count += 1
        self.labels[role] = label = f"{self.fleet} {role} {self._count}"
        flags = ("--namespace", self.fleet) * bool(self.fleet)
        self.graph.start(Process(label, (*CCM, *map(str, arguments), *flags)))

    def start_robots(self, *names):
        for name in names or self.names:
            self.start(name, "robot", name)

    def exit_status(self, role):
        return self.graph.exit_status(self.labels[role], 120)

    def end(self, *roles):
        for role in roles:
            self.graph.fleet.children[self.labels[role]].terminate()
        for role in roles:
            self.exit_status(role)

    def run(self, *arguments, status=0):
        """All that was printed meanwhile."""
        before = len(self.graph.log())
        self.start("command", *arguments)
        assert self.exit_status("command") == status, self.graph.log()[before:]
        return self.graph.log()[before:]

    def until_plan(self, condition):
        """The first that is heard from now on, and for which the condition holds."""
        self.plans.clear()
        return self.graph.until(lambda: next(filter(condition, self.plans), None), 120)

    def until_status(self, words):
        """Ends `ccm status --watch` once it says this of the plan. Start it early, as a command
        may take longer to discover the fleet than the state lasts."""
        line = re.compile(f"^the plan .*{re.escape(words)}", re.MULTILINE)
        self.graph.until(lambda: line.search(self.graph.log()))
        self.end("status")

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.graph.until(lambda: time.monotonic() > end, seconds + 60)

    def path(self, name):
        """The times and the true places. These bases' odometry does not drift."""
        (start, yaw), heard = self.starts[name], self.odometry[name]
        own = np.array([complex(f["x"], f["y"]) for f in map(read_odometry, heard)])
        times = np.array([nanoseconds(m.header.stamp) for m in heard]) / 1e9
        return times, start + own * cmath.rect(1, yaw)

    def movement(self, seconds):
        """The most that any robot moves in this time, from now."""
        before = [self.path(name)[1][-1] for name in self.names]
        self.wait(seconds)
        return max(abs(self.path(n)[1][-1] - at) for n, at in zip(self.names, before, strict=True))

    def assert_safe(self):
        tracks = [self.path(name) for name in self.names]
        places = [np.interp(tracks[0][0], *track) for track in tracks]
        assert least_gap([np.column_stack([z.real, z.imag]) for z in places]) > 0
        assert max(map(off_path, places)) <= MOST_OFF_PATH
        for twists in self.twists.values():
            assert_within_limits(twists)

    def assert_finished(self, seconds, names=None):
        assert self.exit_status("station") == 0
        self.wait(1)
        for name in names or self.names:
            goal = planned(self.names.index(name) + 1, seconds)[0]
            assert abs(self.path(name)[1][-1] - goal) < 0.05
        self.assert_safe()
