"""Planning for paths and goals, with robots that are exactly on their references."""

import cmath
import math
import random
from pathlib import Path as FilePath

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from ccm_core import InputError
from ccm_core.internal import ROW_SECONDS, Transform, fill_pose
from ccm_planning.internal import (
    FleetSnapshot,
    Replanner,
    limit_fraction,
    live_planning_problem,
    load_network,
    places,
    read_request,
    resting_trajectory,
    velocities,
)
from ccm_station._coordinator.served import trajectory_of
from support.bases import KINDS, network_with
from support.live import distances, goal, on_a_grid, path, waiting
from support.mishaps import convoy

EXAMPLES = FilePath(__file__).parents[2] / "examples"


def given(trajectory, progress, order):
    """The script that follows, and the refusals."""
    states = trajectory.at(min(progress, trajectory.end))
    standing = {
        n: (progress, states[part].tolist()) for n, part in trajectory.indexing.states.items()
    }
    is_moving = progress < trajectory.end
    splice = math.ceil(progress / ROW_SECONDS) + 8 * is_moving
    situation = FleetSnapshot(trajectory, progress, splice, {} if is_moving else standing)
    found, news = Replanner(situation, [order]).run()
    return found or trajectory, [item.text for item in news if item.is_refusal]


def standing(keys, files=None):
    return resting_trajectory(trajectory_of(network_with(keys, files), 0), {})


def places_of(trajectory, progress):
    row = trajectory.at(progress)
    return np.array(
        [places(w, row[trajectory.columns[name]]) for name, w in trajectory.wheels.items()]
    )


def drawn_order(draw, here, heading, robot):
    corners, angle = [here + cmath.rect(draw.choice([0, 0.1, 0.5]), draw.uniform(0, 7))], heading
    for _ in range(draw.randint(1, 2)):
        angle += draw.gauss(0, 0.4 if corners[1:] else draw.choice([0.2, 2]))
        corners.append(corners[-1] + cmath.rect(draw.choice([1.5, 3]), angle))
    dense = np.interp(np.linspace(0, len(corners) - 1, 60), range(len(corners)), corners)
    return draw.choice(
        [
            path(on_a_grid(*corners), robot, draw.uniform(-3, 3)),
            path(corners, robot),
            path(dense, robot, times=np.linspace(0, draw.choice([3, 20]), 60)),
            path(dense, robot, headings=np.angle(np.gradient(dense))),
            goal(corners[-1], angle),
            path([], robot),
        ]
    )


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(
            model,
            marks=[pytest.mark.slow] * (model in ("omnidirectional", "ackermann", "diff_drive")),
        )
        for model in (*KINDS, "unicycle", "diff_drive")
    ],
)
def test_whatever_comes_whenever_the_plan_stays_a_motion_within_the_limits(model):
    is_base = model in KINDS
    network = network_with(convoy(model)) if is_base else load_network(EXAMPLES / f"{model}.yaml")
    trajectory, draw, progress, taken = trajectory_of(network, 0), random.Random(1), 2.0, 0
    assert not live_planning_problem(trajectory)
    for _ in range(8):
        before, (name, wheels) = trajectory, draw.choice([*trajectory.wheels.items()])
        robot, row = draw.choice(["", name]), trajectory.at(progress)[trajectory.columns[name]]
        here = places(wheels, row) if robot else places_of(trajectory, progress).mean()
        trajectory, _ = given(trajectory, progress, drawn_order(draw, here, row[wheels.yaw], robot))
        taken += trajectory is not before
        times = np.arange(progress, min(trajectory.end, progress + 60) + 0.2, ROW_SECONDS)
        rows = trajectory.references.sample(times)
        assert rows[0] == pytest.approx(before.references.sample(times[:1])[0], abs=1e-6)
        for own in (rows[:, columns] for columns in trajectory.columns.values()):
            speeds = velocities(wheels, own)
            slips = np.diff(places(wheels, own)) / ROW_SECONDS - (speeds[1:] + speeds[:-1]) / 2
            assert np.abs(slips).max() < 0.04
            assert limit_fraction(wheels, own) < 1
        progress = round(min(progress + draw.choice([0.3, 1, 4, 30]), trajectory.end), 1)
    assert taken >= 5


def test_a_models_offsets_are_the_formation_and_its_last_robots_keep_to_the_path():
    keys = convoy(initial={"x": "1 - i"}, reference={"file": "a.csv", "offset": {"ahead": "1 - i"}})
    corner = [0, 2, 2 + 3j]
    trajectory, refusals = given(standing(keys, {"a.csv": "x,y\n0,0\n3,0"}), 0.0, path(corner))
    assert not refusals
    assert places_of(trajectory, trajectory.end) == pytest.approx(
        [2 + 3j, 2 + 2j, 2 + 1j], abs=0.03
    )
    last = np.array([places_of(trajectory, time)[2] for time in np.arange(0, trajectory.end, 0.5)])
    assert distances(last, [-2, *corner]).max() < 0.2


def test_a_formation_wheels_round_for_a_path_that_leads_back():
    trajectory, refusals = given(standing(waiting()), 0.0, path([0, -2]))
    assert not refusals
    assert places_of(trajectory, trajectory.end) == pytest.approx(
        [-2 - 0.8j, -2, -2 + 0.8j], abs=0.03
    )


def test_a_lap_is_driven_whole_and_again_only_once_it_is_done():
    lap = path(1j - 1j * np.exp(1j * np.linspace(0, math.tau, 100)), "robot1")
    first = given(standing(waiting(count=1)), 0.0, lap)[0]
    assert first.end > 20
    assert given(first, 8.0, lap)[0] is first
    assert given(first, first.end, lap)[0].end > first.end + 20


def test_headings_that_face_backwards_are_driven_in_reverse():
    order = path(-np.linspace(0, 1, 20), "robot1", headings=np.full(20, 0.01))
    rows = given(standing(waiting("ackermann", 1)), 0.0, order)[0].references.rows
    assert rows[-1, 0] == pytest.approx(-1, abs=0.02)
    assert np.abs(rows[:, 2]).max() < 0.1


def test_stamps_that_are_microseconds_apart_are_no_times():
    plans = [
        given(standing(waiting(count=1)), 0.0, path(np.linspace(0, 2, 40), times=times))[0]
        for times in (None, np.arange(40) * 1e-6)
    ]
    assert plans[0].end == plans[1].end


def test_a_fleet_that_is_no_plain_wheeled_one_is_named():
    assert "is not a wheeled robot" in live_planning_problem(
        trajectory_of(load_network(EXAMPLES / "pvtol.yaml"), 1)
    )
    keys = {"rate": 0.2, "fleet": {"type": "t", "count": 1, "topology": "path"}}
    slipping = {
        "states": ["x", "y", "theta"],
        "inputs": ["v", "w"],
        "dynamics": {"x": "v*cos(theta)", "y": "v*sin(theta)", "theta": "0.8*w"},
        "odometry": {"x": "x", "y": "y", "yaw": "theta"},
        "cmd_vel": {"linear_x": "v", "angular_z": "w"},
    }
    trajectory = trajectory_of(network_with(keys | {"types": {"t": slipping}}), 1)
    assert "theta of robot1 does not move as" in live_planning_problem(trajectory)


def message_of(*poses, frame="map"):
    message = Path(poses=[PoseStamped() for _ in poses])
    message.header.frame_id = frame
    for pose, (x, yaw, second) in zip(message.poses, poses, strict=True):
        fill_pose(pose.pose, {"x": x, "yaw": yaw})
        pose.header.stamp.sec = second
    return message


def read(message):
    frames = {"map": Transform(), "odom": Transform.planar(1, 2, math.pi / 2)}
    return read_request("/ccm/path", "", message, frames.__getitem__)


def test_a_message_is_carried_into_the_fleets_frame_and_unset_orientations_stay_unset():
    order = read(message_of((0, 0, 7), (1, 0, 7), (2, 0.5, 7), frame="odom"))
    assert order.points == pytest.approx([1 + 2j, 1 + 3j, 1 + 4j])
    assert order.headings == pytest.approx([math.nan, math.nan, 0.5 + math.pi / 2], nan_ok=True)
    assert order.times is None
    order = read(message_of((0, 0.1, 1_700_000_000), (1, 0, 1_700_000_004)))
    assert (*order.times, *order.headings) == pytest.approx([0, 4, 0.1, 0])
    assert read(message_of()).is_halt


def test_a_zero_quaternion_is_no_heading_and_nan_is_named():
    message = message_of((0, 0, 0), (1, 0, 0))
    message.poses[1].pose.orientation.w = 0.0
    assert np.isnan(read(message).headings).all()
    message.poses[1].pose.position.y = math.nan
    with pytest.raises(InputError, match="position of pose 2 is not finite"):
        read(message)
