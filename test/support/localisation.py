"""Realistic bases whose odometry drifts, and what localises them, in virtual time."""

import math
import random
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ccm_core.internal import ChainedTransform, Mode, Transform, content_of, with_body_twist
from ccm_node_controller.internal import (
    ControllerSettings,
    Fix,
)
from ccm_planning.internal import references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet


def alone(design):
    """Its content for robot1 with no neighbours, which a base's gains do not use."""
    content = content_of(design)
    return replace(content, members={"robot1": replace(content.members["robot1"], neighbours=())})


def pose_of(transform):
    fields = transform.fields()
    return fields["x"], fields["y"], fields["yaw"]


@dataclass
class Drift:
    """Odometry that counts 3% too far, turns 5% too little, and veers by 0.03 rad a metre."""

    scale: float = 1.03
    turning: float = 0.95
    veer: float = 0.03
    last: Transform = field(default_factory=Transform)
    pose: Transform = field(default_factory=Transform)

    def restart(self):
        self.last = self.pose = Transform()

    def __call__(self, fields):
        exact = Transform.planar(fields["x"], fields["y"], fields["yaw"])
        (x, y, yaw), self.last = pose_of(self.last.inverse() @ exact), exact
        step = Transform.planar(self.scale * x, self.scale * y, self.turning * yaw + self.veer * x)
        self.pose = Transform.planar(*pose_of(self.pose @ step))
        speed, turn_rate = fields["linear_x"], fields["angular_z"]
        twist = {
            "linear_x": self.scale * speed,
            "angular_z": self.turning * turn_rate + self.veer * speed,
        }
        return fields | twist | self.pose.fields()


@dataclass
class Localiser:
    """As AMCL with TurtleBot3's settings, by default: it looks at five scans a second, finds a new
    pose after 0.25 m or 0.2 rad, and repeats its transform in between."""

    topic: str = "amcl_pose"
    period: float = 0.2
    latency: float = 0.3
    noise: tuple = (0.02, 0.015)
    thresholds: tuple = (0.25, 0.2)
    frame: str = "map"
    skew: float = 0.0
    """Of its clock."""
    is_on: bool = True
    is_frozen: bool = False
    error: Transform = field(default_factory=Transform)
    """Added to each pose, in the robot's own frame."""
    _due: float = 0.0
    _found: tuple | None = None
    _sent: deque = field(default_factory=deque)

    def look(self, now, true, odometry, chance):
        """Returns what arrives now: Fixes, or transforms from its frame to the odometry's."""
        if now >= self._due and self.is_on:
            self._due, stamp = now + self.period - 1e-6, round((now + self.skew) * 1e9)
            x, y, yaw = pose_of(self._found[1].inverse() @ odometry) if self._found else (9, 9, 9)
            is_new = max(abs(x), abs(y)) >= self.thresholds[0] or abs(yaw) >= self.thresholds[1]
            if is_new and not self.is_frozen:
                noise = (chance.gauss(0, self.noise[k]) for k in (0, 0, 1))
                self._found = true @ self.error @ Transform.planar(*noise), odometry
            pose, then = self._found
            if self.topic == "tf":
                said = ChainedTransform(
                    pose @ then.inverse(), now + self.latency, stamp + 500_000_000
                )
                self._sent.append((now + self.latency, said))
            elif is_new:
                fix = Fix(stamp, self.frame, pose, is_steady=not any(self.thresholds))
                self._sent.append((now + self.latency, fix))
        while self._sent and self._sent[0][0] <= now:
            yield self._sent.popleft()[1]


_CAPTURE = {"period": 0.008, "latency": 0.012, "noise": (0.0005, 0.003), "thresholds": (0, 0)}
SOURCES = {
    "odometry alone": {"topic": ""},
    "tf": {"topic": "tf"},
    "amcl": {},
    "capture": {"topic": "pose", **_CAPTURE},
    "capture alone": {"topic": "pose", **_CAPTURE},
}


class LocalisedFleet(VirtualFleet):
    """Each robot has a `Drift` in `odometers`, and a `Localiser`."""

    def __init__(self, design, network, source, parameters=None, seed=0, **localiser):
        settings = {k: localiser.pop(k) for k in ("events", "base_period") if k in localiser}
        content = content_of(design) if len(network.agents) > 1 else alone(design)
        super().__init__(content, network, SimulatorSettings(seed=seed, **settings), 0.01)
        self.network, self._chance, names = network, random.Random(seed), list(network.agents)
        self.localisers = {name: Localiser(**SOURCES[source] | localiser) for name in names}
        self.odometers = {name: Drift() for name in names}
        self.has_odometry, self.resumes_at_start = source != "capture alone", False
        self._odometry = dict.fromkeys(names, Transform())
        for name in names if (topic := SOURCES[source].get("topic", "amcl_pose")) else ():
            own = ControllerSettings(localisation=topic, **parameters or {})
            self.start_robot(content.share(name), own)
        self.steps = {name: [] for name in names}
        """The time, the mode and the twist of each command."""
        self.on_command = lambda time, name, decision: self.steps[name].append(
            (time, decision.mode, with_body_twist(decision.command))
        )

    def true_pose(self, name):
        return self.world.plant.states[self.world.indexing.states[name]][:3].tolist()

    def _measure(self, name):
        world, robot, localiser = self.world, self.robots[name], self.localisers[name]
        true, supervisor, now = Transform.planar(*self.true_pose(name)), robot.supervisor, self._now
        if name in world.odometry:
            if not any(world.odometry[name][axis] for axis in "xy"):  # it has been reset
                self.odometers[name].restart()
            fields = world.odometry[name] = self.odometers[name](world.odometry[name])
            own = Transform.planar(fields["x"], fields["y"], fields["yaw"])
            self._odometry[name] = own @ true.inverse()
            if self.has_odometry:
                super()._measure(name)
        for said in localiser.look(now, true, self._odometry[name] @ true, self._chance):
            if isinstance(said, ChainedTransform):
                supervisor.locator.frames.add(localiser.frame, world.frame(name), said)
            elif supervisor.locator:
                robot.on_pose(said, now - said.stamp / 1e9)

    def times(self, seconds):
        """Run for this long, giving the time before each tick."""
        for time in self.ticks(references_of(self.network, seconds + 5), seconds + 5):
            if time >= seconds:
                return
            yield time

    def drive(self, seconds, script=()):
        """`script` has, by time, what to do then."""
        due = sorted(dict(script).items())
        for time in self.times(seconds):
            while due and due[0][0] <= time:
                due.pop(0)[1]()
        return self

    def errors(self, since=0.0):
        """In metres, of the true poses from the references: a row for each robot."""
        run = self.record()
        errors = [np.hypot(*(t.states - t.references)[:, :2].T) for t in run.agents.values()]
        return np.array(errors)[:, run.times >= since]

    def misplacement(self, name="robot1"):
        """How far from the truth the robot believes itself to be."""
        return math.dist(self.supervisors[name].state[:2], self.true_pose(name)[:2])

    def status(self, name="robot1"):
        return self.supervisors[name].status(self._now)

    def modes(self, start=0.0, end=math.inf, name="robot1"):
        return [mode for time, mode, _ in self.steps[name] if start <= time < end]

    def has_moved(self, start=0.0, end=math.inf, name="robot1"):
        twists = (twist for time, _, twist in self.steps[name] if start <= time < end)
        return any(twist["linear_x"] or twist["angular_z"] for twist in twists)

    def proved_share(self, since):
        modes = [mode for name in self.steps for mode in self.modes(since, name=name)]
        return modes.count(Mode.TRACKING) / len(modes)
