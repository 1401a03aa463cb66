"""Whole fleets in real Gazebo."""

import os
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
import yaml

from ccm_core.internal import Mode, endpoints
from ccm_core.internal.ros import nanoseconds
from ccm_station.internal import exceeds_bound, load_bag, load_csv
from support.bases import position_errors
from support.commands import CCM, ccm, ccm_process, survivors
from support.gazebo import Body, Gz, start_fleet
from support.models import largest_error

pytestmark = [pytest.mark.gazebo, pytest.mark.real_time]


def demo(tmp_path, design, *arguments):
    outputs = ("--csv", tmp_path / "run.csv", "--record", tmp_path / "bag")
    result = ccm_process("demo", "--backend", "gazebo", "--design", design, *outputs, *arguments)
    return result, load_csv(tmp_path / "run.csv")


def assert_identified(bag, count, lag, delay):
    sheets = yaml.safe_load(ccm("identify", bag).stdout)["types"].values()
    found = [(sheet["base"]["lag"], sheet["delay"]) for sheet in sheets]
    assert found == [pytest.approx((lag, delay), rel=0.2)] * count


def largest_distance(run, since=0.0):
    return max(position_errors(track)[run.times >= since].max() for track in run.agents.values())


def test_three_agents_converge_and_their_balls_keep_up(graph, saved, tmp_path):
    body, states = Body(graph, "robot2"), graph.listen(endpoints.MEASUREMENT, "robot2")
    gaps = []

    def compare():
        if body.heard and states and nanoseconds(states[-1].stamp) > 0.3e9:
            gaps.append(np.linalg.norm(body.place() - states[-1].state))

    start_fleet(graph, design=str(saved("three_agent")), duration=5.0, csv=str(tmp_path / "r.csv"))
    graph.until(graph.fleet.ended, each=compare)
    assert graph.fleet.ended() == {"/ccm/simulator": 0}
    run = load_csv(tmp_path / "r.csv")
    assert (run.times[-1], exceeds_bound(run)) == (5, None)
    assert largest_error(run) < 0.1
    assert len(gaps) > 100
    assert np.percentile(gaps, 95) < 0.1


@pytest.mark.parametrize(
    "extent", ["saved, for 8 s", pytest.param("whole", marks=pytest.mark.slow)]
)
def test_the_turtlebots_stay_within_2_cm_and_show_their_data_sheet(saved, solved, tmp_path, extent):
    if extent == "whole":
        design, timing = solved("turtlebot3_convoy"), ()
    else:
        design, timing = saved("gazebo/turtlebot3_convoy"), ("--duration", 8)
    result, run = demo(tmp_path, design, "--plot", tmp_path / "a.png", *timing)
    assert "least separation 0.2" in result.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert np.ptp(run.agents["robot1"].states[:, 0]) > 1
    assert largest_distance(run) < 0.02
    assert largest_distance(load_bag(tmp_path / "bag")) < 0.02
    assert_identified(tmp_path / "bag", 3, lag=0.2, delay=0.1)


def test_the_cars_stay_within_10_cm_and_one_stops_within_a_second_of_its_controller(
    graph, solved, tmp_path
):
    body, clock = Body(graph, "robot2"), graph.listen(endpoints.CLOCK)
    odometry = graph.listen(endpoints.ODOMETRY, "robot2")
    start_fleet(graph, design=str(solved("f1tenth")), duration=7.0, csv=str(tmp_path / "r.csv"))
    graph.until(lambda: clock and clock[-1].clock.sec >= 5)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == (
        "world",
        "robot2/base_link",
    )
    assert body.speed() > 1.3
    frozen, controller = body.time(), graph.fleet.children["/robot2/controller"]
    controller.send_signal(signal.SIGSTOP)
    graph.until(lambda: body.time() >= frozen + 1)
    speed = body.speed()
    controller.kill()
    assert speed < 0.005
    assert graph.exit_status("/ccm/simulator") == 0
    run = load_csv(tmp_path / "r.csv")
    for track in run.agents.values():
        assert position_errors(track)[run.times < 5].max() < 0.1


@pytest.mark.slow
def test_a_recording_of_cars_shows_their_data_sheet(solved, tmp_path):
    _, run = demo(tmp_path, solved("f1tenth"), "--duration", 20)
    assert run.agents["robot1"].states[-1, 2] > 2 * np.pi  # round the circle, past the yaw's wrap
    assert largest_distance(run) < 0.1
    assert_identified(tmp_path / "bag", 2, lag=0.15, delay=0.06)


@pytest.mark.slow
def test_an_omnidirectional_base_goes_sideways_while_it_turns(tmp_path):
    (tmp_path / "m.yaml").write_text(
        "period: 0.05\ndelay: 0.08\n"
        "types: {o: {radius: 0.3, base: {kind: omnidirectional, speed: 0.8, turn_rate: 1.5,"
        " acceleration: 1.5, lag: 0.12}}}\n"
        "agents: {world: {type: o, neighbours: [], initial: {x: 0.1, y: -0.1, theta: 0.3},"
        " reference: {states: {x: sin(t/2), y: 1 - cos(t/2), theta: -0.4*t}}}}"
    )
    ccm("synthesize", tmp_path / "m.yaml", "-o", tmp_path / "d.json")
    _, run = demo(tmp_path, tmp_path / "d.json", "--duration", 8, "--base-delay", 0.12)
    assert largest_distance(run, since=3) < 0.02
    assert_identified(tmp_path / "bag", 1, lag=0.12, delay=0.12)


@pytest.mark.slow
def test_the_fleet_waits_for_a_blocked_robot(solved, tmp_path):
    events = ("--event", "block robot1 at 2 for 3")
    _, run = demo(tmp_path, solved("turtlebot3_convoy"), "--duration", 5, *events)
    follower = run.agents["robot3"].states
    assert np.abs(follower[(run.times > 4.5) & (run.times < 5), 3]).max() < 0.02
    assert run.times[-1] > 7
    assert largest_distance(run, since=run.times[-1]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("model", ["turtlebot3_convoy", "three_agent_moving"])
def test_time_pauses_steps_resets_and_slows_with_gazebos(graph, solved, model):
    body, clock = Body(graph, "robot1"), graph.listen(endpoints.CLOCK)
    commands = graph.listen(endpoints.COMMAND, "robot1")
    gz = start_fleet(graph, design=str(solved(model)), duration=40.0)

    def now():
        return nanoseconds(clock[-1].clock) / 1e9 if clock else 0.0

    def wait(seconds):
        end = time.monotonic() + seconds
        graph.until(lambda: time.monotonic() > end)

    def ask(service, kind, text):
        child = gz.request(service, kind, text)
        graph.until(lambda: child.poll() is not None)
        assert "true" in child.communicate()[0]
        wait(0.3)

    def tracks_until(seconds):
        graph.until(lambda: now() > seconds and commands[-1].mode == Mode.TRACKING)

    graph.until(lambda: body.heard)
    start = body.place(0)
    tracks_until(2.5)
    assert not graph.call(endpoints.STEP).success
    paused = float(graph.call(endpoints.PAUSE).message.split()[-2])
    place, gazebos = body.place(), body.time()
    wait(1)
    assert (now(), body.time()) == (pytest.approx(paused), gazebos)
    assert np.linalg.norm(place - start) > 0.05
    stepped = float(graph.call(endpoints.STEP).message.split()[-2])
    assert stepped - paused == pytest.approx(body.time() - gazebos, abs=1e-4)
    assert 0 < stepped - paused < 0.021
    assert graph.call(endpoints.RESET).success
    wait(0.5)
    assert now() == 0
    np.testing.assert_allclose(body.place(), start, atol=1e-3)
    assert graph.call(endpoints.PLAY).success
    tracks_until(2)

    # From here on, as the buttons of Gazebo's window do it.
    ask("control", "WorldControl", "pause: true")
    paused, said = now(), len(commands)
    wait(1)
    assert now() == paused
    ask("control", "WorldControl", "pause: false")
    tracks_until(paused + 0.5)
    assert {command.mode for command in commands[said:]} <= {Mode.TRACKING, Mode.UNPROVED}
    ask("control", "WorldControl", "reset: {all: true}")
    assert now() < 1.5
    tracks_until(1.5)
    step, gravity = (0.004, -9.81) if model == "turtlebot3_convoy" else (0.003334, 0)
    kept = f"max_step_size: {step}, gravity: {{z: {gravity}}}"  # what is left out becomes 0
    ask("set_physics", "Physics", f"real_time_factor: 0.2, {kept}")
    before, said = now(), len(commands)
    wait(4)
    assert 0.4 < now() - before < 0.9
    assert {command.mode for command in commands[said:]} == {Mode.TRACKING}


@pytest.mark.slow
def test_two_fleets_do_not_hear_each_other_though_the_user_names_one_partition(
    graph, solved, tmp_path, monkeypatch
):
    monkeypatch.setenv("GZ_PARTITION", f"mine_{os.getpid()}")
    partitions, bodies = [], {}
    for name, controllers in (("north", True), ("south", False)):
        (graph.folder / name).mkdir()
        options = {"design": str(solved("f1tenth")), "namespace": name, "controllers": controllers}
        processes = graph.processes(
            None, graph.folder / name, backend="gazebo", headless=True, **options
        )
        graph.start(*(replace(process, label=name + process.label) for process in processes))
        partitions += {process.environment.get("GZ_PARTITION") for process in processes} - {None}
        bodies[name] = Body(graph, "robot1", f"/{name}")
    graph.until(lambda: bodies["north"].speed() > 1 and bodies["south"].heard)
    assert partitions[0] == os.environ["GZ_PARTITION"] != partitions[1]
    assert (
        max(np.abs(bodies["south"].place(k)).max() for k in range(len(bodies["south"].heard)))
        < 1e-3
    )
    variables = processes[1].environment
    assert Gz(variables).say("topic", "-i", "-t", "/robot1/odom").count("tcp://127.0.0.1") == 2


@pytest.fixture
def display():
    """A virtual screen."""
    try:
        screen = subprocess.Popen(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE, text=True
        )
    except FileNotFoundError:
        pytest.skip("Xvfb is not installed, so Gazebo's window was not opened")
    with screen:
        yield f":{screen.stdout.readline().strip()}"
        screen.terminate()


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_process_is_left_behind_not_even_the_windows(solved, tmp_path, display, number, status):
    command = [*CCM, "demo", "--backend", "gazebo", "--window", "--design", solved("f1tenth")]
    variables = {"DISPLAY": display, "HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    variables["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command, env=os.environ | variables, **options) as process:
        next(line for line in process.stderr if "are moving" in line)
        family = psutil.Process(process.pid).children(recursive=True)
        lines = [" ".join(child.cmdline()) for child in family]
        os.killpg(process.pid, number)
        rest = process.stderr.read()
    assert sum("-g" in line.split() for line in lines) >= 2
    assert (process.returncode, "Traceback" in rest) == (status, False)
    assert survivors(family) == []


def test_the_bridge_subscribes_only_once_it_has_found_the_publisher(graph, saved):
    """So a simulator that sees it subscribed knows that no twist is lost."""
    processes = graph.processes(backend="gazebo", headless=True, design=str(saved("three_agent")))
    (bridge,) = [process for process in processes if process.label == "/ccm/bridge"]
    if bridge.package:
        pytest.skip("ros_gz_bridge is installed, so ccm's own bridge is not used")
    graph.start(bridge)
    graph.until_server_can_reply("/ccm/bridge/list_parameters")
    found, unfound = map(endpoints.BODY_VELOCITY.name, ("robot3", "robot1"))
    twists = graph.publisher(endpoints.BODY_VELOCITY, "robot3")
    graph.until(twists.get_subscription_count)
    assert [graph.node.count_subscribers(topic) for topic in (found, unfound)] == [1, 0]
