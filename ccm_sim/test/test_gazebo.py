"""ccm's side of a run in Gazebo. The tests in test/gazebo/ run Gazebo itself."""

from xml.etree import ElementTree

import numpy as np
import pytest

from ccm_core import InputError
from ccm_planning.internal import load_network
from ccm_sim._gazebo.control import read_world
from ccm_sim._gazebo.display import GazeboDisplay
from ccm_sim._gazebo.world import world_text
from ccm_sim._settings import SimulatorSettings
from ccm_sim._world import World


@pytest.fixture(scope="module")
def turtles(examples):
    return load_network(examples / "turtlebot3_convoy.yaml")


@pytest.fixture(scope="module")
def world_file(turtles, tmp_path_factory):
    path = tmp_path_factory.mktemp("world") / "world.sdf"
    path.write_text(world_text(turtles))
    return path


def world_of(network, file, **settings):
    settings = SimulatorSettings(physics="gazebo", gazebo_world=str(file), period=0.02, **settings)
    world = World(network, settings)
    world.restart(20_000_000)
    return world


def test_a_drive_is_told_late_and_slowly_and_is_stopped_once_commands_cease(turtles, world_file):
    world, speeds = world_of(turtles, world_file), []
    for tick in range(150):
        if tick < 100:
            world.command("robot1", {"linear_x": 0.1, "angular_z": 0.0})
        world.step()
        speeds.append(world.plant.twists["robot1"]["linear_x"])
    assert speeds[3] == 0 < speeds[5]
    assert speeds[13] == pytest.approx(0.1 * (1 - np.exp(-1)), rel=0.03)
    assert speeds[110] == pytest.approx(0.1, rel=1e-3)
    assert speeds[116:] == [0] * 34


def test_the_speeds_come_from_the_poses_and_the_heading_is_unwrapped(turtles, world_file):
    world = world_of(turtles, world_file)
    for time in np.arange(0, 4, 0.02):
        pose = {"x": 0.1 * np.sin(2 * time), "y": -0.1 * np.cos(2 * time), "z": 0.0, "roll": 0.0}
        pose |= {"pitch": 0.0, "yaw": np.angle(np.exp(2j * time))}
        world.plant.observe({"robot1": pose}, 0.02, time)
        world.plant.advance(time)
    assert world.plant.states[2:5] == pytest.approx([2 * time, 0.2, 2], rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "cause"), [({"lockstep": True}, "lockstep"), ({"push_size": 0.1}, "pushes")]
)
def test_what_gazebo_cannot_do_is_refused(turtles, world_file, settings, cause):
    with pytest.raises(InputError, match=f"{cause} cannot be had"):
        world_of(turtles, world_file, **settings)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</sdf>", "", "not an SDF file"),
        ('<world name="ccm">', "<world>", "no <world> with a name"),
        ("/robot2/odom", "/other", "no plugin has the topic /robot2/odom"),
        ("<max_step_size>", "<max_step_size>-", "max_step_size must be a positive"),
    ],
)
def test_a_users_world_that_cannot_serve_is_refused(turtles, world_file, tmp_path, old, new, cause):
    (tmp_path / "w.sdf").write_text(world_file.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"w.sdf: .*{cause}"):
        read_world(tmp_path / "w.sdf", turtles)


def test_a_drone_whose_z_points_down_climbs_on_the_screen(examples):
    network = load_network(examples / "quadrotor.yaml")
    (agent,) = network.agents.values()
    is_z = np.array(agent.kind.type.states) == "z"
    poses = {agent.name: dict.fromkeys("xyz", 0.0)}
    assert is_z.any()
    assert (
        GazeboDisplay(network).twists(-1.0 * is_z, 0 * is_z, 0, poses, 0.01)[agent.name]["linear_z"]
        > 0
    )


@pytest.mark.parametrize("name", ["turtlebot3_convoy", "three_agent", "quadrotor_formation"])
def test_the_camera_sees_each_robot_and_each_has_its_colour_and_name(examples, name):
    network = load_network(examples / f"{name}.yaml")
    world = ElementTree.fromstring(world_text(network))
    *eye, roll, pitch, yaw = map(float, world.findtext(".//camera_pose").split())
    ahead = np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), -np.sin(pitch)
    assert roll == 0 < pitch
    colours, names = set(), set()
    for agent in network.agents:
        model = world.find(f"world/model[@name='{agent}']")
        line = np.array(model.findtext("pose").split()[:3], dtype=float) - eye
        assert line @ ahead / np.linalg.norm(line) > np.cos(np.radians(30))
        colours.add(model.findtext("link/visual/material/diffuse"))
        names.add("".join(model.find("link/visual[@name='name_visual']/geometry").itertext()))
    assert len(colours) == len(names) == len(network.agents)
