"""One robot of the convoy, whose odometry drifts, judged by its true pose."""

import math
from functools import partial

import numpy as np
import pytest

from ccm_core import Design, InputError
from ccm_core.internal import ChainedTransform, Mode, Transform, content_of
from ccm_node_controller.internal import ControllerSettings, Fix, Supervisor
from support.bases import network_with
from support.localisation import LocalisedFleet, alone
from support.mishaps import convoy, convoy_design, limit_fraction

pytestmark = pytest.mark.lengthy

EXACT = {"noise": (0, 0)}


def robot(source, parameters=None, **options):
    fleet = LocalisedFleet(
        convoy_design(), network_with(convoy(count=1)), source, parameters, **options
    )
    return fleet, fleet.localisers["robot1"]


def setting(owner, name, value):
    return partial(setattr, owner, name, value)


def keeps_its_limits(fleet):
    times, modes, twists = zip(*fleet.steps["robot1"], strict=True)
    return limit_fraction(times, twists, [mode <= Mode.FALLBACK for mode in modes]) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("source", "least", "most"),
    [
        ("odometry alone", 0.12, 1),
        ("tf", 0, 0.06),
        ("amcl", 0, 0.06),
        ("capture", 0, 0.005),
        ("capture alone", 0, 0.005),
    ],
)
def test_each_source_keeps_the_true_pose_on_the_path(source, least, most):
    fleet = robot(source)[0].drive(12)
    assert least < fleet.errors(8).max() < most
    assert max(fleet.modes(2)) <= Mode.UNPROVED
    assert keeps_its_limits(fleet)


@pytest.mark.parametrize(
    ("source", "options"),
    [("amcl", {"latency": 1.0}), ("capture", {"latency": 0.3}), ("capture", {"skew": -100})],
)
def test_a_late_pose_is_matched_at_its_stamp_and_one_of_another_clock_on_arrival(source, options):
    fleet, _ = robot(source, **EXACT, **options)
    assert fleet.drive(6).misplacement() < 0.02  # the robot drives 0.3 m in a second
    assert fleet.true_pose("robot1")[0] > 1


@pytest.mark.parametrize("source", ["tf", "amcl", "capture", "capture alone"])
def test_it_does_not_move_before_it_is_localised_in_the_fleets_frame(source):
    fleet, localiser = robot(source, is_on=False, frame="lab")
    frames, reasons = fleet.supervisors["robot1"].locator.frames, []
    script = {
        0.5: setting(localiser, "is_on", True),
        2: lambda: reasons.append(fleet.status().reason),
        2.1: lambda: frames.add("/map", "lab", ChainedTransform(Transform())),
    }
    fleet.drive(3.8, script)
    assert set(fleet.modes(end=2.1)) == {Mode.WAITING}
    assert not fleet.has_moved(end=2.1)
    assert "no localisation yet" in reasons[0]
    assert f"'{'robot1/odom' if source == 'tf' else 'lab'}', and no transform" in reasons[0]
    assert fleet.has_moved()


def waiting_robot(**parameters):
    supervisor = Supervisor("robot1", ControllerSettings(localisation="pose", **parameters))
    supervisor.adopt(alone(convoy_design()).share("robot1"))
    return supervisor


def shown(supervisor, fix):
    supervisor.hear_pose(fix, 1.0)
    twist = dict.fromkeys(("linear_x", "linear_y", "linear_z"), 0.0)
    twist |= dict.fromkeys(("angular_x", "angular_y", "angular_z"), 0.0)
    supervisor.hear_odometry(10**12, twist | Transform.planar(7, 8, 2).fields(), "odom", 1.01)
    supervisor.decide(1.01)
    return supervisor.status(1.01).reason


def test_a_latched_pose_is_carried_from_a_frame_whose_y_is_up():
    supervisor, half = waiting_robot(frame="room", odometry_origin=(5, 5, 1)), math.sqrt(0.5)
    y_up = Transform((1, 0, 0), (half, 0, 0, half))
    supervisor.locator.frames.add("room", "capture", ChainedTransform(y_up))
    pose = Transform((2, 0, -3), (-half, 0, 0, half)) @ Transform.planar(0, 0, 0.5)
    assert shown(supervisor, Fix(1, "capture", pose, is_steady=False)) == "no reference yet"
    assert supervisor.state[:3] == pytest.approx([3, 3, 0.5])


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        (Fix(1, "world", Transform()), "frame 'world', and no transform joins that to the fleet's"),
        (Fix(1, "", Transform()), "no frame id"),
        (Fix(1, "map", Transform((math.nan, 0, 0))), "not finite"),
        (Fix(1, "map", Transform(), spread=4), "uncertain"),
        (Fix(1, "map", Transform(), spread=math.nan), "uncertain"),
        (Fix(1, "map", Transform(rotation=(0.6, 0, 0, 0.8))), "z must point up"),
    ],
)
def test_a_pose_that_cannot_be_used_is_named(fix, words):
    supervisor = waiting_robot()
    assert words in shown(supervisor, fix)
    assert supervisor.last.mode == Mode.WAITING
    assert not len(supervisor.progress_report(1.01).state)


def test_localisation_is_refused_where_it_cannot_work(saved):
    share = content_of(Design.load(saved("three_agent"))).share("robot1")
    for settings, words in (
        (ControllerSettings(localisation="tf"), "for wheeled robots"),
        (ControllerSettings(localisation="tf", lockstep=True), "lockstep"),
        (ControllerSettings(localisation="amcl pose"), "tf or a topic"),
    ):
        with pytest.raises(InputError, match=words):
            Supervisor("robot1", settings).adopt(share)


@pytest.mark.parametrize("source", ["tf", "capture"])
def test_a_small_correction_is_blended_in(source):
    (fleet, localiser), places = robot(source, **EXACT), []
    for time in fleet.times(6):
        localiser.error = Transform.planar(0, 0.2 * (time > 2), 0)
        places += [fleet.misplacement()] if time > 1.5 and fleet.world.odometry else []
    assert np.abs(np.diff(places)).max() < 0.02
    assert places[-1] == pytest.approx(0.2, abs=0.03)
    assert max(fleet.modes(1)) == Mode.UNPROVED


@pytest.mark.parametrize("source", ["amcl", "capture", "capture alone"])
def test_a_large_correction_holds_until_a_resume(source):
    (fleet, localiser), seen = robot(source), []
    script = {
        2: setting(localiser, "error", Transform.planar(0, 0.6, 0)),
        5: lambda: seen.extend((fleet.status().hold, fleet.misplacement())),
        5.1: partial(fleet.halt, False),
    }
    fleet.drive(6, script)
    assert "pose jumped by 0." in seen[0]
    assert seen[1] < 0.08
    assert not fleet.has_moved(4.2, 5.1)
    assert fleet.misplacement() == pytest.approx(0.6, abs=0.08)
    assert fleet.has_moved(5.1)
    assert keeps_its_limits(fleet)


def test_a_wild_odometry_message_just_after_a_resume_does_not_misplace_it():
    (fleet, localiser), has_resumed = robot("capture"), False
    fleet.odometers["robot1"].pose = Transform.planar(50, 0, 0)
    fleet.odometers["robot1"].restart = lambda: None
    for time in fleet.times(2.5):
        localiser.error = Transform.planar(0, 0.6 * (time > 1), 0)
        if time > 2 and fleet.world.odometry and not has_resumed:
            fleet.halt(False)
            fleet.world.odometry["robot1"]["x"] += 3
            has_resumed = True
        assert time < 1 or fleet.misplacement() < 0.7


def test_stray_poses_are_passed_over_and_a_robot_that_has_not_driven_takes_any_pose():
    fleet, localiser = robot("capture", error=Transform.planar(-0.5, 0, 0))
    script = {
        0: lambda: fleet.halt(True),
        0.3: setting(localiser, "error", Transform()),
        0.8: lambda: fleet.halt(False),
        2: setting(localiser, "error", Transform.planar(2, 0, 3)),
        2.15: setting(localiser, "error", Transform()),
    }
    assert max(fleet.drive(3, script).modes(0.9)) == Mode.UNPROVED
    assert fleet.misplacement() < 0.02


@pytest.mark.parametrize(
    ("source", "fault", "stops_at"),
    [
        ("tf", ("is_on", False), 4.2),
        ("amcl", ("is_on", False), 5.2),
        ("capture alone", ("is_on", False), 2.3),
        ("capture", ("is_frozen", True), 4.3),
        ("capture alone", ("is_frozen", True), 2.6),
    ],
)
def test_it_stops_while_localisation_is_stale_and_then_goes_on(source, fault, stops_at):
    (fleet, localiser), seen = robot(source), []
    script = {
        2: setting(localiser, *fault),
        stops_at + 0.8: lambda: seen.append(fleet.status().reason),
        stops_at + 0.9: setting(localiser, fault[0], not fault[1]),
    }
    fleet.drive(stops_at + 2, script)
    stopped = next(time for time, mode, _ in fleet.steps["robot1"] if mode == Mode.SAFE)
    assert stopped == pytest.approx(stops_at, abs=0.6)
    assert "is stale" in seen[0]
    assert ("exactly the same" in seen[0]) == fault[1]
    assert not fleet.has_moved(stopped, stops_at + 0.9)
    assert fleet.has_moved(stops_at + 0.9)


def test_amcl_may_be_silent_for_as_long_as_the_robot_stands():
    fleet, _ = robot("amcl", {"localisation_timeout": 0.5}, events="stop at 1 for 2")
    assert Mode.SAFE not in fleet.drive(4).modes()
    assert fleet.has_moved(3.2)


def test_wheels_that_spin_make_no_progress_under_motion_capture():
    fleet, _ = robot("capture")
    fleet.drive(5, {2: setting(fleet.odometers["robot1"], "scale", 1.9)})
    assert fleet.misplacement() < 0.04
    assert max(fleet.modes(1)) <= Mode.UNPROVED


def test_odometry_that_starts_late_takes_over_from_poses_alone():
    fleet, _ = robot("capture alone")
    fleet.drive(5, {3: setting(fleet, "has_odometry", True)})
    assert max(fleet.modes(1.5)) <= Mode.UNPROVED
    assert fleet.misplacement() < 0.01
    assert not fleet.supervisors["robot1"].locator.is_alone


@pytest.mark.parametrize(("source", "goes_on"), [("capture", True), ("tf", False)])
def test_reset_odometry_holds_and_needs_new_localisation(source, goes_on):
    (fleet, localiser), seen = robot(source, events="reset robot1 at 3"), []
    script = {
        2.5: setting(localiser, "is_frozen", not goes_on),
        4.4: lambda: seen.append(fleet.status().hold),
        4.5: partial(fleet.halt, False),
    }
    fleet.drive(5.5, script)
    assert "was reset" in seen[0]
    assert not fleet.has_moved(4, 4.5)
    assert fleet.has_moved(4.5) == goes_on
    assert fleet.misplacement() < 0.01 if goes_on else "has not changed" in fleet.status().reason
