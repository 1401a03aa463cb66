"""The geodesic solver and a whole step, beside CasADi at equal accuracy. About a minute."""

import time
from collections.abc import Callable, Iterator
from itertools import product

import casadi
import numpy as np
from harness import ROOT, describe_machine, table
from numpy.polynomial import legendre

from ccm_core import Design
from ccm_core.internal import Metric, content_of
from ccm_node_controller import Controller
from ccm_node_controller.internal import basis_at, controller_for
from ccm_sim import simulate
from support.metrics import CURVED, FLAT, share_with

ACCURACY, STEPS = 1e-8, 200
METHODS = ("sqpmethod", "ipopt")


def options(method: str, tolerance: float) -> dict:
    if method == "ipopt":
        return {"ipopt": {"print_level": 0, "sb": "yes", "tol": tolerance}, "print_time": False}
    quiet = {"print_header": False, "print_iter": False, "print_info": False}
    return {
        "qpsol": "qrqp",
        "qpsol_options": quiet | {"error_on_fail": False},
        "tol_du": tolerance,
        "max_iter_ls": 20,  # with the default of 3 it diverges on the curved metric
        **dict.fromkeys(("print_header", "print_iteration", "print_status", "print_time"), False),
    }


def casadi_geodesic(
    metric: Metric, modes: int, method: str, tolerance: float
) -> Callable[[np.ndarray, bool], float]:
    """The energy from the origin, on ccm's own basis, with exact Hessians.

    The path and the energy are scaled by the distance, so that the tolerance is a relative one.
    """
    size = len(metric.states)
    shape, end = casadi.SX.sym("shape", size, modes), casadi.SX.sym("end", size)
    path = shape * casadi.norm_2(end)
    points, weights = legendre.leggauss(modes + 2)
    powers, coefficients = metric.w.dense(len(metric.features))
    energy = 0
    for point, weight, values, slopes in zip(points, weights, *basis_at(points), strict=True):
        state, slope = end * (point + 1) / 2 + path @ values[:modes], end + path @ slopes[:modes]
        functions = {"identity": lambda value: value, "sin": casadi.sin, "cos": casadi.cos}
        features = [
            (functions[f.function](state[f.state]) - float(f.centre)) / float(f.scale)
            for f in metric.features
        ]
        w = casadi.SX(size, size)
        for exponents, matrix in zip(powers.tolist(), coefficients, strict=True):
            monomial = 1
            for feature, exponent in zip(features, exponents, strict=True):
                monomial *= feature**exponent
            w += monomial * casadi.sparsify(casadi.DM(matrix))
        diagonal, upper, order = casadi.ldl(w)
        energy += weight / 2 * casadi.dot(slope, casadi.ldl_solve(slope, diagonal, upper, order))
    problem = {"x": casadi.vec(shape), "p": end, "f": energy / casadi.sumsqr(end)}
    solver = casadi.nlpsol("geodesic", method, problem, options(method, tolerance))
    last = {"x": 0}

    def solve(state: np.ndarray, is_warm: bool) -> float:
        last.update(solver(x0=last["x"] if is_warm else 0, p=state))
        return float(last["f"]) * (state @ state)

    return solve


def smallest_accurate(
    share: object, ends: np.ndarray, method: str
) -> Callable[[np.ndarray, bool], float]:
    """CasADi with the fewest modes and loosest tolerance that reach the accuracy, as ccm must."""
    origin = {share.agent: np.zeros(ends.shape[1])}
    energies = []
    for controller in (controller_for(share, 1e-13, 200), controller_for(share)):
        energies.append([])
        for end in ends:
            controller.step({share.agent: end}, origin)
            energies[-1].append(controller.report.energy)
    np.testing.assert_allclose(energies[1], energies[0], rtol=ACCURACY)
    for modes, tolerance in product(range(1, 33), (1e-4, 1e-5, 1e-6)):
        solve = casadi_geodesic(share.law.metric, modes, method, tolerance)
        if np.allclose([solve(end, True) for end in ends], energies[0], rtol=ACCURACY, atol=0):
            return solve
    raise RuntimeError(f"{method} did not reach the accuracy")


def microseconds(
    call: Callable[[int], object], repeats: int, before: Callable[[], None] = lambda: None
) -> np.ndarray:
    """To and fro along the steps, so that a warm start is always one step old."""
    times = []
    for index in [*range(STEPS), *range(STEPS - 2, 0, -1)] * repeats:
        before()
        started = time.perf_counter_ns()
        call(index)
        times.append(time.perf_counter_ns() - started)
    return np.array(times[1:]) / 1e3


def whole_step(design: Design) -> Iterator[tuple]:
    run, controller = simulate(design, STEPS / 100), Controller(design, "robot2")
    states = [{name: track.states[k] for name, track in run.agents.items()} for k in range(STEPS)]
    origin, feedforward = dict.fromkeys(run.agents, np.zeros(3)), np.zeros(1)
    peers = {
        name: smallest_accurate(content_of(design).share(name), track.states[:STEPS], "sqpmethod")
        for name, track in run.agents.items()
    }
    for label, is_warm in (("warm", True), ("cold", False)):
        ours, theirs = [], []
        for _ in range(10):  # in turns, so that both meet the same machine
            before = (lambda: None) if is_warm else controller.reset
            ours += [
                microseconds(lambda k: controller.step(states[k], origin, feedforward), 10, before)
            ]
            theirs += [
                microseconds(
                    lambda k, warm=is_warm: [
                        solve(states[k][name], warm) for name, solve in peers.items()
                    ],
                    1,
                )
            ]
        (median, tail), (peer_median, peer_tail) = (
            np.percentile(np.concatenate(times), [50, 99.9]) for times in (ours, theirs)
        )
        yield (
            label,
            f"{median:.1f}",
            f"{tail:.0f}",
            f"{peer_median:.0f}",
            f"{peer_tail:.0f}",
            f"{peer_median / median:.1f}",
        )


def single_geodesics() -> Iterator[tuple]:
    quadrotor = content_of(Design.load(ROOT / "test/data/planar_quadrotor.json")).share("quad")
    for label, share, start in (
        ("exact case, from (9, 9, 9)", share_with(FLAT), [9, 9, 9]),
        ("curved metric", share_with(CURVED), [2, 1, -1]),
        ("planar_quadrotor", quadrotor, [0.3, -0.2, 0.5, 1, 0.3, 0.2]),
    ):
        yield from compare(label, share, np.outer(np.exp(-np.arange(STEPS) / 100), start))


def compare(label: str, share: object, ends: np.ndarray) -> Iterator[tuple]:
    controller, origin = controller_for(share), {share.agent: np.zeros(ends.shape[1])}
    peers = [smallest_accurate(share, ends, method) for method in METHODS]
    for start, is_warm in (("warm", True), ("cold", False)):
        before = (lambda: None) if is_warm else controller.reset
        ours = np.median(
            microseconds(lambda k: controller.step({share.agent: ends[k]}, origin), 5, before)
        )
        theirs = [
            np.median(microseconds(lambda k, solve=solve, warm=is_warm: solve(ends[k], warm), 1))
            for solve in peers
        ]
        yield label, start, f"{ours:.1f}", *(f"{time:.0f} ({time / ours:.0f}x)" for time in theirs)


def main() -> None:
    describe_machine()
    table(
        "Controller.step of robot2, beside three SQP solves (microseconds)",
        ("Start", "Median", "99.9%", "CasADi median", "CasADi 99.9%", "Ratio of medians"),
        whole_step(Design.load(ROOT / "test/data/three_agent.json")),
    )
    table(
        "One geodesic, for ccm with its integral (median microseconds)",
        ("Metric", "Start", "ccm", "CasADi SQP", "IPOPT"),
        single_geodesics(),
    )


if __name__ == "__main__":
    main()
