import numpy as np
import pytest

from ccm_core import Design, InputError
from ccm_core.internal import Mode, content_of
from ccm_node_controller import Controller
from ccm_sim import simulate
from ccm_station.internal import exceeds_bound, load_csv
from ccm_synthesis import synthesize
from support.models import ANDRIEU_PRIEUR, BOX, fleet, largest_error
from support.trials import run_trials


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "name",
    [
        "three_agent",
        "three_agent_moving",
        "three_agent_cubic",
        "cubic_chain",
        "platoon",
        "diff_drive",
        "planar_quadrotor",
        "starter",
    ],
)
def test_every_example_converges_under_its_bound(solved, saved, name):
    run = simulate(saved(name) if name == "planar_quadrotor" else solved(name))
    np.testing.assert_allclose(run.energy_bound, run.energy[0] * np.exp(-2 * run.rate * run.times))
    assert exceeds_bound(run) is None
    assert run.measured_rate >= run.rate
    assert largest_error(run) < 0.005 * largest_error(run, 0)
    assert not run.warnings


def test_a_short_runs_rate_is_that_of_the_whole_run(solved):
    run = simulate(solved("three_agent"), 1)
    fall = np.log(run.energy[0] / run.energy[-1])
    assert run.measured_rate == pytest.approx(fall / (2 * run.times[-1]))


@pytest.mark.parametrize("gain", ["rho", "decentralized", "neighbour"])
def test_each_rows_input_is_the_robots_own_controller_at_that_row(solved, gain):
    run = simulate(solved("three_agent", gain), 3)
    assert exceeds_bound(run) is None
    controller = Controller.from_file(solved("three_agent", gain), "robot2")
    for row in (0, 7, -1):
        states = {name: track.states[row] for name, track in run.agents.items()}
        expected = controller.step(states, dict.fromkeys(states, np.zeros(3)))
        np.testing.assert_allclose(run.agents["robot2"].inputs[row], expected, rtol=1e-6)


def test_the_csv_holds_the_whole_run(saved, tmp_path):
    run = simulate(saved("three_agent"), 0.1)
    run.save_csv(tmp_path / "run.csv")
    header, first = (tmp_path / "run.csv").read_text().splitlines()[:2]
    assert header.startswith(
        "t,robot1.x,robot1.y,robot1.z,robot1.x_ref,robot1.y_ref,robot1.z_ref,robot1.u,robot2.x,"
    )
    assert first.startswith("0.0,1.0,1.0,1.0,0.0,")
    again = load_csv(tmp_path / "run.csv")
    assert again.times.tolist() == [k / 100 for k in range(11)]
    assert (again.agents["robot3"].inputs == run.agents["robot3"].inputs).all()
    assert (again.energy == run.energy).all()


def test_robots_drive_off_from_rest_and_stop_again_and_that_is_unproved(solved):
    run = simulate(solved("diff_drive_trip"))
    track = run.agents["robot2"]
    assert np.abs(track.states[-1, :2] - [9.2, 1.6]).max() < 0.01
    assert np.abs(track.states[[0, -1], 3]).max() < 0.005
    assert track.modes[[0, len(run.times) // 2, -1]].tolist() == [
        Mode.UNPROVED,
        Mode.TRACKING,
        Mode.UNPROVED,
    ]
    assert any("starts outside the proved region: v = 0" in warning for warning in run.warnings)


def test_a_start_beyond_the_stated_energy_is_reported_first_and_then_clipped(saved):
    said = []
    run = simulate(
        saved("limits_and_disturbance"), 1, initial={"robot1": [4.5, 25, 9]}, warn=said.append
    )
    assert "the initial energy" in said[0]
    assert np.abs(run.agents["robot1"].inputs).max() == 40
    assert run.agents["robot1"].modes[0] == Mode.UNPROVED


def test_a_reference_beyond_the_input_limits_is_reported():
    moving = {"reference": {"inputs": {"u": "3*sin(t)"}}}
    run = simulate(synthesize(fleet({"x": "-x + u"}, input_limits={"u": [-2, 2]}, fleet=moving)), 2)
    assert "leaves its input limits, furthest at t = 1.57 s: u = 3 " in run.warnings[0]


def test_the_longest_period_still_converges_from_the_regions_corners():
    design = synthesize(fleet(ANDRIEU_PRIEUR, region=BOX))
    for corner in ([4, 20, 9], [-4, -20, 9]):
        assert (
            largest_error(
                simulate(design, 15, period=design.max_period, initial={"robot1": corner})
            )
            < 0.01
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": 0.5}, "0.01 s works"),
        ({"seed": 0.5}, "whole number"),
        ({"duration": -1}, "positive"),
        ({"duration": 1e9}, "limit"),
        ({"disturbance": "random"}, "declares no"),
        ({"initial": {"robot1": [1]}}, "3 finite values"),
    ],
)
def test_a_bad_argument_is_named(saved, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(saved("three_agent"), **options)


@pytest.mark.parametrize(
    ("name", "reached"), [("limits_and_disturbance", 0.1), ("platoon_formation", 0.2)]
)
def test_no_state_leaves_its_tube_and_no_input_saturates(saved, name, reached):
    result = run_trials(content_of(Design.load(saved(name))), count=40, seconds=8)
    assert reached < result.closest_tube <= 1
    assert result.closest_input <= 1
    assert result.unproved_runs == 0
