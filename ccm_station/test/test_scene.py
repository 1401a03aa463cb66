"""What RViz is given to draw, with no ROS."""

import math
from itertools import combinations

import numpy as np
import pytest

from ccm_core.internal import Mode, Plan, ProgressReport
from ccm_model.internal import parse_with_files
from ccm_planning.internal import load_network
from ccm_station._coordinator.served import trajectory_of
from ccm_station._visualisation.scene.scene import BROKEN, HEALTHY, Scene
from ccm_station._visualisation.scene.shapes import MarkerType

BASES = """
types: {{bot: {{base: {{kind: differential, speed: 8, turn_rate: 2}}, radius: {radius}}}}}
fleet:
  type: bot
  count: {count}
  topology: path
  initial: {{x: {x} + (i - 1)*{gap}, y: {y}, theta: 1}}
  reference:
    {{states: {{x: {x} + (i - 1)*{gap} + {size}*sin(t/8), y: {y} + {size}*(1 - cos(t/8))}}}}
"""
DRIVEN = """
rate: 1
types: {point: {states: [x, y], inputs: [u, v], dynamics: {x: u, y: v}}}
agents: {a: {type: point, neighbours: [], reference: {inputs: {u: 1, v: cos(t)}}}}
"""


def trajectory_from(text, duration=0.0):
    return trajectory_of(parse_with_files(text, "a model", {}), duration, checks_clearance=False)


def bases(duration=40.0, **numbers):
    usual = {"radius": 0.1, "count": 3, "x": 0, "y": 0, "gap": 0.3, "size": 1}
    return trajectory_from(BASES.format(**usual | numbers), duration)


def drawn(scene, group, now=0.0):
    return [shape for shape in scene.shapes(now) if shape.group == group]


def plan_ahead(scene, trajectory, progress):
    for _ in range(30):
        scene.follow(trajectory, Plan(progress=progress))
    return np.array(drawn(scene, "plans")[0].points)


@pytest.fixture(scope="module")
def trio():
    return bases()


def test_a_robot_has_its_size_place_and_heading(trio):
    scene = Scene(trio.network, trio)
    state = np.zeros(len(scene.robots["robot2"].state))
    state[:3] = 4, 5, math.pi / 2
    scene.robots["robot2"].receive_state(state, state, 0.0)
    body, pointer = drawn(scene, "robots")[1], drawn(scene, "headings")[1]
    assert (body.form, body.size[:2], body.position) == (MarkerType.CYLINDER, (0.2, 0.2), (4, 5, 0))
    assert pointer.rotation == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
    assert pointer.position[2] > body.size[2] / 2
    scene.robots["robot2"].receive_state(state * math.nan, state, 0.0)
    scene.robots["robot2"].receive_state(state[:2], state, 0.0)
    assert drawn(scene, "robots")[1] == body


def test_labels_say_who_tracks_holds_or_is_silent(trio):
    def said(now):
        return [shape.text for shape in drawn(scene, "labels", now) if shape.text]

    scene = Scene(trio.network, trio)
    first, second, _ = scene.robots.values()
    hold = ProgressReport(waits_for="robot2", cause="holds, as its pose jumped")
    for robot, mode in ((first, Mode.TRACKING), (second, Mode.STOPPED)):
        robot.receive_state(robot.state, robot.state, 0.0)
        robot.receive_command(mode, (), hold, 0.0)
    assert said(0.1) == ["robot1: tracking", "robot2: holding", "robot3: not heard"]
    assert [link.colour for link in drawn(scene, "links", 0.1)] == [HEALTHY] * 2
    first.receive_command(Mode.STOPPED, (), ProgressReport(state=first.state + 1), 1.0)
    assert said(1.0)[:2] == ["robot1: stopped", "robot2: silent"]
    assert [link.colour for link in drawn(scene, "links", 1.0)] == [BROKEN] * 2
    assert drawn(scene, "robots", 1.0)[0].position == (1, 1, 0)


@pytest.mark.parametrize("numbers", [{}, {"x": 5000, "y": -8000, "size": 50, "gap": 2}])
def test_the_view_is_filled_by_the_plan_and_no_label_covers_another(numbers):
    trajectory = bases(**numbers)
    scene = Scene(trajectory.network, trajectory)
    view, _ = scene.view, plan_ahead(scene, trajectory, 0.0)
    points = np.vstack([shape.points for shape in drawn(scene, "plans")])
    right, up, back = view.axes @ (points - view.focus).T
    slopes = np.maximum(abs(right) / 1.2, abs(up)) / (view.distance - back)
    assert 0.6 < slopes.max() / math.tan(math.pi / 8) < 1
    places = [view.axes[:2] @ s.position for s in drawn(scene, "labels") if s.text]
    for one, other in combinations(places, 2):
        assert (abs(one - other) / view.text_height >= (6, 1)).any()


def test_the_plan_ahead_runs_from_the_progress_to_the_end_of_the_present_script(trio):
    scene = Scene(trio.network, trio)
    for trajectory, size, progress in ((trio, 1, 12.34), (trio, 1, 3.0), (bases(size=2), 2, 3.0)):
        line = plan_ahead(scene, trajectory, progress)
        ends = [[math.sin(t / 8), 1 - math.cos(t / 8), 0] for t in (progress, 40)]
        assert line[[0, -1]] == pytest.approx(size * np.array(ends), abs=0.005)
        middles = (line[1:] + line[:-1]) / 2
        assert np.hypot(middles[:, 0], middles[:, 1] - size) == pytest.approx(size, abs=0.005)
    scene.follow(trajectory, Plan(progress=40.0))
    assert not drawn(scene, "plans")


def test_an_integrated_plan_is_drawn_with_its_own_references_left_where_they_are():
    trajectory = trajectory_from(DRIVEN)
    trajectory.at(200.0)
    x, y, _ = plan_ahead(Scene(trajectory.network, trajectory), trajectory, 200.0).T
    assert (x[0], x[-1]) == pytest.approx((200, 260))
    assert y == pytest.approx(np.sin(x), abs=1e-3)
    assert trajectory.references._integrator.time == 200


def test_a_large_fleet_is_drawn_in_turns_with_no_number_used_twice():
    network = bases(duration=1.0, count=45).network
    scene = Scene(network, None)
    for robot in scene.robots.values():
        robot.receive_state(robot.state, robot.state, 0.0)
    turns = [[shape[:2] for shape in scene.shapes(0.0)] for _ in range(scene.turns)]
    keys = [key for turn in turns for key in turn]
    assert len(turns) == 3
    assert len(set(keys)) == len(keys)
    groups = [group for group, _ in keys]
    assert (groups.count("robots"), groups.count("links")) == (45, 88)


@pytest.mark.parametrize(
    ("name", "is_z_down"), [("quadrotor_formation", True), ("three_agent", False), ("car", False)]
)
def test_the_camera_is_turned_over_where_z_points_down(examples, name, is_z_down):
    view = Scene(load_network(examples / f"{name}.yaml"), None).view
    assert (view.axes[1, 2] < 0) == is_z_down
