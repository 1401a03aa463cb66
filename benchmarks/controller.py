"""The geodesic solver and a whole step, beside CasADi at equal accuracy. A minute or so."""

import time
from collections.abc import Callable, Iterator

import casadi
import numpy as np
from harness import EXAMPLES, ROOT, describe_machine, table
from numpy.polynomial import legendre

from ccm_core import Design
from ccm_core.internal import Metric, Share, content_of
from ccm_model.internal import Indexing, network_of
from ccm_node_controller import Controller
from ccm_node_controller.internal import basis_at, controller_for
from ccm_planning.internal import references_of
from ccm_sim import simulate
from ccm_synthesis import synthesize
from support.metrics import CURVED, FLAT, share_with

ACCURACY, STEPS, ROUNDS = 1e-8, 200, 3
METHODS = ("sqpmethod", "ipopt")
Solve = Callable[[int, bool], float]
"""The energy at a step, from a warm or a cold start."""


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


def casadi_problem(metric: Metric, modes: int) -> dict:
    """The energy on ccm's own basis, for a start and a chord. CasADi derives exact Hessians.

    The path and the energy are scaled by the distance, so that the tolerance is a relative one.
    """
    size = len(metric.states)
    start, chord = casadi.SX.sym("start", size), casadi.SX.sym("chord", size)
    shape = casadi.SX.sym("shape", size, modes)
    path = shape * casadi.norm_2(chord)
    points, weights = legendre.leggauss(modes + 2)
    powers, coefficients = metric.w.dense(len(metric.features))
    energy = 0
    for point, weight, values, slopes in zip(points, weights, *basis_at(points), strict=True):
        state = start + chord * (point + 1) / 2 + path @ values[:modes]
        slope = chord + path @ slopes[:modes]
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
    given = casadi.vertcat(start, chord)
    return {"x": casadi.vec(shape), "p": given, "f": energy / casadi.sumsqr(chord)}


def casadi_solver(problem: dict, pairs: np.ndarray, method: str, tolerance: float) -> Solve:
    """`pairs` has each step's start and chord."""
    solver = casadi.nlpsol("geodesic", method, problem, options(method, tolerance))
    last, squares = {"x": 0}, (np.hsplit(pairs, 2)[1] ** 2).sum(axis=1)

    def solve(step: int, is_warm: bool) -> float:
        last.update(solver(x0=last["x"] if is_warm else 0, p=pairs[step]))
        return float(last["f"]) * squares[step]

    return solve


def smallest_accurate(share: Share, starts: np.ndarray, ends: np.ndarray, method: str) -> Solve:
    """CasADi with the fewest modes and loosest tolerance that reach the accuracy, as ccm must."""
    energies = []
    for controller in (controller_for(share, 1e-13, 200), controller_for(share)):
        energies.append([])
        for start, end in zip(starts, ends, strict=True):
            controller.step({share.agent: end}, {share.agent: start})
            energies[-1].append(controller.report.energy)
    np.testing.assert_allclose(energies[1], energies[0], rtol=ACCURACY)
    pairs = np.hstack([starts, ends - starts])
    for modes in range(1, 33):
        problem = casadi_problem(share.law.metric, modes)
        # If the tightest tolerance fails, the modes are too few.
        found = None
        for tolerance in (1e-6, 1e-5, 1e-4):
            solve = casadi_solver(problem, pairs, method, tolerance)
            if not all(
                abs(solve(k, True) - energy) <= ACCURACY * energy
                for k, energy in enumerate(energies[0])
            ):
                break
            found = solve
        if found:
            return found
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


def whole_step(label: str, design: Design, agent: str) -> Iterator[tuple]:
    """Along the start of the design's own run. CasADi solves each geodesic that the gain needs."""
    content, controller = content_of(design), Controller(design, agent)
    period = min(design.max_period, 0.01)
    tracks = simulate(design, STEPS * period, period=period, plant="ideal").agents
    states, references = (
        [{name: getattr(track, key)[k] for name, track in tracks.items()} for k in range(STEPS)]
        for key in ("states", "references")
    )
    targets = references_of(network_of(content), STEPS * period)
    part = Indexing(network_of(content)).inputs[agent]
    feedforward = [targets.at(k * period)[1][part].copy() for k in range(STEPS)]
    links = content.share(agent).neighbours.items()
    peers = [
        smallest_accurate(
            content.share(name),
            tracks[name].references[:STEPS],
            tracks[name].states[:STEPS],
            "sqpmethod",
        )
        for name in (agent, *(name for name, (_, link) in links if not link.is_empty()))
    ]
    for start, is_warm in (("warm", True), ("cold", False)):
        ours, theirs, before = [], [], (lambda: None) if is_warm else controller.reset
        for _ in range(ROUNDS):  # in turns, so that both meet the same machine
            ours += [
                microseconds(
                    lambda k: controller.step(states[k], references[k], feedforward[k]), 10, before
                )
            ]
            theirs += [microseconds(lambda k, w=is_warm: [solve(k, w) for solve in peers], 1)]
        (median, tail), (peer_median, peer_tail) = (
            np.percentile(np.concatenate(times), [50, 99.9]) for times in (ours, theirs)
        )
        figures = (f"{value:.0f}" for value in (tail, peer_median, peer_tail, peer_median / median))
        yield label, len(peers), start, f"{median:.1f}", *figures


def whole_steps() -> Iterator[tuple]:
    data = ROOT / "test/data"
    yield from whole_step("three_agent", Design.load(data / "three_agent.json"), "robot2")
    yield from whole_step("field_trio", synthesize(EXAMPLES / "field_trio.yaml"), "robot2")
    yield from whole_step("planar_quadrotor", Design.load(data / "planar_quadrotor.json"), "quad")
    yield from whole_step("quadrotor", Design.load(ROOT / "benchmarks/quadrotor.json"), "quad")


def single_geodesics() -> Iterator[tuple]:
    for label, share, start in (
        ("exact case, from (9, 9, 9)", share_with(FLAT), [9, 9, 9]),
        ("curved metric", share_with(CURVED), [2, 1, -1]),
    ):
        yield from compare(label, share, np.outer(np.exp(-np.arange(STEPS) / 100), start))


def compare(label: str, share: Share, ends: np.ndarray) -> Iterator[tuple]:
    controller, origin = controller_for(share), {share.agent: np.zeros(ends.shape[1])}
    peers = [smallest_accurate(share, 0 * ends, ends, method) for method in METHODS]
    for start, is_warm in (("warm", True), ("cold", False)):
        before = (lambda: None) if is_warm else controller.reset
        ours = np.median(
            microseconds(lambda k: controller.step({share.agent: ends[k]}, origin), 5, before)
        )
        theirs = [
            np.median(microseconds(lambda k, solve=solve, warm=is_warm: solve(k, warm), 1))
            for solve in peers
        ]
        yield label, start, f"{ours:.1f}", *(f"{time:.0f} ({time / ours:.0f}x)" for time in theirs)


def main() -> None:
    describe_machine()
    table(
        "Controller.step, beside an SQP solve for each geodesic (microseconds)",
        ("Design", "Geodesics", "Start", "Median", "99.9%", "SQP median", "SQP 99.9%", "Ratio"),
        whole_steps(),
    )
    table(
        "One geodesic, for ccm with its integral (median microseconds)",
        ("Metric", "Start", "ccm", "CasADi SQP", "IPOPT"),
        single_geodesics(),
    )


if __name__ == "__main__":
    main()
