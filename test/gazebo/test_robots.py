"""The robots of an exported world do as they are told, by the word of Gazebo's own command."""

import numpy as np
import pytest
import yaml

from support.commands import ccm
from support.gazebo import running_world

pytestmark = [pytest.mark.gazebo, pytest.mark.slow, pytest.mark.timed]


def base(kind, radius=None, **sheet):
    return {"base": {"kind": kind, "speed": 2, **sheet}} | ({"radius": radius} if radius else {})


FLYER = {
    "states": ["x", "y", "z"],
    "inputs": ["u", "v", "w"],
    "dynamics": {"x": "u", "y": "v", "z": "w"},
    "odometry": {"x": "x", "y": "y", "z": "z"},
    "cmd_vel": {"linear_x": "u", "linear_y": "v", "linear_z": "w"},
}
# Each has a type; the speeds ahead, to the left and up, and the turn rate that it is told; and
# those that it must then have, if they differ.
ROBOTS = {
    "tiny": (base("differential", 0.04, turn_rate=3), (0.3, 0, 0, 2)),
    "large": (base("differential", 0.8, turn_rate=1), (-1.5, 0, 0, 0.6)),
    "limited": (base("differential", speed=0.2, turn_rate=0.5), (1, 0, 0, -2), (0.2, 0, 0, -0.5)),
    "crab": (base("omnidirectional", 0.3, turn_rate=2), (0.3, -0.5, 0, 0.7)),
    "racer": (base("ackermann", speed=3, wheelbase=0.33, steering=0.42), (2, 0, 0, 2)),
    "van": (base("ackermann", wheelbase=2.7, steering=0.5), (-1.5, 0, 0, 1), (-1.5, 0, 0, 0.3035)),
    "forklift": (base("ackermann", wheelbase=1, steering=1.1), (0.5, 0, 0, 0.8)),
    "flyer": (FLYER, (0.2, 0.1, 0.3, 0)),
}


def test_each_robot_has_the_speeds_that_it_is_told_within_its_limits(tmp_path):
    model = {
        "rate": 0.1,
        "types": {name: own[0] for name, own in ROBOTS.items()},
        "agents": {
            name: {"type": name, "neighbours": [], "initial": {"x": 500 + 30 * k, "y": -2000}}
            for k, name in enumerate(ROBOTS)
        },
    }
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(model))
    ccm("gazebo", tmp_path / "m.yaml", "-o", tmp_path)
    with running_world(tmp_path / "world.sdf") as gz:
        gz.poses("/flyer/odom", 1)()
        standing = list(ROBOTS)
        for _ in range(10):  # `gz topic` sends once, perhaps before its listener has found it
            for name in standing:
                twist = "linear: {{x: {}, y: {}, z: {}}}, angular: {{z: {}}}".format(
                    *ROBOTS[name][1]
                )
                gz.say("topic", "-t", f"/{name}/cmd_vel", "-m", "gz.msgs.Twist", "-p", twist)
            coming = {name: gz.poses(f"/{name}/odom", 5) for name in standing}
            standing = [
                n for n, rows in coming.items() if np.ptp(rows()[:, 1:], axis=0).max() < 1e-4
            ]
        coming = {name: gz.poses(f"/{name}/odom", 150) for name in ROBOTS}
        found = {name: rows()[-50:] for name, rows in coming.items()}
    speeds = {}
    for name, rows in found.items():
        seconds, dx, dy, dz, turn = np.diff(rows, axis=0).T
        level = (dx + 1j * dy) * np.exp(-1j * (rows[1:, 4] - turn / 2))
        speeds[name] = tuple(np.sum([level.real, level.imag, dz, turn], axis=1) / seconds.sum())
    assert speeds == {n: pytest.approx(own[-1], rel=0.02, abs=0.01) for n, own in ROBOTS.items()}
    assert "Err" not in (tmp_path / "world.log").read_text()
