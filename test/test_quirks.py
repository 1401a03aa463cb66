"""Stated quirks, from the model file to the base, and `ccm identify`, which finds them."""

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
    Channel,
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
from ccm_model._expansion import expanded_text
from ccm_model._file.schema import model_schema
from ccm_node_controller._quirks.pulses import PulseModulator
from ccm_sim._bases.quirky_driver import obeyed, reported
from ccm_sim.internal import bridge_to_controllers
from ccm_station._identification.base import _cleaned
from ccm_station._identification.quirks import find_quirks
from ccm_station.internal import DriveSettings, GentleDrive, data_sheets, identify_base
from ccm_synthesis import verify
from support.bases import KINDS, network_with, trio, trio_design
from support.localisation import Drift, LocalisedFleet, pose_of
from support.quirks import QUIRKS, VESC, Staged, driven, minus, no_reverse, pose_with_y_up, y_up

TRAVEL = "(sqrt(t^2 + 4) - 2)"
BEND = {"x": f"1.5*sin({TRAVEL}/6)", "y": f"1.5 - 1.5*cos({TRAVEL}/6)"}
CREEP = {"x": f"0.04*{TRAVEL}", "y": 0}


def model(kind, keys, states=BEND):
    found = trio(kind, count=1, initial={}, reference={"states": states})
    found["types"]["rover"]["base"] |= keys
    return found


def kind_with(kind, keys):
    return network_with(model(kind, keys)).agents["robot1"].kind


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


def test_no_files_are_made_that_would_connect_such_a_robot_to_gazebos_own_drive():
    with pytest.raises(InputError, match="leave out odom_up"):
        bridge_to_controllers(network_with(model("differential", {"odom_up": "y"})), True)


@pytest.mark.parametrize("name", [n for n in QUIRKS if "degrees" not in n and "reverse" not in n])
def test_a_simulated_base_has_the_quirk_that_its_model_states(name):
    staged, random = QUIRKS[name], np.random.default_rng(0)
    kind = kind_with(staged.kind, staged.keys)
    for x, y, yaw, speed, turn in random.uniform(-1, 1, (20, 5)) * [2, 2, 3, 0.3, 0.4]:
        twist = dict.fromkeys(TWIST_FIELDS, 0.0) | {"linear_x": speed, "angular_z": turn}
        odometry = twist | Transform.planar(x, y, yaw).fields() | {"curvature": turn / speed}
        assert obeyed(kind, twist) == pytest.approx(staged.obey(twist))
        own, theirs = reported(kind, odometry), staged.report(odometry)
        own |= {"y": theirs["y"]} if "odom_up" in staged.keys else {}  # the markers' height
        assert Transform.of(own).carry((1, 2, 3)) == pytest.approx(
            Transform.of(theirs).carry((1, 2, 3))
        )
        assert [own[f] for f in TWIST_FIELDS] == pytest.approx([theirs[f] for f in TWIST_FIELDS])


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


def test_pulses_have_the_commands_mean_and_sign_and_are_bounded_if_the_odometry_dies():
    def pulses(wanted, moved=None, is_stopping=False):
        modulator = PulseModulator(0.3, Channel(-0.3, 0.6, 1, 0.2), 0.1)
        return np.array(
            [modulator.modulate(wanted, k / 50, moved, is_stopping) for k in range(2000)]
        )

    assert {*pulses(0.1)} == {0, 0.315}
    assert {*pulses(-0.1)} == {0, -0.3}
    assert pulses(0.1).mean() == pytest.approx(0.1, rel=0.03)
    assert pulses(0.02, moved=0.0).mean() < 3.6 * 0.02
    assert {*pulses(0.4)} == {0.4}
    assert {*pulses(0.0, moved=-0.01), *pulses(0.002), *pulses(0.2, is_stopping=True)} == {0}


@pytest.mark.parametrize("name", QUIRKS)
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


def without_order(keys):
    return {key: {*value} if isinstance(value, list) else value for key, value in keys.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*QUIRKS, *KINDS, "a car with no reverse"])
def test_the_test_drive_shows_each_quirk_and_no_other(name):
    healthy = Staged(name) if name in KINDS else Staged("ackermann", obey=no_reverse)
    staged = QUIRKS.get(name, healthy)
    log = driven(staged, seed=2)[0]
    noise = np.random.default_rng(0).normal(0, 0.002, log.poses.shape)
    found = find_quirks(_cleaned(replace(log, poses=log.poses + noise)), None)
    signs = {key: value for key, value in staged.keys.items() if "dead_band" not in key}
    assert without_order(found.quirks.to_json()) == without_order(signs)
    if "steering_angle_in" in signs:
        assert found.wheelbase == pytest.approx(0.33, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dead band", "a tracked car"])
def test_the_sheet_that_is_written_loads_and_errs_towards_a_larger_dead_band(name):
    log, true = driven(staged := QUIRKS[name])
    sheet = yaml.safe_load(data_sheets([identify_base(log)]))["types"]["rover"]
    stated = (
        network_with(trio() | {"types": {"rover": sheet}}).agents["robot1"].kind.quirks.to_json()
    )
    assert stated.keys() == staged.keys.keys()
    assert all(1 <= stated[k] / v < 1.25 for k, v in staged.keys.items() if "dead_band" in k)
    assert (sheet["base"]["lag"], sheet["delay"]) == pytest.approx((true.lag, true.delay), abs=0.01)


@pytest.mark.slow
def test_only_a_tracker_tells_backward_odometry_from_a_backward_base():
    motors = ("angular_z", "linear_x")
    log = _cleaned(driven(Staged("ackermann", obey=minus(*motors)), tracker=pose_with_y_up)[0])
    tracked, blind = (find_quirks(own, None) for own in (log, replace(log, tracker=None)))
    assert (tracked.quirks, tracked.rivals) == (
        Quirks(cmd_vel_negated=motors, localisation_up="y"),
        (),
    )
    assert blind.quirks == Quirks(odom_negated=tuple(VESC))
    assert Quirks(cmd_vel_negated=motors) in blind.rivals


@pytest.mark.parametrize(("dies", "ends"), [(0, 3), (6.5, 9.5), (99, None)])
def test_the_test_drive_ends_when_the_odometry_stands_still(dies, ends):
    drive, place, ended = GentleDrive(DriveSettings()), 0.0, None
    for time in np.arange(0, drive.seconds, 0.02):
        place += (
            0.02 * max(drive.twist(time - 1)["linear_x"], 0) * (time < dies)
        )  # late, no reverse
        if drive.is_unanswered(time, (place, 0, 0)):
            ended = ended or time
    assert ended is None if ends is None else dies < ended < ends
