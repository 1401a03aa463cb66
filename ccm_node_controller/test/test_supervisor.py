import math
from dataclasses import replace

import pytest
from hypothesis import given, strategies as st

from ccm_core import Design, InputError
from ccm_core.internal import POSE_FIELDS, TWIST_FIELDS, Mode, content_of
from ccm_node_controller._settings import ControllerSettings
from ccm_node_controller._supervisor.causes import Cause
from ccm_node_controller._supervisor.command import safe_command_warning
from ccm_node_controller._supervisor.machine import StopScope
from ccm_node_controller._supervisor.supervisor import Supervisor
from ccm_node_controller._tracking.neighbours import Announcement
from ccm_synthesis import synthesize
from support.models import fleet

ORIGIN = (0.0, 0.0, 0.0)


class Robot:
    """robot1 of a design, fed one tick at a time."""

    def __init__(self, path, **settings):
        self.share, self.now = content_of(Design.load(path)).share("robot1"), 100.0
        self.supervisor = Supervisor(
            "robot1", ControllerSettings(**{"safe_command": (7.0,), **settings})
        )
        self.supervisor.adopt(self.share)

    def tick(self, state=(1, 1, 1), reference=ORIGIN, neighbour=ORIGIN, seconds=0.01, **heard):
        self.now += seconds
        stamp, supervisor = round(self.now * 1e9), self.supervisor
        if reference is not None:
            supervisor.hear_reference(stamp, reference, (), self.now)
        if neighbour is not None:
            design_id = heard.get("design_id", self.share.design_id)
            holding = heard.get("holding", False)
            said = Announcement(stamp + 300 * 10**9, design_id, holding, neighbour, ORIGIN)
            supervisor.hear_neighbour("robot2", said, self.now)
        if state is not None:
            supervisor.hear_measurement(stamp, state, self.now)
        supervisor.decide(self.now)
        return supervisor.status(self.now)


@pytest.fixture
def robot(saved):
    made = Robot(saved("three_agent"))
    assert made.tick().mode == Mode.TRACKING
    return made


@pytest.mark.parametrize(
    ("fault", "mode", "proved", "reason"),
    [
        (
            {"neighbour": None, "seconds": 0.3},
            Mode.FALLBACK,
            True,
            "without robot2; the proof still covers it",
        ),
        ({"neighbour": (1, 2), "seconds": 0.3}, Mode.FALLBACK, True, "without robot2"),
        ({"neighbour": (math.nan, 0, 0), "seconds": 0.3}, Mode.FALLBACK, True, "without robot2"),
        ({"design_id": "other"}, Mode.FALLBACK, False, "robot2 runs another design"),
        ({"holding": True}, Mode.UNPROVED, False, "robot2 gives its safe command"),
        ({"state": (5.5, 0, 0)}, Mode.UNPROVED, False, "outside the proved region"),
        ({"neighbour": (5.5, 0, 0)}, Mode.UNPROVED, False, "outside the proved region"),
        ({"state": None, "seconds": 0.3}, Mode.SAFE, False, "the measurement is stale"),
        ({"reference": None, "seconds": 0.6}, Mode.SAFE, False, "the reference is stale"),
        ({"state": (1, math.inf, 1)}, Mode.SAFE, False, "the measurement is not finite"),
        ({"state": (1, 1)}, Mode.SAFE, False, "the measurement has 2 values, not 3"),
        ({"reference": (math.nan, 0, 0)}, Mode.SAFE, False, "the reference is not finite"),
        ({"state": (1e200, 0, 0)}, Mode.SAFE, False, "no geodesic"),
    ],
)
def test_each_fault_has_its_mode_and_clears_by_itself(robot, fault, mode, proved, reason):
    status = robot.tick(**fault)
    assert (status.mode, status.proved) == (mode, proved)
    assert reason in status.reason
    assert (robot.supervisor.last.input == [7.0]) == (mode == Mode.SAFE)
    assert robot.tick().mode == Mode.TRACKING


def test_a_silent_neighbour_is_not_covered_under_neighbour_gains(saved):
    status = Robot(saved("three_agent_neighbour")).tick(neighbour=None)
    assert (status.mode, status.proved) == (Mode.FALLBACK, False)
    assert status.neighbour_ages == {"robot2": math.inf}


def test_a_stop_lasts_until_it_is_lifted(robot):
    robot.supervisor.stop(StopScope.FLEET)
    assert [robot.tick().mode for _ in range(3)] == [Mode.STOPPED] * 3
    assert robot.supervisor.last.input == [7.0]
    robot.supervisor.release(StopScope.FLEET, robot.now)
    assert robot.tick().mode == Mode.TRACKING


def test_a_period_too_long_for_the_gains_is_refused_with_one_that_works(saved):
    with pytest.raises(InputError, match=r"0\.5 s is too long .* 0\.01 s works"):
        Robot(saved("three_agent"), period=0.5)
    assert Robot(saved("three_agent"), period=0.01).tick().mode == Mode.TRACKING


def test_measurements_that_come_too_slowly_are_reported(robot):
    status = [robot.tick(seconds=0.1) for _ in range(10)][-1]
    assert status.mode == Mode.UNPROVED
    assert "0.1 s apart are too slow; 0.01 s works" in status.reason


def test_a_share_for_another_robot_is_refused_and_the_old_one_kept(robot, saved):
    with pytest.raises(InputError, match="for robot2, not robot1"):
        robot.supervisor.adopt(content_of(Design.load(saved("three_agent"))).share("robot2"))
    assert robot.tick().mode == Mode.TRACKING


def test_time_that_jumps_back_is_followed(robot):
    robot.now = 0.0
    robot.supervisor.forget_times()
    assert robot.supervisor.watch(robot.now).mode == Mode.WAITING
    assert robot.tick().mode == Mode.TRACKING


@pytest.mark.parametrize("skew", [0, 300.003, -60])
@pytest.mark.parametrize("heard", [(0, 1, 3, 4, 8), (0,)], ids=["lossy", "slow"])
def test_a_robot_on_a_moving_reference_has_no_error_between_its_messages(saved, skew, heard):
    robot, energies = Robot(saved("three_agent")), []
    for k in range(100):
        place, now = (k / 100, 0, -k / 200), robot.now + 0.01
        if k % 10 in heard:
            robot.supervisor.hear_reference(round((now + skew) * 1e9), place, (), now)
        energies.append(robot.tick(state=place, reference=None).energy)
    assert max(energies[20:]) < 1e-12


def test_a_jump_in_the_reference_is_not_continued(robot):
    robot.tick()
    robot.tick(reference=(1, 1, 1))
    assert robot.tick(reference=None).energy == 0


def test_the_measured_rate_is_that_of_the_error(robot):
    for k in range(150):
        status = robot.tick(state=(0, 0, math.exp(-0.7 * k / 100) / 100))
    assert status.measured_rate == pytest.approx(0.7, rel=0.01)


def test_the_safe_command_keeps_within_the_input_limits(saved):
    robot = Robot(saved("limits_and_disturbance"), safe_command=(99.0,))
    robot.tick(state=None)
    assert robot.supervisor.last.input == [40]
    assert safe_command_warning(robot.share.law, robot.supervisor.settings.safe_command).endswith(
        "a stop commands u = 40, not 99"
    )
    assert not safe_command_warning(robot.share.law, (7.0,))


@pytest.mark.parametrize(
    ("wanted", "drift", "sent"),
    [((), "", [0, 0]), ((0.0, 0.0), "", [0, 0]), ((0.5, 0.0), "", [1, 0]), ((), " - 2", [1, 0])],
)
def test_a_stop_is_zero_if_that_halts_the_robot_whatever_its_limits(wanted, drift, sent):
    limits = {"v": [1, 3], "w": [-1, 1]}
    model = fleet({"x": f"v{drift}", "q": "v*tan(w)"}, inputs=list(limits), input_limits=limits)
    supervisor = Supervisor("robot1", ControllerSettings(safe_command=wanted))
    supervisor.adopt(content_of(synthesize(model)).share("robot1"))
    assert supervisor.give_safe_command(Cause.SHUTDOWN(), 0.0).input == sent


@pytest.mark.parametrize("size", [1e3, 1e8, 37553084718206.0, 1e30])
@pytest.mark.parametrize("field", ["state", "reference", "neighbour"])
def test_a_wild_value_leaves_no_trace_in_the_next_command(robot, field, size):
    usual = robot.supervisor.last.input
    for _ in range(3):
        robot.tick(**{field: (0, 0, size)})
    assert robot.tick().mode == Mode.TRACKING
    assert robot.supervisor.last.input == pytest.approx(usual, rel=1e-3)


VECTORS = (
    st.none()
    | st.lists(st.floats(), min_size=2, max_size=4)
    | st.tuples(*[st.floats(-1e3, 1e3)] * 3)
)


@given(st.lists(st.tuples(VECTORS, VECTORS, VECTORS, st.floats(-5, 1)), max_size=8))
def test_whatever_arrives_the_command_is_finite_and_the_robot_recovers(saved, ticks):
    robot = Robot(saved("three_agent"))
    for tick in ticks:
        robot.tick(*tick)
        assert len(robot.supervisor.last.input) == 1
        assert math.isfinite(robot.supervisor.last.input[0])
    assert [robot.tick() for _ in range(20)][-1].mode == Mode.TRACKING


@pytest.mark.parametrize("design", ["three_agent", "limits_and_disturbance"])
@pytest.mark.parametrize(
    ("last", "reason"),
    [
        ({"holding": True}, "robot2 gave its safe command when last heard"),
        ({"design_id": "other"}, "robot2 ran another design when last heard"),
        ({"design_id": "other", "neighbour": (1, 2)}, "robot2 ran another design when last heard"),
        ({"neighbour": (5.5, 0, 0)}, "robot2 was outside the proved region when last heard"),
        ({"neighbour": (math.inf, 0, 0)}, "robot2 was outside the proved region when last heard"),
    ],
)
@pytest.mark.parametrize("meanwhile", ["running", "stopped", "given its share again"])
def test_silence_does_not_clear_a_neighbour(saved, design, last, reason, meanwhile):
    robot = Robot(saved(design))
    assert robot.tick(state=ORIGIN).proved
    if meanwhile == "stopped":
        robot.supervisor.stop(StopScope.ROBOT)
    robot.tick(state=ORIGIN, **last)
    robot.supervisor.release(StopScope.ROBOT, robot.now)
    if meanwhile == "given its share again":
        robot.supervisor.adopt(robot.share)
    status = [robot.tick(state=ORIGIN, neighbour=None) for _ in range(40)][-1]
    assert (status.mode, status.proved, status.unchecked) == (Mode.FALLBACK, False, ("robot2",))
    assert reason in status.reason
    assert robot.tick(state=ORIGIN).mode == Mode.TRACKING
    assert robot.tick(state=ORIGIN, neighbour=None, seconds=0.3).proved


def test_a_neighbour_that_the_gain_does_not_need_is_still_watched(saved):
    robot = Robot(saved("limits_and_disturbance"))
    assert robot.share.neighbours["robot2"][1].is_empty()
    status = robot.tick(state=ORIGIN, neighbour=(5.5, 0, 0))
    assert (status.mode, status.proved) == (Mode.UNPROVED, False)
    assert "of robot2 is outside the proved region" in status.reason


def test_a_neighbour_that_fell_silent_on_the_last_design_is_not_counted_on(robot):
    robot.supervisor.adopt(replace(robot.share, design_id="newer"))
    status = robot.tick(neighbour=None, seconds=0.3)
    assert not status.proved
    assert "robot2 ran another design" in status.reason


def test_a_reset_of_the_world_forgets_who_was_outside(robot):
    robot.tick(neighbour=(5.5, 0, 0))
    robot.supervisor.forget_times()
    assert robot.tick(neighbour=None).proved


def test_without_communication_a_robot_names_those_that_it_takes_on_trust(saved):
    content = replace(
        content_of(Design.load(saved("limits_and_disturbance"))), gain="decentralized"
    )
    robot = Robot(saved("limits_and_disturbance"))
    robot.supervisor.adopt(content.share("robot1"))
    status = robot.tick(state=ORIGIN, neighbour=None)
    assert (status.mode, status.unchecked, status.neighbour_ages) == (
        Mode.TRACKING,
        ("robot2",),
        {},
    )


@pytest.mark.parametrize(("speed", "is_inside"), [(0.4, True), (0.9, False)])
def test_a_wheeled_robot_checks_its_neighbour_under_decentralized_gains(saved, speed, is_inside):
    content = replace(content_of(Design.load(saved("diff_drive"))), gain="decentralized")
    supervisor, theirs = Supervisor("robot1", ControllerSettings()), (5, 5, 0, speed, 0)
    supervisor.adopt(content.share("robot1"))
    for tick in range(1, 60):
        stamp, now, x = tick * 10**7, tick / 100, 0.004 * tick
        if tick < 20:
            said = Announcement(stamp, content.design_id, False, theirs, theirs)
            supervisor.hear_neighbour("robot2", said, now)
        supervisor.hear_reference(stamp, (x, 0, 0, 0.4, 0), (), now)
        fields = dict.fromkeys((*POSE_FIELDS, *TWIST_FIELDS), 0.0) | {"x": x, "linear_x": 0.4}
        supervisor.hear_odometry(stamp, fields, "map", now)
        mode = supervisor.decide(now).mode
        assert tick < 10 or mode == (Mode.TRACKING if is_inside else Mode.UNPROVED)
