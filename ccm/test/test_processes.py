import os
from dataclasses import fields

import pytest
import yaml

from ccm._backends import SIMULATOR_BACKENDS
from ccm._fleet.options import FleetOptions
from ccm._fleet.process import Process, parameter_file
from ccm._fleet.processes import fleet_network, fleet_processes
from ccm._fleet.simulation import physics_of
from ccm._fleet.supervision import ProcessGroup
from ccm_core import InputError, RunError
from ccm_sim.internal import SimulatorSettings
from support.commands import ccm

WITH_GAZEBO = {"/ccm/simulator", "gazebo", "gazebo_window", "/ccm/bridge"}


def by_label(tmp_path, **options):
    return {
        process.label: process for process in fleet_processes(FleetOptions(**options), tmp_path)
    }


@pytest.mark.parametrize(
    ("model", "backend", "others"),
    [
        ("diff_drive", "sim", {"/ccm/simulator"}),
        ("diff_drive", "mujoco", {"/ccm/simulator"}),
        pytest.param("diff_drive", "gazebo", WITH_GAZEBO, marks=pytest.mark.gazebo),
        pytest.param("three_agent", "gazebo", WITH_GAZEBO, marks=pytest.mark.gazebo),
        ("diff_drive", "hardware", {"/ccm/reference"}),
    ],
)
def test_every_backend_runs_the_same_controller(tmp_path, model, backend, others):
    processes = by_label(tmp_path, model=model, backend=backend)
    assert set(processes) == others | {
        "/ccm/synthesis",
        *(f"/robot{k}/controller" for k in (1, 2, 3)),
    }
    controller = processes["/robot2/controller"]
    assert controller.command[-1] == "ccm_node_controller._ros.node"
    assert controller.parameters["use_sim_time"] == (backend != "hardware")
    assert controller.parameters.get("odometry_origin") == (
        [-0.1, -4.1, 0.1] if backend == "hardware" else None
    )


@pytest.mark.gazebo
def test_gazebos_window_is_a_process_of_its_own_which_the_run_does_without(tmp_path):
    shown = by_label(tmp_path, model="diff_drive", backend="gazebo")
    server, window = shown["gazebo"], shown.pop("gazebo_window")
    assert (server.command[-4:-1], server.ends_run) == (("sim", "-s", "-r"), True)
    assert (window.command[-2:], window.ends_run) == (("sim", "-g"), False)
    assert window.environment == server.environment
    headless = by_label(tmp_path, model="diff_drive", backend="gazebo", headless=True)
    for process in (*shown.values(), *headless.values()):
        process.environment.pop("GZ_PARTITION", None)  # each run has its own
    assert headless == shown


def test_rviz_gets_a_config_that_shows_the_markers(tmp_path):
    with open(by_label(tmp_path, rviz=True)["rviz"].command[-1]) as file:
        manager = yaml.safe_load(file)["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "world"
    assert manager["Displays"][-1]["Topic"]["Value"] == "/ccm/markers"


def test_rviz_looks_at_a_far_track_and_uses_the_fleets_topics(tmp_path):
    model = tmp_path / "track.yaml"
    model.write_text(
        "types: {car: {base: {kind: differential, speed: 8, turn_rate: 1}}}\n"
        "agents: {a: {type: car, neighbours: [], initial: {x: 500, y: -850},"
        " reference: {states: {x: 500 + 50*sin(t/8), y: -800 - 50*cos(t/8)}}}}"
    )
    ccm("rviz", "--model", model, "--namespace", "north", "-o", tmp_path / "a.rviz")
    by_label(tmp_path, model=str(model), namespace="north", rviz=True, backend="hardware")
    text = (tmp_path / "a.rviz").read_text()
    assert text == (tmp_path / "fleet.rviz").read_text()
    manager = yaml.safe_load(text)["Visualization Manager"]
    view, (grid, *displays) = manager["Views"]["Current"], manager["Displays"]
    assert view["Focal Point"] == pytest.approx({"X": 500, "Y": -800, "Z": 0}, abs=0.1)
    assert 100 < view["Distance"] < 170
    assert (grid["Cell Size"], grid["Offset"]) == (10, {"X": 500, "Y": -800, "Z": 0})
    assert [part["Topic"]["Value"] for part in (*displays, manager["Tools"][-1])] == [
        "/north/ccm/path",
        "/north/a/path",
        "/north/ccm/markers",
        "/north/goal_pose",
    ]


@pytest.mark.timed
def test_a_run_goes_on_when_its_window_is_closed(tmp_path):
    assert by_label(tmp_path, rviz=True)["rviz"].is_window
    with open(tmp_path / "log", "w") as log, ProcessGroup(tmp_path, os.environ, log) as fleet:
        fleet.start([Process("window", ("true",), is_window=True)])
        looks = iter([False, False, True])
        fleet.wait(lambda: bool(fleet.ended()) and next(looks), 60, "the run")
        fleet.start([Process("node", ("true",))])
        with pytest.raises(RunError, match="node ended early"):
            fleet.wait(lambda: False, 60, "the run")


def test_parameters_keep_their_types_and_their_text(tmp_path):
    synthesis = by_label(tmp_path, rate='1e-3: "#\nθ')["/ccm/synthesis"]
    assert (
        yaml.safe_load(parameter_file(synthesis, tmp_path).read_text())["/**"]["ros__parameters"]
        == synthesis.parameters
    )


def test_a_fleet_too_large_for_one_machine_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"512 agents.*ccm simulate"):
        by_label(tmp_path, model="cubic_chain")


def test_each_of_the_simulators_plants_is_a_backend(tmp_path):
    chosen = {
        by_label(tmp_path, model="diff_drive", backend=backend)["/ccm/simulator"].parameters[
            "physics"
        ]
        for backend in SIMULATOR_BACKENDS
    }
    chosen.add(
        physics_of(FleetOptions(backend="gazebo"), fleet_network(FleetOptions("diff_drive")))
    )
    (physics,) = (spec for spec in fields(SimulatorSettings) if spec.name == "physics")
    assert chosen == set(physics.metadata["choices"])
