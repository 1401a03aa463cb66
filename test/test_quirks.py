"""Stated quirks, from the model file to the base."""

import json
import math
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from ccm_core import Design, InputError
from ccm_core.internal import (
    TWIST_FIELDS,
    Field,
    Mode,
    Quirks,
    Share,
    Transform,
    content_of,
    read_share,
    standard_odometry,
    upright,
)
from ccm_core.internal.ros import share_message
from ccm_model.internal import expanded_text, model_schema
from ccm_synthesis import verify
from support.bases import network_with, trio_design
from support.localisation import Drift, LocalisedFleet, pose_of
from support.quirks import (
    BEND,
    QUIRKS,
    TRAVEL,
    Staged,
    kind_with,
    model,
    pose_with_y_up,
    y_up,
)

QUICK = ("dead band", "unsigned speed", "vesc", "a tracked car")
CREEP = {"x": f"0.04*{TRAVEL}", "y": 0}


def stating(kind, keys):
    """field_trio's design with these quirks, on which no gain depends."""
    content, quirks = content_of(trio_design(kind)), kind_with(kind, keys).quirks
    laws = tuple(replace(law, motion=replace(law.motion, quirks=quirks)) for law in content.laws)
    return Design(replace(content, laws=laws))


def fleet_of(staged, keys, source="odometry alone", tracker=Transform.planar, states=BEND):
    """The design states `keys`, and the base has the staged quirk."""
    network = network_with(model(staged.kind, {}, states))
    fleet = LocalisedFleet(stating(staged.kind, keys), network, source)
    robot, plant, fleet.odometers["robot1"] = (
        fleet.robots["robot1"],
        fleet.world.plant,
        Drift(1, 1, 0),
    )
    send, hear, see = plant.set_twist, robot.on_odometry, robot.on_pose
    plant.set_twist = lambda name, twist: send(name, staged.obey(twist))
    robot.on_odometry = lambda stamp, fields, *rest: hear(stamp, staged.report(fields), *rest)
    robot.on_pose = lambda fix, age: see(fix._replace(pose=tracker(*pose_of(fix.pose))), age)
    return fleet


def test_the_keys_reach_the_robot_through_every_file_and_message(tmp_path):
    keys = QUIRKS["a tracked car"].keys | {"odom_negated": ["x"], "localisation_up": "-z"}
    text = expanded_text(network_with(model("ackermann", keys)))
    for document in (model("ackermann", keys), yaml.safe_load(text)):
        jsonschema.validate(document, model_schema())
        assert network_with(document).agents["robot1"].kind.quirks.to_json() == keys
    stating("ackermann", keys).save(path := tmp_path / "design.json")
    share = read_share(share_message(content_of(Design.load(path)).share("robot1")))
    assert Share.from_json(Field(share.to_json(), "saved")).law.motion.quirks.to_json() == keys
    assert json.loads(path.read_text())["format"] == share.to_json()["format"] == 4
    assert "quirks" not in content_of(trio_design("ackermann")).to_text()
    assert "quirks of robot1 are not the model's" in verify(Design.load(path)).problem


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("differential", {"dead_band": 0.4}, "base.dead_band: linear_x is limited to -0.3"),
        ("differential", {"dead_band": -1}, "zero or more"),
        ("differential", {"odom_twist": "wrld"}, "did you mean 'world'"),
        ("differential", {"odom_negated": ["yaw", "yaw"]}, "yaw appears twice"),
        ("differential", {"cmd_vel_negated": "linear_y"}, "unknown field"),
        ("differential", {"steering_angle_in": "odom"}, "as a car does"),
        ("differential", {"odom_up": ["y"]}, "a single value"),
        ("ackermann", {"turn_dead_band": 0.1}, "a car steers"),
    ],
)
def test_a_key_that_does_not_suit_the_base_is_refused(kind, keys, words):
    with pytest.raises(InputError, match=words):
        kind_with(kind, keys)


@pytest.mark.parametrize("yaw", [0, 1, math.pi / 2, -math.pi / 2, 2.5, -3])
@pytest.mark.parametrize("body_roll", [0, -math.pi / 2], ids=["body with y up", "body with z up"])
def test_a_pose_with_y_up_is_righted_at_every_heading(yaw, body_roll):
    pose = pose_with_y_up(1, 2, yaw) @ Transform.of({"roll": body_roll})
    wanted = {"x": 1, "y": 2, "z": 0.1, "roll": 0, "pitch": 0, "yaw": yaw}
    odometry = dict.fromkeys(TWIST_FIELDS, 0.0) | pose.fields()
    assert upright(pose, "y").fields() == pytest.approx(wanted, abs=1e-6)
    found = standard_odometry(odometry, Quirks(odom_up="y"), 0.0)
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=1e-6)


def test_a_drones_twist_in_the_worlds_frame_is_turned_by_its_whole_attitude():
    attitude, body = Rotation.from_euler("ZYX", [2, 0.4, -0.3]), [[1, 2, 3], [0.1, 0.2, 0.3]]
    fields = dict(zip(TWIST_FIELDS, attitude.apply(body).ravel().tolist(), strict=True))
    fields |= {"x": 5, "y": 6, "z": 7, "yaw": 2, "pitch": 0.4, "roll": -0.3}
    found = standard_odometry(fields, Quirks(odom_twist="world"), 0.0, is_wheeled=False)
    assert [found[name] for name in TWIST_FIELDS] == pytest.approx(np.ravel(body))


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in QUIRKS]
)
def test_a_stated_quirk_is_driven_well_and_a_stop_is_all_zeros(name):
    staged = QUIRKS[name]
    fleet = fleet_of(staged, staged.keys)
    fleet.drive(6.5, {5: lambda: fleet.halt(True)})
    assert fleet.errors()[0, :250].max() < 0.02
    assert max(fleet.modes(0.5, 5)) <= Mode.UNPROVED
    assert not fleet.has_moved(6)


def test_a_base_creeps_along_at_a_quarter_of_its_dead_band():
    staged = QUIRKS["dead band"]
    fleet = fleet_of(staged, staged.keys, states=CREEP).drive(10)
    assert fleet.errors().max() < 0.015
    assert fleet.true_pose("robot1")[0] == pytest.approx(0.04 * (math.sqrt(104) - 2), abs=0.02)


@pytest.mark.parametrize("source", ["capture", "capture alone", "odometry alone"])
def test_y_up_is_followed_if_it_is_stated_and_else_stops_the_robot_early(source):
    key = "odom_up" if source == "odometry alone" else "localisation_up"
    staged = Staged("differential", report=y_up if key == "odom_up" else dict)
    stated, unstated = (fleet_of(staged, keys, source, pose_with_y_up) for keys in ({key: "y"}, {}))
    assert stated.drive(5).errors().max() < 0.02
    assert stated.true_pose("robot1")[0] > 0.4
    assert f"`{key}: y`" in unstated.drive(5).status().hold
    assert math.hypot(*unstated.true_pose("robot1")[:2]) < 0.3


def test_a_ramp_is_not_taken_for_y_up():
    def on_ramp(x, y, yaw):
        slope = -0.25 * min(max(10 * (x - 0.3), 0), 1)
        return Transform.of({"x": x, "y": y, "z": max(x - 0.3, 0) / 4, "pitch": slope, "yaw": yaw})

    straight = {"x": f"0.3*{TRAVEL}", "y": 0}
    fleet = fleet_of(Staged("differential"), {}, "capture", on_ramp, straight).drive(5)
    assert (fleet.status().hold, fleet.true_pose("robot1")[0] > 0.9) == ("", True)
