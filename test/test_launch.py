"""The launch files, run by the real launch_ros where that is installed."""

import runpy
import signal
import sys

import psutil
import pytest
import yaml

from ccm._fleet.process import Process
from ccm._resources import resource
from ccm_core.internal import Mode, endpoints
from ccm_station.internal import exceeds_bound, load_csv
from support.gazebo import Body, why_no_gazebo
from support.released import RELEASES, ROOT, breaks, recorded
from support.ros import synthesis

pytest.importorskip(
    "launch_ros", reason="launch_ros is not installed, so the launch files were not run"
)
RUN = (
    "import sys; from ros2launch.api import launch_a_launch_file as run; "
    "sys.exit(run(launch_file_path=sys.argv[1], "
    "launch_file_arguments=sys.argv[2:], noninteractive=True))"
)


def launch(graph, file, **arguments):
    words = (f"{name}:={value}" for name, value in arguments.items())
    graph.start(
        Process("launch", (sys.executable, "-c", RUN, str(resource("launch") / file), *words))
    )


@pytest.mark.parametrize(
    ("file", "arguments"),
    [
        ("three_agent.launch.py", {}),
        ("fleet.launch.py", {"model": "diff_drive", "lockstep": "true"}),
        pytest.param("gazebo.launch.py", {"headless": "true"}, marks=pytest.mark.gazebo),
    ],
)
def test_a_fleet_converges_and_the_launch_ends_with_it(graph, tmp_path, file, arguments):
    launch(graph, file, duration=4, csv=tmp_path / "a run: 1.csv", **arguments)
    assert graph.exit_status("launch") == 0
    run = load_csv(tmp_path / "a run: 1.csv")
    assert exceeds_bound(run) is None
    assert run.energy[-1] < 0.2 * run.energy[0]


@pytest.mark.gazebo
def test_an_interrupted_launch_of_wheeled_robots_leaves_no_gazebo(graph, solved):
    body = Body(graph, "robot1")
    launch(graph, "gazebo.launch.py", design=solved("f1tenth"), headless="true")
    graph.until(lambda: body.speed() > 1)
    family = psutil.Process(graph.fleet.children["launch"].pid).children(recursive=True)
    graph.fleet.children["launch"].send_signal(signal.SIGINT)
    assert graph.exit_status("launch") == 0
    assert psutil.wait_procs(family, timeout=10)[1] == []


@pytest.mark.skipif(not why_no_gazebo(), reason="Gazebo is installed")
def test_a_missing_gazebo_is_named_before_anything_starts(graph):
    launch(graph, "gazebo.launch.py", model="diff_drive")
    assert graph.exit_status("launch") == 1
    output = graph.log()
    assert "the program gz is not installed" in output
    assert "process started" not in output


def test_a_model_that_is_named_counts_though_it_is_the_default(graph, saved):
    launch(graph, "fleet.launch.py", design=saved("diff_drive"), model="three_agent")
    assert graph.exit_status("launch") == 1
    assert "the design is for another model" in graph.log()


def test_a_second_launch_is_refused(graph, saved):
    graph.start(synthesis(design=str(saved("three_agent"))))
    shares = graph.listen(endpoints.METRIC, "robot1")
    graph.until(lambda: shares)
    launch(graph, "three_agent.launch.py")
    assert graph.exit_status("launch") == 1
    assert "another station already commands the fleet" in graph.log()


def test_one_robot_in_the_field(graph, saved):
    graph.watch_diagnostics()
    launch(
        graph,
        "robot.launch.py",
        robot="robot2",
        design=saved("diff_drive"),
        period=0.02,
        odometry_origin="[1, 2, 0]",
    )
    assert "no measurement" in graph.until_mode("robot2", "waiting")["message"]
    heard = graph.until_topics("controller", "/robot2", {endpoints.ODOMETRY.name("robot2")})
    assert endpoints.MEASUREMENT.name("robot2") not in heard
    graph.fleet.children["launch"].send_signal(signal.SIGINT)
    assert graph.exit_status("launch") == 0


def test_a_robot_takes_its_bases_topics_and_its_localisation(graph, saved):
    graph.watch_diagnostics()
    topics = {"odom_topic": "/odom", "cmd_vel_topic": "base/cmd_vel", "localisation": "/amcl_pose"}
    launch(graph, "robot.launch.py", robot="robot2", design=saved("diff_drive"), **topics)
    graph.until(lambda: "no base" in graph.statuses["robot2"].get("topics", ""))
    assert graph.statuses["robot2"]["topics"] == (
        "nothing publishes /amcl_pose; nothing publishes /odom; "
        "no base listens to /robot2/base/cmd_vel"
    )
    graph.fleet.children["launch"].send_signal(signal.SIGINT)
    assert graph.exit_status("launch") == 0


TWO_FLEETS = """
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription as Include
from launch_ros.actions import PushRosNamespace

def generate_launch_description():
    return LaunchDescription([
        GroupAction([PushRosNamespace(name), Include(file, launch_arguments=given)])
        for name, file, given in {fleets!r}
    ])
"""


def test_fleets_and_robots_are_pushed_under_their_own_namespaces(graph, tmp_path, saved):
    fleet, robot = (str(resource("launch") / f"{name}.launch.py") for name in ("fleet", "robot"))
    design = ("design", str(saved("three_agent")))
    fleets = [("north", fleet, [design]), ("south", fleet, [design])]
    fleets += [("west", robot, [design, ("robot", "robot1")])]
    (tmp_path / "two.launch.py").write_text(TWO_FLEETS.format(fleets=fleets))
    heard = {name: graph.listen(endpoints.COMMAND, f"{name}/robot1") for name, _, _ in fleets}
    launch(graph, tmp_path / "two.launch.py")

    def are_in(*modes):
        return [[m.mode for m in own[-1:]] for own in heard.values()] == [[m] for m in modes]

    graph.until(lambda: are_in(Mode.TRACKING, Mode.TRACKING, Mode.WAITING))
    graph.result(graph.request("/north/ccm/stop", endpoints.FLEET_STOP.type))
    graph.until(lambda: are_in(Mode.STOPPED, Mode.TRACKING, Mode.WAITING))
    assert Mode.STOPPED not in {message.mode for message in heard["south"] + heard["west"]}
    graph.fleet.children["launch"].send_signal(signal.SIGINT)
    assert graph.exit_status("launch") == 0


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_launch_itself_finds_every_released_argument(release):
    files = {
        tuple(name.split()[1:]): entry["offers"]
        for name, entry in recorded(release, "interface").items()
        if name.startswith("launch ")
    }
    assert files
    for (package, file), released in files.items():
        module, found = runpy.run_path(str(ROOT / package / "launch" / file)), set()
        for argument in module["generate_launch_description"]().get_launch_arguments():
            default = "".join(part.text for part in argument.default_value or ())
            found |= {argument.name, f"{argument.name} = {default}"}
            found |= {f"{argument.name} may be {choice}" for choice in argument.choices or ()}
        assert breaks({file: {"offers": released}}, {file: {"offers": sorted(found)}}) == []


@pytest.mark.parametrize("patterns", [("/robot2/controller", "/**"), ("/**", "/*/controller")])
def test_a_robots_arguments_beat_its_parameter_file(graph, tmp_path, patterns):
    entry = {"ros__parameters": {"period": 0.5, "max_jump": 0.7}}
    file = tmp_path / "parameters.yaml"
    file.write_text("".join(yaml.safe_dump({pattern: entry}) for pattern in patterns))
    launch(graph, "robot.launch.py", robot="robot2", period=0.02, parameters=file)
    service = ("/robot2/controller/get_parameters", "rcl_interfaces/srv/GetParameters")
    values = graph.result(graph.request(*service, names=["period", "max_jump"])).values
    assert [value.double_value for value in values] == [0.02, 0.7]
    graph.fleet.children["launch"].send_signal(signal.SIGINT)
    assert graph.exit_status("launch") == 0


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("stamped_twist", "yes", "must be true or false"),
        ("parameters", "yes", "no such file"),
        ("odom_topic", "/1 a", "no topic's name"),
        ("localization", "tf", "spelt localisation"),
    ],
)
def test_a_robots_bad_argument_is_named_before_it_starts(graph, name, value, words):
    launch(graph, "robot.launch.py", robot="robot2", **{name: value})
    assert graph.exit_status("launch") == 1
    assert words in graph.log()
    assert "process started" not in graph.log()
