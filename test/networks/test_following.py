"""`manual` and `follow`, on realistic bases in virtual time."""

import numpy as np
import pytest

from ccm_core.internal import Mode
from ccm_sim import simulate
from ccm_synthesis import Model, synthesize
from support.bases import KINDS
from support.networks import design_of, keys_of
from support.trails import BENDS_AND_A_HALT, drive_events, gaps, off_the_trail

pytestmark = pytest.mark.lengthy
PAIRS = ("robot2", "robot1"), ("robot3", "robot2")
GAP, RADII = 0.8, 0.3
STEADY = ((12, 0.6, 0.3),)


def follow(legs, *events, design=None, **options):
    drives, end = drive_events(legs, 0.6)
    design = design or design_of("follow_the_leader")
    return simulate(design, end + 8, events=[*drives, *events], **options)


def speeds(run, name, start, end):
    return np.abs(run.agents[name].states[(run.times >= start) & (run.times <= end), 3])


def assert_ends_behind(run, most_off):
    for name, ahead in PAIRS:
        assert off_the_trail(run, name) < most_off
        assert gaps(run, name, ahead).min() > RADII
        assert gaps(run, name, ahead)[-1] == pytest.approx(GAP, abs=0.06)
        assert speeds(run, name, run.times[-1] - 1, run.times[-1]).max() < 0.005


@pytest.mark.parametrize("pose_only", [False, True])
def test_followers_keep_to_the_trail_through_bends_and_a_halt(pose_only):
    run = follow(BENDS_AND_A_HALT, pose_only=pose_only)
    assert run.passed
    assert_ends_behind(run, 0.02)
    for name, _ in PAIRS:
        assert np.ptp(run.agents[name].states[:, 0]) > 3
        assert speeds(run, name, 0, 1).max() < 0.005
        assert speeds(run, name, 0, 99).max() <= 0.6 + 1e-9


@pytest.mark.parametrize("kind", ["ackermann", "omnidirectional"])
def test_other_bases_follow_too(kind):
    keys = keys_of("follow_the_leader")
    keys["types"]["rover"]["base"] |= {"kind": kind, **KINDS[kind]}
    assert_ends_behind(follow(BENDS_AND_A_HALT, design=synthesize(Model(**keys))), 0.05)


def test_a_turn_on_the_spot_is_followed():
    assert_ends_behind(follow(((4, 0.7, 0), (2, 0, 0, 0.8), (8, 0.7, 0))), 0.03)


def test_a_leader_that_backs_up_does_not_make_its_followers_reverse():
    run = follow(((5, 0.7, 0), (2, -0.3, 0), (6, 0.7, 0)))
    assert_ends_behind(run, 0.03)
    assert min(run.agents[name].states[:, 3].min() for name, _ in PAIRS) > -0.03


def test_a_silent_leader_stops_its_followers():
    run = follow(STEADY, "silence robot1 at 5 for 4")
    for name, _ in PAIRS:
        assert speeds(run, name, 4, 5).min() > 0.2
        assert speeds(run, name, 7.5, 9).max() < 0.01
        assert Mode.TRACKING not in run.agents[name].modes[(run.times > 7) & (run.times < 9)]


def test_a_stop_holds_the_followers_and_they_go_on_after_it():
    run = follow(((4, 0.6, 0.3), (5, 0, 0), (5, 0.6, 0)), "stop at 4.5 for 3")
    for name, _ in PAIRS:
        assert speeds(run, name, 6, 7.4).max() < 0.01
    assert_ends_behind(run, 0.03)


def test_followers_go_on_while_the_station_is_down():
    run = follow(STEADY, "restart at 4 for 5")
    assert min(speeds(run, name, 4, 12).min() for name, _ in PAIRS) > 0.3
    assert_ends_behind(run, 0.02)


def test_the_last_robot_waits_behind_one_that_is_held():
    run = follow(STEADY, "block robot2 at 5 for 2")
    assert gaps(run, "robot3", "robot2").min() > RADII + 0.1
    assert speeds(run, "robot3", 6.5, 7).max() < 0.05


def test_a_leader_with_a_plan_of_its_own_is_followed(tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n0,0\n2,0\n3,1\n3,3\n")
    keys = keys_of("follow_the_leader")
    keys["agents"]["robot1"]["reference"] = {"file": str(tmp_path / "p.csv")}
    run = simulate(synthesize(Model(**keys)))
    assert run.passed
    assert run.agents["robot1"].states[-1, :2] == pytest.approx([3, 3], abs=0.05)
    for name, ahead in PAIRS:
        assert off_the_trail(run, name) < 0.03
        assert gaps(run, name, ahead)[-1] == pytest.approx(GAP, abs=0.1)
