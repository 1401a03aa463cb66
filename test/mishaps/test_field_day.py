"""The events of a field day over DDS, between separate processes, on realistic bases."""

import re

import numpy as np
import pytest
from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue

from ccm._fleet.process import own_node
from ccm_core.internal import Mode, endpoints, read_odometry
from ccm_station.internal import REFERENCE_NODE, load_csv
from support.field_day import FieldDay, assert_within_limits, off_path, planned
from support.mishaps import MOST_OFF_PATH, convoy, least_gap

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("block robot1 at 3 for 6", "the plan waits for robot1, which is blocked"),
        ("stop at 3 for 12", "which is stopped"),
        ("restart at 3 for 2", "taking up the run where the robots are"),
        (
            "reset robot2 at 3",
            "robot2, which holds in a protective stop, as its odometry was reset",
        ),
        ("rewind at 3 by 0.5", "staging: rewind"),
        ("other-model at 3 for 3", "runs a design for another model"),
    ],
    ids=["block", "stop", "restart", "reset", "rewind", "other model"],
)
def test_the_demo_stages_each_event(graph, solved, event, words):
    day, csv = FieldDay(graph), graph.folder / "run.csv"
    design = solved("convoy")
    said = day.run("demo", "--design", design, "--duration", 7, "--event", event, "--csv", csv)
    assert words in said
    assert "least separation" in said
    tracks = list(load_csv(csv).agents.values())
    paths = [track.states[:, 0] + 1j * track.states[:, 1] for track in tracks]
    assert least_gap([track.states[:, :2] for track in tracks]) > 0
    assert max(map(off_path, paths)) <= MOST_OFF_PATH
    for twists in day.twists.values():
        assert_within_limits(twists)
    assert max(np.diff(np.angle(path - 4j)).min() for path in paths) > -1e-3  # none goes back
    if event.startswith("reset"):
        assert tracks[1].modes[-1] == Mode.STOPPED
        assert max(abs(track.states[-100:, 3]).max() for track in tracks) < 0.01
    else:
        assert max(abs(path[-1] - planned(k + 1, 7)[0]) for k, path in enumerate(paths)) < 0.05


def test_a_block_a_stop_and_a_killed_station_in_one_run(graph):
    day, station = FieldDay(graph), ("station", "--model", "convoy", "--duration", 14)
    day.start("bases", "bases", "--model", "convoy", "--event", "block robot1 at 2 for 6")
    day.start_robots()
    day.start("status", "status", "--watch")
    day.start("station", *station)
    day.until_plan(lambda plan: plan.cause == "is blocked")
    day.until_status("of its pace, and waits for robot1, which is blocked")

    day.until_plan(lambda plan: plan.progress > 4)
    graph.call(endpoints.FLEET_STOP)
    day.wait(2)
    assert day.movement(10) < 0.005
    graph.call(endpoints.FLEET_RESUME)

    before = day.until_plan(lambda plan: plan.progress > 8)
    graph.fleet.children[day.labels["station"]].kill()
    day.wait(2)
    assert day.movement(1) < 0.005
    day.start("station", *station)
    after = day.until_plan(lambda plan: plan.run_id not in ("", before.run_id))
    assert before.progress <= after.progress < before.progress + 2
    day.assert_finished(14)


def test_saved_shares_drive_no_other_model_and_a_run_is_taken_up_by_the_robots_places(
    graph, solved
):
    day, station = FieldDay(graph), ("station", "--design", solved("convoy"), "--duration", 10)
    day.start("bases", "bases", "--model", "convoy")
    day.start_robots()
    day.start("station", *station)
    day.until_plan(lambda plan: plan.progress > 5)
    day.end("station", *day.names)

    day.start_robots()
    keys = convoy()
    keys["types"]["rover"]["base"]["lag"] = 0.25
    graph.start(own_node(REFERENCE_NODE, "reference", {"model": str(day.model("today", keys))}))
    day.until_plan(lambda plan: plan.cause == "runs a design for another model")
    assert day.movement(3) < 0.005
    assert "resumed the saved share" in graph.log()
    assert " yes " not in day.run("status")
    graph.fleet.children["/ccm/reference"].terminate()
    graph.exit_status("/ccm/reference")

    day.start("station", *station)
    assert 5 < day.until_plan(lambda plan: "ccm resume" in plan.cause).progress < 7
    assert day.movement(2) < 0.005
    day.run("resume")
    day.assert_finished(10)


def test_the_reference_node_goes_on_when_another_programs_clock_steps_back(graph, solved, examples):
    day = FieldDay(graph)
    plant = {"events": "rewind at 4 by 0.5; resume at 60", "publish_references": False}
    source = {"model": str(examples / "convoy.yaml"), "duration": 8.0, "use_sim_time": True}
    processes = graph.processes(plant, design=str(solved("convoy")))
    graph.start(*processes, own_node(REFERENCE_NODE, "reference", source))
    day.labels["station"] = "/ccm/reference"
    assert day.exit_status("station") == 0
    assert "staging: rewind" in graph.log()
    assert len({plan.run_id for plan in day.plans} - {""}) == 1
    assert np.diff([plan.progress for plan in day.plans]).min() >= 0
    for index, name in enumerate(day.names):
        assert off_path(places := day.path(name)[1]) <= MOST_OFF_PATH
        assert abs(places[-1] - planned(index + 1, 8)[0]) < 0.05
        assert_within_limits(day.twists[name])


def test_after_a_reset_the_fleet_holds_until_the_robot_is_given_the_origin_that_it_names(
    graph, solved
):
    day = FieldDay(graph)
    day.start("bases", "bases", "--model", "convoy", "--event", "reset robot2 at 4")
    day.start_robots()
    day.start("station", "station", "--design", solved("convoy"), "--duration", 8)
    cause = day.until_plan(lambda plan: "odometry was reset" in plan.cause).cause
    day.wait(3)
    assert "robot2 still holds" in day.run("resume", status=1)
    assert day.movement(1) < 0.005

    jump = np.abs(np.diff(day.path("robot2")[1])).argmax()
    last_place = day.path("robot2")[1][jump]
    x, y, yaw = origin = [float(word) for word in re.search(r"\[(.*)\]", cause)[1].split(",")]
    assert abs(complex(x, y) - last_place) < 0.03
    del day.odometry["robot2"][: jump + 1]
    day.starts["robot2"] = complex(x, y), yaw
    for name in ("robot1", "robot3"):
        del day.odometry[name][: -len(day.odometry["robot2"]) // 2]
    value = ParameterValue(type=ParameterType.PARAMETER_DOUBLE_ARRAY, double_array_value=origin)
    asked = graph.request(
        "/robot2/controller/set_parameters",
        "rcl_interfaces/srv/SetParameters",
        parameters=[Parameter(name="odometry_origin", value=value)],
    )
    assert graph.result(asked).results[0].successful
    day.run("resume")
    day.assert_finished(8)


def test_a_robot_that_is_switched_off_and_on_stands_until_it_is_told_where_it_is(graph, solved):
    day = FieldDay(graph)
    day.start("bases", "bases", "--model", "convoy", "--event", "reset robot2 at 6")
    day.start_robots()
    day.start("station", "station", "--design", solved("convoy"))
    day.until_plan(lambda plan: plan.progress > 2)
    day.end("robot2")
    heard = day.odometry["robot2"]
    graph.until(lambda: abs(heard[-1].pose.pose.position.x) < 1e-3)
    jump = np.abs(np.diff(day.path("robot2")[1])).argmax()
    place = day.path("robot2")[1][jump]
    yaw = day.starts["robot2"][1] + read_odometry(heard[jump])["yaw"]
    day.starts["robot2"] = place, yaw
    for name in day.names:
        del day.odometry[name][:-1]

    day.start_robots("robot2")
    cause = day.until_plan(lambda plan: "odometry was reset" in plan.cause).cause
    x, y, _ = map(float, re.search(r"\[(.*)\]", cause)[1].split(","))
    assert abs(complex(x, y) - place) < 0.3
    assert "robot2 still holds" in day.run("resume", status=1)
    assert day.movement(1) < 0.005
    assert abs(day.path("robot2")[1][-1] - place) < 0.005

    day.end("robot2")
    origin = f"odometry_origin:=[{place.real}, {place.imag}, {yaw}]"
    day.start("robot2", "robot", "robot2", "--set", origin)
    graph.until(lambda: graph.log().count("[robot2.controller] ready") == 3)
    day.run("resume")
    progress = day.until_plan(lambda plan: plan.progress > 5).progress
    assert abs(day.path("robot2")[1][-1] - planned(2, progress)[0]) < 0.15
    day.assert_safe()


def test_a_robot_joins_a_running_fleet_and_another_leaves_each_with_a_new_proof(graph):
    day = FieldDay(graph)
    two, three = day.model("two", count=2), day.model("three")
    day.start("bases", "bases", "--model", three)
    day.start_robots()
    day.start("station", "station", "--model", two)
    first = day.until_plan(lambda plan: plan.progress > 3)
    keys = convoy()
    keys["types"]["rover"]["radius"] = 0.6
    assert "the plan is refused" in day.run("change", day.model("crowded", keys), status=2)

    assert "certified" in day.run("change", three)
    day.until_plan(lambda plan: plan.waits_for == "robot3" and plan.cause.startswith("holds"))
    assert "robot3 joins" in graph.log()
    day.run("resume")
    joined = day.until_plan(lambda plan: plan.pace > 0.9)
    assert joined.design_id != first.design_id
    assert abs(day.path("robot3")[1][-1] - planned(3, joined.progress)[0]) < 0.15

    day.run("change", two)
    graph.until(lambda: "robot3 leaves" in graph.log())
    left = day.until_plan(lambda plan: plan.run_id != joined.run_id and plan.pace > 0.9)
    place = day.path("robot3")[1][-1]
    later = day.until_plan(lambda plan: plan.progress > left.progress + 3)
    for index in (1, 2):
        assert abs(day.path(f"robot{index}")[1][-1] - planned(index, later.progress)[0]) < 0.05
    assert abs(day.path("robot3")[1][-1] - place) < 0.005
    for twists in day.twists.values():
        assert_within_limits(twists)


def test_two_fleets_share_a_domain_and_the_stop_of_one_leaves_the_other_alone(graph):
    north, south = days = [FieldDay(graph, fleet, robots=2) for fleet in ("/north", "/site/south")]
    model = north.model("pair", count=2)
    for day in days:
        day.start("bases", "bases", "--model", model)
        day.start_robots()
        day.start("station", "station", "--model", model)
    for day in days:
        day.until_plan(lambda plan: plan.pace > 0.99)
    north.run("stop")
    north.wait(1.5)
    assert north.movement(1) < 0.005
    # A stalled process slows a fleet for a moment, but a stop would last until a resume.
    south.until_plan(lambda plan: plan.pace > 0.99)
    assert south.movement(1) > 0.2
    modes = re.findall(r"^robot\d +(\w+)", south.run("status"), re.MULTILINE)
    assert len(modes) == 2
    assert "stopped" not in modes
    assert "--namespace /north, /site/south" in FieldDay(graph).run("stop", status=1)
    north.run("resume")
    north.until_plan(lambda plan: plan.pace > 0.99)
    for day in days:
        day.assert_safe()
