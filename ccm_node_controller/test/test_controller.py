import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

from ccm_core import Design, InputError
from ccm_core.internal import content_of, feature_values
from ccm_node_controller import Controller
from ccm_node_controller._kernel import feedback

ZEROS = {name: np.zeros(3) for name in ("robot1", "robot2", "robot3")}
STATES = {
    "robot1": np.array([3.0, 1, 1]),
    "robot2": np.array([-2.0, 1, 2]),
    "robot3": np.array([2.0, -2, -1]),
}


def feedback_by_definition(design, agent, states, references):
    """The integral of sum_j Y_ij M_j c_j', from each agent's own geodesic and the plain tables."""
    share, s = content_of(design).share(agent), np.linspace(0, 1, 401)
    features, momenta = {}, {}
    for name in (agent, *share.neighbours):
        controller, metric = Controller(design, name), content_of(design).law(name).metric
        controller.step(states, references)
        path = controller.geodesic(len(s))
        features[name] = feature_values(metric.features, path)
        momenta[name] = np.linalg.solve(metric.dual(path), CubicSpline(s, path)(s, 1)[..., None])
    law, own = share.law, features[agent]
    rho, integrand = law.rho.evaluate(own), law.y.evaluate(own) @ momenta[agent]
    for name, (_, link) in share.neighbours.items():
        both = np.hstack([own, features[name]])
        rho += link.rho.evaluate(both)
        integrand += link.y.evaluate(both) @ momenta[name]
    return simpson(integrand + rho * law.direction.evaluate(own) @ momenta[agent], x=s, axis=0)[
        :, 0
    ]


@pytest.mark.parametrize("name", ["three_agent", "three_agent_neighbour"])
def test_the_input_is_the_feedback_integral_along_the_neighbours_geodesics(saved, name):
    design = Design.load(saved(name))
    found = Controller(design, "robot2").step(STATES, ZEROS, [0.5])
    np.testing.assert_allclose(
        found, 0.5 + feedback_by_definition(design, "robot2", STATES, ZEROS), rtol=1e-7
    )
    assert found != Controller(design, "robot2").step(
        STATES | {"robot1": np.zeros(3)}, ZEROS, [0.5]
    )


def test_the_integral_with_angles_and_two_inputs(saved):
    design, names = Design.load(saved("diff_drive")), ZEROS.keys()
    states = dict.fromkeys(names, (0.3, -0.2, 7.1, 0.45, 0.1))
    references = dict.fromkeys(names, (0, 0, 6.6, 0.4, 0))
    found = Controller(design, "robot1").step(states, references)
    np.testing.assert_allclose(
        found, feedback_by_definition(design, "robot1", states, references), rtol=1e-6
    )


def test_a_robot_ignores_those_that_it_does_not_hear(saved):
    controller = Controller.from_file(saved("three_agent"), "robot1")
    assert controller.neighbours == ("robot2",)
    assert controller.step(STATES, ZEROS) == pytest.approx(
        controller.step(STATES | {"robot3": "nonsense"}, ZEROS)
    )


def test_without_a_neighbour_the_gain_is_at_least_what_any_state_of_its_would_give(saved):
    controller = Controller.from_file(saved("three_agent"), "robot1")
    own = {"robot1": np.array([0, 0, 1.0])}
    fallback = controller.step(own, ZEROS)[0]
    assert (controller.report.missing, controller.report.proved) == (("robot2",), True)
    for x in np.linspace(-5, 5, 11):
        there = {"robot2": np.array([x, 0, 0])}
        assert fallback <= controller.step(own | there, ZEROS | there)[0] + 1e-9 < 0


def test_neighbour_gains_have_no_proved_fallback(saved):
    controller = Controller.from_file(saved("three_agent_neighbour"), "robot1")
    assert np.isfinite(controller.step(STATES | {"robot2": [np.inf, 0, 0]}, ZEROS)).all()
    assert (controller.report.missing, controller.report.proved) == (("robot2",), False)


def test_a_geodesic_that_leaves_the_region_is_reported_though_its_ends_are_inside(saved):
    controller = Controller.from_file(saved("three_agent"), "robot1")
    for y, is_inside in ((0, True), (29, False)):
        controller.step(ZEROS | {"robot1": [4, y, 0]}, ZEROS | {"robot1": [-4, y, 0]})
        assert controller.report.in_region == is_inside


def test_the_input_is_clipped_and_that_is_reported(saved):
    controller = Controller.from_file(saved("limits_and_disturbance"), "robot1")
    assert controller.step(ZEROS, ZEROS, [1e3]) == [40]
    assert (controller.report.saturated, controller.report.proved) == (True, False)


@pytest.mark.parametrize(
    ("states", "feedforward", "cause"),
    [
        (STATES | {"robot1": [1.0]}, None, "state of robot1 has shape .*x, y, z"),
        (STATES | {"robot2": [0, np.nan, 0]}, None, "state of robot2 is not finite"),
        (STATES | {"robot2": ["a", "b", "c"]}, None, "not an array of numbers"),
        ({"robot1": np.zeros(3)}, None, "state of robot2 is missing"),
        (STATES, [1, 2], "feedforward has shape"),
        (STATES, [np.inf], "feedforward is not finite"),
    ],
)
def test_a_bad_array_is_named(saved, states, feedforward, cause):
    with pytest.raises(InputError, match=cause):
        Controller.from_file(saved("three_agent"), "robot2").step(states, ZEROS, feedforward)


def test_no_design_needs_a_new_compilation(saved):
    for name in ("three_agent", "diff_drive", "planar_quadrotor", "smooth_terms"):
        design = Design.load(saved(name))
        Controller(design, design.agents[0])
    assert len(feedback.step.signatures) == 1


@pytest.mark.timed
def test_a_compilation_is_announced_and_a_cached_start_is_not(saved, tmp_path):
    Controller.from_file(saved("three_agent"), "robot1")
    code = (
        "import sys\n"
        "from ccm_node_controller._kernel import group\n"
        "from ccm_node_controller import _first_start as first_start\n"
        "with first_start.announcing_compilation(sys.exit): group.load_kernel()"
    )
    cached, first = (
        subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | cache,
            capture_output=True,
            text=True,
            check=False,
            timeout=120,
        )
        for cache in ({}, {"NUMBA_CACHE_DIR": str(tmp_path)})
    )
    assert (cached.returncode, cached.stderr) == (0, "")
    assert first.stderr.startswith("compiling the controller")


@pytest.mark.timed
def test_a_robot_imports_no_solver_no_sympy_and_no_ros(saved):
    code = (
        "import sys, ccm_node_controller as c; c.Controller.from_file(sys.argv[1], "
        "'robot1'); print(*sys.modules)"
    )
    result = subprocess.run(
        [sys.executable, "-c", code, saved("three_agent")],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    assert "numba" in result.stdout.split()
    assert not {"cvxpy", "sympy", "rclpy", "ccm_synthesis"} & set(result.stdout.split())


def test_far_outside_the_region_the_feedback_stays_finite_and_points_home(saved):
    controller = Controller.from_file(saved("three_agent"), "robot1")
    assert controller.step(ZEROS | {"robot1": [50, 0, 50]}, ZEROS)[0] < 0
    assert (controller.report.in_region, controller.report.proved) == (False, False)
