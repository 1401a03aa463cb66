"""The convoy through events, on realistic bases, by the nodes' own rules.

benchmarks/mishaps.py runs a thousand of the random ones.
"""

from collections import defaultdict

import numpy as np
import pytest

from ccm_core import Design, InputError
from ccm_core.internal import Mode, content_of
from ccm_model.internal import network_of
from ccm_node_controller.internal import StopScope
from ccm_planning.internal import references_of
from ccm_sim import simulate
from ccm_sim.internal import SimulatorSettings, VirtualFleet
from ccm_station.internal import summary, trajectory_of
from support.bad_day import BadDay
from support.bases import KINDS, network_with
from support.mishaps import convoy, convoy_design, run_convoy, run_own_planner

pytestmark = pytest.mark.lengthy

EVENTS = [
    "block robot1 at 3 for 6",
    "block robot3 at 3 for 6",
    "silence robot2 at 3 for 4",
    "stop at 3 for 12",
    "restart at 3 for 2",
    "other-model at 3 for 4",
    "rewind at 3 by 0.5",
    "jump robot2 at 3 by 0.1",
]


def tracks(trial):
    return list(trial.fleet.record().agents.values())


@pytest.mark.parametrize("event", EVENTS)
def test_the_convoy_finishes_after_each_event_with_a_third_of_all_messages_lost(event):
    assert (trial := run_convoy([event], loss=0.3, seconds=8)).passes(), trial


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *(("differential", seed) for seed in (0, 1, 2, 148, 187)),
        *(
            pytest.param("differential", seed, marks=pytest.mark.slow)
            for seed in (52, 144, 150, 303, 324, 333, 413, 495, 743, 1090)
        ),
        pytest.param("omnidirectional", 3, marks=pytest.mark.slow),
        pytest.param("ackermann", 4, marks=pytest.mark.slow),
    ],
)
def test_events_at_random_and_together(kind, seed):
    assert (day := BadDay(seed, kind).run()).passes, (day.events, day)


def test_the_followers_brake_for_a_blocked_robot_although_the_station_hears_nothing_of_it():
    def deceive(fleet, time):
        fleet.scenario.coordinator.registry.clear() if time > 1 else None
        fleet.scenario.coordinator.awaits_robots = False

    trial = run_convoy(["block robot1 at 3 for 4"], seconds=10, each=deceive)
    run = trial.fleet.record()
    during = (run.times > 5.5) & (run.times < 7)
    assert all(abs(track.references[during, 3] - 0.3).max() < 1e-6 for track in tracks(trial))
    assert all(abs(track.states[during, 3]).max() < 0.02 for track in tracks(trial))
    assert trial.is_safe()
    assert trial.gap > 0.3


def test_references_that_all_come_late_but_within_their_timeout_do_not_halt_the_plan():
    def delay_references(fleet, time):
        """Their stamps stall for 0.3 s, and stay that far behind."""
        if time == 2:
            robot = fleet.supervisors["robot2"]
            hear, last = robot.hear_reference, robot.stamp + 100_000_000
            robot.hear_reference = lambda stamp, *rest: hear(max(last, stamp - 300_000_000), *rest)

    trial = run_convoy([], seconds=6, each=delay_references)
    assert trial.passes(), trial
    assert trial.seconds < 10


def test_odometry_from_before_a_reset_of_the_world_leaves_no_hold():
    fleet = run_convoy([], seconds=6).fleet
    robot, coordinator = fleet.supervisors["robot1"], fleet.scenario.coordinator
    stamp, now = robot.stamp, robot.stamp / 1e9 + 1
    x, y, yaw = robot.state[:3]
    at_rest = defaultdict(float)
    coordinator.restart()
    coordinator.awaits_robots = False
    coordinator.tick(now)
    state, inputs, plan = coordinator.reference_for("robot1")

    def hold_after(stamp, fields):
        robot.hear_reference(0, state.tolist(), inputs.tolist(), now, plan)
        robot.hear_odometry(stamp, fields, "world", now)
        robot.decide(now)
        return robot.status(now).hold

    assert "from its reference" in hold_after(stamp, at_rest | {"x": x, "y": y, "yaw": yaw})
    assert not [hold_after(0, at_rest) for _ in range(4)][-1]
    assert robot.last.is_feedback


def test_a_slowed_plan_is_a_solution_of_the_model():
    run = run_convoy(["block robot1 at 2 for 2"], seconds=6).fleet.record()
    x, y, yaw, speed, turn_rate = run.agents["robot3"].references.T
    assert speed[run.times > 2].min() == 0
    for values, rates in ((x, speed * np.cos(yaw)), (y, speed * np.sin(yaw)), (yaw, turn_rate)):
        assert np.gradient(values, run.times)[1:-1] == pytest.approx(rates[1:-1], abs=0.02)


def test_a_plan_comes_to_rest_with_no_chatter():
    run = run_convoy(["silence robot1 at 2 for 3"], seconds=6).fleet.record()
    for start, end in ((3, 5), (run.times[-1] - 1.5, run.times[-1])):
        commands = run.agents["robot3"].inputs[(run.times > start) & (run.times < end), 0]
        assert np.abs(np.diff(commands)).sum() < np.ptp(commands) + 0.08


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("reset robot2 at 3", "its odometry was reset"),
        ("jump robot2 at 3 by 2", "jumped by 2.00 m"),
    ],
)
def test_a_robot_that_has_lost_its_place_holds_and_so_does_the_fleet(event, words):
    trial = run_convoy([event], seconds=8)
    assert words in trial.holds["robot2"]
    assert any("waits for robot2" in line and words in line for line in trial.log)
    assert (trial.is_safe(), trial.is_finished) == (True, False)


def test_a_resume_never_accepts_a_reset():
    assert run_convoy(["reset robot2 at 3", "resume at 6"], seconds=8).passes(must_hold=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_pose_near_its_own_zero_is_not_taken_for_a_reset(seed):
    noise = (0.02, 0.02, 0.02, 0, 0)
    assert (trial := run_convoy([], seed, seconds=2, noise=noise, pose_only=True)).passes(), trial


def test_a_small_jump_is_blended_in_with_no_jolt():
    trial = run_convoy(["jump robot1 at 3 by 0.12"], seconds=10)
    times = trial.fleet.record().times
    later = (times > 2) & (times < 9)
    assert abs(tracks(trial)[0].inputs[later, 0] - 0.3).max() < 0.1
    assert trial.off_path > 0.03  # it follows the new pose in the end
    assert not trial.holds


STARTS = {
    "far": {"x": "-3 + (1 - i)", "y": -2.5, "theta": 0.5},
    "backwards": {"theta": 3},
}


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        *(("differential", start) for start in STARTS),
        pytest.param("omnidirectional", "far", marks=pytest.mark.slow),
        *(pytest.param("ackermann", start, marks=pytest.mark.slow) for start in STARTS),
    ],
)
def test_from_a_bad_start_robots_hold_and_after_one_resume_rejoin_within_the_proof(kind, start):
    keys = convoy(kind)
    keys["fleet"]["initial"] |= STARTS[start]
    trial = run_convoy(["resume at 2"], seconds=4, kind=kind, keys=keys)
    times = trial.fleet.record().times
    for track in tracks(trial):
        assert (track.states[times < 2] == track.states[0]).all()
        is_driving = track.modes <= Mode.FALLBACK
        assert np.mean(track.modes[is_driving] == Mode.TRACKING) > 0.9
    assert trial.has_arrived, trial
    assert trial.limit_fraction <= 1 + 1e-9
    assert trial.gap > 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_robots_that_start_in_the_wrong_order_find_their_way_round_each_other(kind):
    keys = convoy(kind, initial={"x": "2 + i", "y": 0, "theta": -2})
    trial = run_convoy(["resume at 2"], seconds=4, kind=kind, keys=keys)
    assert (trial.has_arrived, trial.limit_fraction <= 1 + 1e-9, trial.gap > 0) == (True,) * 3, (
        trial
    )


def _crossing(delay):
    """Two robots that do not hear each other. The second passes the origin later by `delay`."""
    paths = {"x": "0.3*(t - 5)", "y": "0"}, {"x": "0", "y": f"0.3*(t - 5 - {delay})"}
    starts = {"x": -1.5}, {"y": -0.3 * (5 + delay), "theta": "pi/2"}
    agents = {
        f"robot{k + 1}": {"type": "rover", "initial": starts[k], "reference": {"states": paths[k]}}
        for k in (0, 1)
    }
    return {key: value for key, value in convoy().items() if key != "fleet"} | {"agents": agents}


def test_a_plan_in_which_two_robots_meet_is_refused_with_the_pair_and_the_time():
    with pytest.raises(InputError, match=r"robot1 and robot2 come within 0\.212 m at t = 5\.5 s"):
        trajectory_of(network_with(_crossing(1)), 12)
    assert trajectory_of(network_with(_crossing(2)), 12).can_slow
    with pytest.raises(InputError, match=r"radii and tubes need 0\.5 m"):
        trajectory_of(network_with(_crossing(2)), 12, {"robot1": {"x": 0.12, "y": 0.16}})


def test_robots_that_do_not_hear_each_other_stay_apart_when_one_is_blocked_on_the_crossing():
    trial = run_convoy(["block robot1 at 5 for 6"], keys=_crossing(2))
    assert trial.passes(), trial
    assert "between robot1 and robot2" in summary(trial.fleet.record())[-1]


def test_a_users_own_planner_gets_the_hold_and_after_a_resume_its_path_is_caught_up():
    times, places, modes, share = run_own_planner(block=(3, 9), resume=11, seconds=40)
    assert set(modes[(times > 8) & (times < 11)]) == {Mode.STOPPED}
    assert np.abs(np.abs(places - 4j) - 4).max() < 0.05
    assert abs(places[-1] - (4j - 4j * np.exp(0.3j * times[-1] / 4))) < 0.02
    assert share <= 1 + 1e-9


def _stopped_for_a_while(path, seconds=8):
    content, log = content_of(Design.load(path)), []
    network = network_of(content)
    fleet = VirtualFleet(content, network, SimulatorSettings(), min(0.01, content.max_period))
    fleet.report, is_stopped = log.append, False
    robot = next(iter(fleet.robots.values()))
    for time in fleet.ticks(references_of(network, seconds), seconds):
        if is_stopped != (is_stopped := 2 < time < 4):
            robot.set_stop(StopScope.ROBOT, is_stopped)
    return fleet.record(), fleet.scenario.coordinator.plan, log


def test_a_plan_that_cannot_be_slowed_halts_says_so_and_goes_on_from_there(solved):
    run, plan, log = _stopped_for_a_while(solved("three_agent_moving"))
    assert any("which is stopped; it cannot be slowed" in line for line in log)
    assert plan.progress == pytest.approx(6, abs=0.1)
    for track in run.agents.values():
        assert np.ptp(track.references[(run.times > 2.1) & (run.times < 4)], axis=0).max() == 0
        assert np.abs(track.states - track.references)[-1].max() < 0.2


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("blok robot1 at 1 for 2", "block"),
        ("block robot9 at 1 for 2", "robot9"),
        ("block robot1 at 1", "must have the form: block ROBOT at T for S"),
        ("stop at nan for 2", "is no number"),
        ("rewind at 1 by 0.9", "as a reset does"),
    ],
)
def test_a_bad_event_is_named(event, words):
    with pytest.raises(InputError, match=words):
        simulate(convoy_design(), 1, events=[event])
