"""Drivers and trackers with quirks, staged by code that shares nothing with ccm's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ccm_core.internal import POSE_FIELDS, TWIST_FIELDS, Transform
from ccm_sim.internal import SimulatorSettings, World
from ccm_station.internal import BaseRecording, DriveSettings, GentleDrive
from support.bases import network_with, trio

WHEELBASE = 0.33
FIELDS = ("linear_x", "linear_y", "angular_z")
SPATIAL_FIELDS = ("z", "roll", "pitch", "linear_z", "angular_x", "angular_y")


def minus(*names):
    return lambda fields: fields | {name: -fields.get(name, 0.0) for name in names}


def dead_band(speed, turn_rate):
    least = {"linear_x": speed, "linear_y": speed, "angular_z": turn_rate}
    return lambda c: c | {name: 0.0 for name in least if abs(c.get(name, 0.0)) < least[name]}


def no_reverse(c):
    return c if c["linear_x"] >= 0 else dict.fromkeys(c, 0.0)


def takes_angle(c):
    return c | {"angular_z": c["linear_x"] * math.tan(c["angular_z"]) / WHEELBASE}


def gives_angle(o):
    return o | {"angular_z": math.atan(WHEELBASE * o["curvature"])}


def world_twist(o):
    velocity = complex(o["linear_x"], o["linear_y"]) * np.exp(1j * o["yaw"])
    return o | {"linear_x": float(velocity.real), "linear_y": float(velocity.imag)}


def unsigned(o):
    return o | {"linear_x": abs(o["linear_x"])}


def pose_with_y_up(x, y, yaw):
    """As vrpn_mocap passes it on, of markers 0.1 m above the floor."""
    return Transform((x, 0.1, -y), tuple(Rotation.from_rotvec([0, yaw, 0]).as_quat().tolist()))


def y_up(o):
    twist = o["linear_x"], 0.0, -o["linear_y"], 0.0, o["angular_z"], 0.0
    pose = pose_with_y_up(o["x"], o["y"], o["yaw"]).fields()
    return o | pose | dict(zip(TWIST_FIELDS, twist, strict=True))


def chained(*steps):
    def through(fields):
        for step in steps:
            fields = step(fields)
        return fields

    return through


@dataclass
class Staged:
    """A quirk: the keys that state it, what the base makes of a twist, and what it reports."""

    kind: str
    keys: dict = field(default_factory=dict)
    obey: Callable = dict
    report: Callable = dict


VESC = ["x", "yaw", "linear_x", "angular_z"]
BACKWARDS = ["x", "y", "linear_x"]
QUIRKS = {
    "dead band": Staged(
        "differential", {"dead_band": 0.15, "turn_dead_band": 0.2}, dead_band(0.15, 0.2)
    ),
    "world twist": Staged("differential", {"odom_twist": "world"}, report=world_twist),
    "unsigned speed": Staged("differential", {"odom_twist": "unsigned"}, report=unsigned),
    "turn rate in degrees": Staged(
        "differential",
        {"odom_twist": "ignored"},
        report=lambda o: o | {"angular_z": math.degrees(o["angular_z"])},
    ),
    "turn rate negated": Staged(
        "differential", {"odom_negated": ["angular_z"]}, report=minus("angular_z")
    ),
    "gyro upside down": Staged(
        "differential", {"odom_negated": ["yaw", "angular_z"]}, report=minus("yaw", "angular_z")
    ),
    "motors swapped": Staged(
        "differential", {"cmd_vel_negated": ["angular_z"]}, minus("angular_z")
    ),
    "odometry backwards": Staged(
        "differential", {"odom_negated": BACKWARDS}, report=minus(*BACKWARDS)
    ),
    "y up": Staged("differential", {"odom_up": "y"}, report=y_up),
    "left is right": Staged(
        "omnidirectional", {"cmd_vel_negated": ["linear_y"]}, minus("linear_y")
    ),
    "vesc": Staged("ackermann", {"odom_negated": VESC}, report=minus(*VESC)),
    "takes an angle": Staged("ackermann", {"steering_angle_in": ["cmd_vel"]}, takes_angle),
    "takes an angle and has no reverse": Staged(
        "ackermann", {"steering_angle_in": ["cmd_vel"]}, chained(no_reverse, takes_angle)
    ),
    "gives an angle": Staged("ackermann", {"steering_angle_in": ["odom"]}, report=gives_angle),
    "a tracked car": Staged(
        "ackermann",
        {
            "dead_band": 0.1,
            "cmd_vel_negated": ["angular_z"],
            "odom_twist": "world",
            "steering_angle_in": ["cmd_vel"],
            "odom_up": "y",
        },
        chained(minus("angular_z"), dead_band(0.1, 0), takes_angle),
        chained(world_twist, y_up),
    ),
    "a home-made car": Staged(
        "ackermann",
        {"odom_negated": ["x", "yaw", "linear_x"], "steering_angle_in": ["cmd_vel", "odom"]},
        takes_angle,
        chained(gives_angle, minus("x", "yaw", "linear_x")),
    ),
}


def driven(staged, seed=0, tracker=None, **drive):
    """The test drive's recording of one base, and its true timing. `tracker` makes a pose."""
    world = World(network_with(trio(staged.kind)), SimulatorSettings(seed=seed))
    world.restart()
    pattern = GentleDrive(DriveSettings(sideways=staged.kind == "omnidirectional", **drive))
    sent, heard, seen = [], [], []
    while (time := world.stamp / 1e9) < pattern.seconds:
        if fields := world.odometry.get("robot1"):
            heard.append(staged.report(fields) | {"t": time})
        if world.is_at_row:
            sent.append(pattern.twist(time) | {"t": time})
            world.plant.set_twist("robot1", staged.obey(pattern.twist(time)))
            if tracker:
                pose = tracker(*world.plant.states[:3].tolist()).fields()
                seen.append(dict.fromkeys((*POSE_FIELDS, *TWIST_FIELDS), 0.0) | pose | {"t": time})
        world.step()

    def rows(entries, *names):
        return np.array([[entry[name] for name in names] for entry in entries]).squeeze()

    def recording(entries):
        measured = rows(entries, "t"), rows(entries, "x", "y", "yaw"), rows(entries, *FIELDS)
        commanded, spatial = (rows(sent, "t"), rows(sent, *FIELDS)), rows(entries, *SPATIAL_FIELDS)
        return BaseRecording("rover", *commanded, *measured, spatial=spatial)

    log = replace(recording(heard), tracker=recording(seen) if tracker else None)
    return log, world.timings["robot1"]


TRAVEL = "(sqrt(t^2 + 4) - 2)"
BEND = {"x": f"1.5*sin({TRAVEL}/6)", "y": f"1.5 - 1.5*cos({TRAVEL}/6)"}


def model(kind, keys, states=BEND):
    found = trio(kind, count=1, initial={}, reference={"states": states})
    found["types"]["rover"]["base"] |= keys
    return found


def kind_with(kind, keys):
    return network_with(model(kind, keys)).agents["robot1"].kind
