"""ccm beside LQR on one Andrieu-Prieur agent, from three starts: python examples/compare_lqr.py"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are

from ccm_node_controller import Controller
from ccm_synthesis import Model, synthesize

STARTS = ((1, 1, 1), (4, 4, 6), (9, 9, 9))
SECONDS, ESCAPE = 20, 1e6


def outcome(feedback: Callable[[np.ndarray], float], start: tuple[int, ...]) -> str:
    def field(_: float, state: np.ndarray) -> list[float]:
        x, y, z = state
        return [-x + z, x**2 - y - 2 * x * z + z, -y + feedback(state)]

    def escape(_: float, state: np.ndarray) -> float:
        return ESCAPE - np.linalg.norm(state)

    escape.terminal = True
    run = solve_ivp(field, (0, SECONDS), start, "LSODA", events=escape, rtol=1e-7, atol=1e-9)
    if run.status != 0:
        return f"escapes at t = {run.t[-1]:.2f} s"
    distances = np.linalg.norm(run.y, axis=0)
    effort = max(abs(feedback(state)) for state in run.y.T)
    verdict = "converges" if distances[-1] < 1e-3 else "does not converge"
    return (
        f"{verdict}: |x| peaks at {distances.max():.3g} and ends at {distances[-1]:.1g}; "
        f"|u| peaks at {effort:.3g}"
    )


def main() -> None:
    dynamics = {"x": "-x + z", "y": "x^2 - y - 2*x*z + z", "z": "-y + u"}
    agent = {"states": ["x", "y", "z"], "inputs": ["u"], "dynamics": dynamics}
    # With no region, the proof holds everywhere.
    design = synthesize(
        Model(rate=0.5, types={"agent": agent}, agents={"robot": {"type": "agent"}})
    )
    controller, origin = Controller(design, "robot"), {"robot": np.zeros(3)}
    a, b = np.array([[-1, 0, 1], [0, -1, 1], [0, -1, 0]]), np.array([[0], [0], [1]])
    gain = (b.T @ solve_continuous_are(a, b, np.eye(3), np.eye(1)))[0]
    print(f"LQR gain, with Q = I and R = 1: {gain.round(3).tolist()}")
    for start in STARTS:
        print(f"from {start}")
        print(f"  LQR {outcome(lambda state: -gain @ state, start)}")
        print(f"  ccm {outcome(lambda state: controller.step({'robot': state}, origin)[0], start)}")


if __name__ == "__main__":
    main()
