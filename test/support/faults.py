"""Faults of a base's wiring, staged between a robot's rules and a simulated base."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ccm_core.internal import TWIST_FIELDS, Mode, Transform
from ccm_planning.internal import references_of
from ccm_sim.internal import SimulatorSettings, VirtualFleet
from support.bases import alarm_of
from support.localisation import alone

STILL = dict.fromkeys(TWIST_FIELDS, 0.0)


def scaled(**gains):
    return lambda fields: fields | {name: gain * fields[name] for name, gain in gains.items()}


def dead_band(speed, turn_rate):
    bands = {"linear_x": speed, "angular_z": turn_rate}
    return lambda twist: twist | {f: twist[f] * (abs(twist[f]) >= b) for f, b in bands.items()}


def as_steering_angle(twist):
    angle = min(max(twist["angular_z"], -1.2), 1.2)
    return twist | {"angular_z": twist["linear_x"] * math.tan(angle) / 0.33}


def in_the_world(odometry):
    body = complex(odometry["linear_x"], odometry["linear_y"])
    world = body * np.exp(1j * odometry["yaw"])
    return odometry | {"linear_x": float(world.real), "linear_y": float(world.imag)}


def one_wheel(twist, track=0.3):
    """The left wheel stands."""
    right = twist["linear_x"] + twist["angular_z"] * track / 2
    return twist | {"linear_x": right / 2, "angular_z": right / track}


class Miscounted:
    """Odometry that integrates another twist than the true one, from where it was at first."""

    def __init__(self, count, reports_it=True):
        self._count, self._reports_it, self._true = count, reports_it, None

    def __call__(self, odometry):
        true = Transform.planar(*(odometry[axis] for axis in ("x", "y", "yaw")))
        if self._true is None:
            self._true = self._pose = true
        moved, self._true = (self._true.inverse() @ true).fields(), true
        step = self._count(
            {"linear_x": moved["x"], "linear_y": moved["y"], "angular_z": moved["yaw"]}
        )
        self._pose = self._pose @ Transform.planar(
            step["linear_x"], step["linear_y"], step["angular_z"]
        )
        return (self._count(odometry) if self._reports_it else odometry) | self._pose.fields()


def y_up(odometry):
    """A tracker's pose with no twist, whose y points up and whose z points to the right."""
    return odometry | STILL | {"y": 0.0, "z": -odometry["y"], "yaw": 0.0, "pitch": odometry["yaw"]}


def _nothing(twist):
    return twist | STILL


# What the base does with a command, and a maker of what it reports; None where that is sound.
DISOBEDIENT = {
    "dead encoders": (None, lambda: Miscounted(_nothing)),
    "frozen pose": (None, lambda: Miscounted(_nothing, reports_it=False)),
    "one dead encoder": (None, lambda: Miscounted(one_wheel)),
    "dead gyro": (None, lambda: Miscounted(scaled(angular_z=0))),
    "gyro at half scale": (None, lambda: Miscounted(scaled(angular_z=0.5))),
    "reversed odometry": (None, lambda: Miscounted(scaled(linear_x=-1, angular_z=-1))),
    "mirrored odometry": (None, lambda: Miscounted(scaled(linear_y=-1, angular_z=-1))),
    "odometry in feet": (None, lambda: Miscounted(scaled(linear_x=3.28, linear_y=3.28))),
    "motors off": (_nothing, None),
    "one dead motor": (one_wheel, None),
    "reversed motors": (scaled(linear_x=-1, linear_y=-1, angular_z=-1), None),
    "swapped motors": (scaled(angular_z=-1), None),
    "stuck steering": (scaled(angular_z=0), None),
    "turns in degrees": (scaled(angular_z=math.pi / 180), None),
    "runaway": (lambda twist: twist | {"linear_x": 0.55 * bool(twist["linear_x"])}, None),
}
WRONG_TWISTS = {
    "twist in the world": (None, lambda: in_the_world),
    "unsigned speed": (None, lambda: lambda o: o | {"linear_x": abs(o["linear_x"])}),
    "negated speed": (None, lambda: scaled(linear_x=-1)),
    "negated turn rate": (None, lambda: scaled(angular_z=-1)),
    "turn rate in degrees": (None, lambda: scaled(angular_z=180 / math.pi)),
    "speed in km/h": (None, lambda: scaled(linear_x=3.6)),
}
MISMATCHED = {
    "dead band": (dead_band(0.3, 0.3), None),
    "steering angle": (as_steering_angle, None),
    "weak turns": (scaled(angular_z=0.6), None),
    "fast turns": (scaled(angular_z=1.35), None),
    "slow": (scaled(linear_x=0.75), None),
    "low top speed": (lambda twist: twist | {"linear_x": min(twist["linear_x"], 0.15)}, None),
    "y up": (None, lambda: y_up),
}
FAULTS = {"none": (None, None)} | DISOBEDIENT | WRONG_TWISTS | MISMATCHED


class Wiring:
    """Gives one robot of a `VirtualFleet` a fault from some time on. Call it before each tick."""

    def __init__(self, robot, fault, start):
        self.robot, self.start, self._is_on = robot, start, False
        self._obeyed, maker = FAULTS[fault]
        self._reported = maker and maker()

    def __call__(self, fleet, time):
        world = fleet.world
        if time >= self.start and not self._is_on:
            self._is_on, send, obeyed = True, world.plant.set_twist, self._obeyed or dict
            world.plant.set_twist = lambda name, twist: send(
                name, obeyed(twist) if name == self.robot else twist
            )
        if self._is_on and self._reported and self.robot in world.odometry:
            world.odometry[self.robot] = self._reported(world.odometry[self.robot])


@dataclass
class Findings:
    """Of one robot with a fault. Times count from the start of the fault."""

    noticed: float = math.inf
    """When its status first named a mismatch, or a twist that is set aside."""
    stopped: float = math.inf
    words: str = ""
    """The status at the end."""
    first_words: str = ""
    off_path: float = 0.0
    error: float = 0.0
    """From its reference."""
    travel: float = 0.0
    """In metres, truly."""
    last_speed: float = 0.0
    modes: Counter = field(default_factory=Counter)


def run_with_fault(design, network, fault, start=0.0, seconds=20.0, **settings):
    """The network has one robot, robot1."""
    fleet = VirtualFleet(alone(design), network, SimulatorSettings(**settings), 0.01)
    robot, references = next(iter(network.agents)), references_of(network, seconds + 10)
    wiring, found, supervisor = Wiring(robot, fault, start), Findings(), fleet.supervisors[robot]

    def note(time, name, decision):
        if name == robot and time >= start:
            found.modes[decision.mode] += 1
            if alarm := alarm_of(supervisor):
                found.noticed = min(found.noticed, time - start)
                found.first_words = found.first_words or alarm
            if decision.mode == Mode.STOPPED:
                found.stopped = min(found.stopped, time - start)

    fleet.on_command, fleet.resumes_at_start = note, False
    for time in fleet.ticks(references, seconds + 10):
        if time >= min(seconds, start + found.stopped + 2):
            break
        wiring(fleet, time)
    run, found.words = fleet.record(), supervisor.status(time + 1).reason
    track, part = run.agents[robot], fleet.world.indexing.states[robot]
    states = track.states[run.times >= start]
    path = [references.at(t)[0][part][:2].copy() for t in np.linspace(0, seconds + 5, 3000)]
    found.off_path = KDTree(path).query(states[:, :2])[0].max()
    found.error = np.hypot(*(track.states - track.references)[run.times >= start, :2].T).max()
    steps = np.hypot(*np.diff(states[:, :2], axis=0).T)
    found.travel, found.last_speed = steps.sum(), steps[-1] / (run.times[-1] - run.times[-2])
    return found
