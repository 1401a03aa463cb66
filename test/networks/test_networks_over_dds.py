"""A string, a carried load and followers, as real nodes."""

import numpy as np
import pytest

from ccm_core.internal import endpoints
from ccm_core.internal.ros import message_type
from ccm_sim import simulate
from ccm_station.internal import load_csv
from support.commands import ccm_process
from support.gazebo import Body, start_fleet
from support.models import largest_error
from support.trails import BENDS_AND_A_HALT, distances_from, drive_events, gaps, off_the_trail

pytestmark = pytest.mark.real_time


def demo(tmp_path, design, *arguments):
    ccm_process("demo", "--design", design, *arguments, "--csv", tmp_path / "run.csv")
    return load_csv(tmp_path / "run.csv")


@pytest.mark.slow
def test_a_string_damps_an_error_in_real_time(solved, tmp_path):
    run = demo(tmp_path, design := solved("car_string", "auto"), "--duration", 12)
    peaks = [np.abs(run.agents[f"c{k}"].states[:, 0]).max() for k in range(1, 5)]
    assert peaks == sorted(peaks, reverse=True)
    assert largest_error(run) == pytest.approx(largest_error(simulate(design, 12)), rel=0.2)


def test_a_load_relays_the_drones_states_and_the_run_is_the_offline_one(graph, solved, tmp_path):
    design, csv = solved("payload", "auto"), tmp_path / "run.csv"
    said = graph.listen(endpoints.STATE, "load")
    graph.start(*graph.processes(design=str(design), lockstep=True, duration=6.0, csv=str(csv)))
    graph.until(lambda: any({own.agent for own in m.relayed} == {"left", "right"} for m in said))
    topics = graph.until_topics("controller", "/left", {"/load/state"})
    assert not [topic for topic in topics if topic.startswith("/right/")]
    assert graph.exit_status("/ccm/simulator") == 0
    run = load_csv(csv)
    for name, track in simulate(design, 6).agents.items():
        np.testing.assert_allclose(run.agents[name].states, track.states, atol=1e-6)
    assert largest_error(run) < 0.01


@pytest.mark.slow
def test_followers_keep_to_the_trail_on_realistic_bases(solved, tmp_path):
    events, end = drive_events(BENDS_AND_A_HALT[:3], 0.22)
    options = "--event", ";".join(events), "--duration", end + 2
    run = demo(tmp_path, solved("follow_the_leader", "auto"), *options)
    for name, ahead in (("robot2", "robot1"), ("robot3", "robot2")):
        assert off_the_trail(run, name) < 0.05
        assert np.ptp(run.agents[name].states[:, 0]) > 1
        assert gaps(run, name, ahead)[-1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
@pytest.mark.gazebo
def test_turtlebots_keep_to_the_trail_of_one_that_is_driven_by_cmd_vel(graph, solved):
    bodies = [Body(graph, f"robot{k}") for k in (1, 2, 3)]
    twist = message_type(endpoints.CMD_VEL.type)
    driver, commands = graph.publisher(endpoints.CMD_VEL, "robot1"), []
    graph.watch_diagnostics()
    start_fleet(graph, design=str(solved("follow_the_leader", "auto")), duration=120.0)
    heard = graph.listen(endpoints.CMD_VEL, "robot1")
    graph.until(lambda: all(body.heard for body in bodies))
    for name in ("robot2", "robot3"):
        graph.until(lambda name=name: graph.statuses[name].get("mode") in ("tracking", "unproved"))
    assert not heard, "the leader's own node must leave cmd_vel to its driver"
    for seconds, fraction, bend in (*BENDS_AND_A_HALT, (4, 0, 0)):
        commands.append(command := twist())
        command.twist.linear.x, command.twist.angular.z = 0.22 * fraction, 0.22 * fraction * bend
        end = bodies[0].time() + seconds
        graph.until(
            lambda end=end: bodies[0].time() >= end, 90, lambda: driver.publish(commands[-1])
        )
    lead, *paths = (np.array([b.place(k)[:2] for k in range(len(b.heard))]) for b in bodies)
    assert np.ptp(lead, axis=0).min() > 0.5
    for path, ahead in zip(paths, (lead, paths[0]), strict=True):
        assert distances_from(np.vstack([path[:1], lead]), path).max() < 0.05
        assert np.linalg.norm(path[-1] - ahead[-1]) == pytest.approx(0.5, abs=0.05)
