import numpy as np
import pytest

from ccm_core import InputError
from ccm_planning.internal import load_network
from ccm_sim._settings import PLANTS, SimulatorSettings
from ccm_sim._world import World


def readings(network, ticks=100, **settings):
    world, found = World(network, SimulatorSettings(**settings)), []
    world.restart(10**7)
    for _ in range(ticks):
        world.step()
        found.append([world.reading[0] / 1e9, *world.reading[1]])
    return np.array(found)


@pytest.fixture
def wheeled(examples):
    return load_network(examples / "diff_drive.yaml")


def test_noise_delay_and_pushes_act_as_set_and_repeat_with_their_seed(wheeled):
    clean = readings(wheeled)
    assert (readings(wheeled, noise=(0.01,)) - clean)[:, 1:].std() == pytest.approx(0.01, rel=0.1)
    assert (readings(wheeled, delay=0.05)[5:] == clean[:-5]).all()
    pushed = readings(wheeled, push_size=0.3, push_interval=0.3)
    jumps = np.linalg.norm(np.diff(pushed - clean, axis=0), axis=1)
    assert set(jumps.round(6)) == {0, 0.3}
    mishaps = {"noise": (0.01,), "push_size": 0.3, "push_interval": 0.3}
    assert (readings(wheeled, seed=1, **mishaps) == readings(wheeled, seed=1, **mishaps)).all()
    assert (readings(wheeled, seed=1, **mishaps) != readings(wheeled, seed=2, **mishaps)).any()


def test_mujocos_robot_follows_a_twist_but_not_at_once(wheeled):
    pytest.importorskip("mujoco")
    world = World(wheeled, SimulatorSettings(physics="mujoco"))
    world.restart(10**7)
    world.plant.set_twist("robot1", {"linear_x": 0.5, "angular_z": 0.4})
    speeds = []
    for _ in range(200):
        world.step()
        speeds.append(world.plant.states[3:5].copy())
    assert speeds[1][0] < 0.2
    assert speeds[-1] == pytest.approx([0.5, 0.4], rel=0.05)


def test_mujoco_refuses_agents_with_neither_wheels_nor_rotors(examples):
    with pytest.raises(InputError, match=r"robot1 has no `cmd_vel`.* not 3 and 1"):
        World(load_network(examples / "three_agent.yaml"), SimulatorSettings(physics="mujoco"))


@pytest.mark.parametrize("physics", sorted(PLANTS.keys() - {"gazebo"}))
def test_every_plant_of_ours_holds_a_twist_takes_a_push_and_restarts(wheeled, physics):
    if physics == "mujoco":
        pytest.importorskip("mujoco")
    plant = World(wheeled, SimulatorSettings(physics=physics)).plant
    states, start = plant.states, plant.states.copy()
    plant.set_twist("robot1", {"linear_x": 0.5, "angular_z": 0.0})
    for tick in range(1, 201):
        plant.advance(tick / 100)
    assert states[3] == pytest.approx(0.5, rel=0.05)
    before = states[1]
    plant.displace("robot1", np.array([0, 0.3, 0, 0, 0]))
    plant.advance(2.01)
    assert states[1] - before == pytest.approx(0.3, abs=0.01)
    plant.restart()
    assert states is plant.states
    np.testing.assert_allclose(states, start, atol=1e-12)
