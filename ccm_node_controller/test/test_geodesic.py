import numpy as np
import pytest
import sympy
from scipy.integrate import solve_bvp

from ccm_core import RunError
from ccm_node_controller._controller import controller_for
from support.metrics import CURVED, FLAT, X, Y, Z, share_with


def solve(controller, start, end):
    controller.step({"robot": np.array(end, float)}, {"robot": np.array(start, float)})
    return controller.report


@pytest.mark.parametrize(("size", "energy"), [(1, 3.48), (5, 575), (9, 5206.68)])
def test_the_exact_energies(size, energy):
    controller = controller_for(share_with(FLAT))
    assert solve(controller, [0, 0, 0], [size] * 3).energy == pytest.approx(
        energy, rel=1e-12, abs=1e-8
    )
    x, y, z = controller.geodesic(11).T
    np.testing.assert_allclose(
        [x, y + x**2, z], np.outer([size, size + size**2, size], np.linspace(0, 1, 11)), atol=1e-4
    )


def energy_by_hamiltons_equations(w, start, end):
    q, p = sympy.Matrix([X, Y, Z]), sympy.Matrix(sympy.symbols("p:3"))
    hamiltonian = (p.T * w * p) / 2
    flow = sympy.lambdify([[*q, *p]], [*hamiltonian.jacobian(p), *-hamiltonian.jacobian(q)])
    s = np.linspace(0, 1, 40)
    guess = np.vstack([np.outer(start, 1 - s) + np.outer(end, s), np.zeros((3, 40))])
    found = solve_bvp(
        lambda _, z: np.array(np.broadcast_arrays(*flow(z))),
        lambda a, b: np.r_[a[:3] - start, b[:3] - end],
        s,
        guess,
        tol=1e-10,
        max_nodes=10**5,
    )
    assert found.success
    return 2 * float(sympy.lambdify([[*q, *p]], hamiltonian[0])(found.y[:, 0]))


@pytest.mark.parametrize(
    ("start", "end"),
    [([0, 0, 0], [1, 1, 1]), ([-1, 0.5, 2], [1, -1, 0]), ([0.3, 0, 0], [2, 1, -1])],
)
def test_a_curved_metric_agrees_with_an_independent_solver(start, end):
    exact = energy_by_hamiltons_equations(CURVED, start, end)
    degrees = []
    for tolerance in (1e-3, 1e-6, 1e-10):
        report = solve(controller_for(share_with(CURVED), tolerance), start, end)
        assert report.converged
        assert abs(report.energy - exact) <= max(3 * tolerance, 2e-9) * exact
        degrees.append(report.degree)
    assert degrees == sorted(degrees)
    assert degrees[0] < degrees[-1]


def test_a_warm_start_takes_one_step_and_the_degree_falls_as_the_error_does():
    controller, end = controller_for(share_with(CURVED)), np.array([2.0, 1, -1])
    cold = solve(controller, [0, 0, 0], end)
    assert solve(controller, [0, 0, 0], end * 0.9999).iterations == 1 < cold.iterations
    for scale in np.geomspace(1, 1e-3, 200):
        report = solve(controller, [0, 0, 0], end * scale)
        assert report.converged
    assert report.degree < cold.degree


def test_at_the_bound_on_work_the_best_path_is_used_and_that_is_said():
    controller = controller_for(share_with(CURVED), max_iterations=1)
    reports = [solve(controller, [0, 0, 0], [2, 1, -1]) for _ in range(40)]
    assert {report.iterations for report in reports} == {1}
    assert not reports[0].converged
    assert not reports[0].proved
    assert reports[-1].converged
    assert reports[0].energy > reports[-1].energy


def test_equal_ends_have_no_energy_even_after_a_long_path():
    controller = controller_for(share_with(CURVED))
    solve(controller, [0, 0, 0], [2, 1, -1])
    report = solve(controller, [1, 2, 3], [1, 2, 3])
    assert (report.energy, report.converged) == (0, True)


def test_an_indefinite_metric_fails_and_the_next_step_recovers():
    controller = controller_for(share_with(sympy.diag(1 - X**2, 1, 1)))
    with pytest.raises(RunError, match="no geodesic"):
        solve(controller, [0, 0, 0], [3, 0, 0])
    assert solve(controller, [0, 0, 0], [0.5, 0, 0]).energy == pytest.approx(np.arcsin(0.5) ** 2)


@pytest.mark.parametrize("power", [-80, 80])
def test_a_very_large_or_small_metric_gives_the_same_geodesic(power):
    usual, scaled = (
        solve(controller_for(share_with(CURVED * scale)), [0, 0, 0], [2, 1, -1]).energy
        for scale in (1, sympy.Integer(10) ** power)
    )
    assert scaled * 10.0**power == pytest.approx(usual, rel=1e-8)
