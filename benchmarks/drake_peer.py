"""The three-agent condition on a path of N agents, as one program in Drake: drake_peer.py N

It has ccm's degrees, scaling and cost, and only the variables that appear. It prints the seconds
to build and solve with Clarabel, and the condition number. It proves nothing.
"""

import sys
import time

import numpy as np
from pydrake.solvers import ClarabelSolver, MathematicalProgram
from pydrake.symbolic import Expression, Monomial, Polynomial, Variables

RATE, COUPLING, MARGIN = 0.5, 0.001, 1e-4
X_RANGE, Z_RANGE = 5, 10


def keep_semidefinite(program: MathematicalProgram, matrix: np.ndarray, box: list) -> None:
    """v^T matrix v is a sum of squares, plus (1 - s^2) times one for each s in the box."""
    vector = program.NewIndeterminates(len(matrix))
    everything = Variables([*vector, *box])
    form = Polynomial(vector @ (matrix - MARGIN * np.eye(len(matrix))) @ vector, everything)
    linear = np.array([Monomial(entry) for entry in vector])
    for variable in box:
        form -= program.NewSosPolynomial(linear)[0] * Polynomial(1 - variable**2, everything)
    basis = [entry * factor for entry in linear for factor in (Monomial(), *map(Monomial, box))]
    program.AddSosConstraint(form, np.array(basis))


def solve(count: int) -> float:
    program = MathematicalProgram()
    scaled_x, scaled_z = program.NewIndeterminates(count), program.NewIndeterminates(count)
    x, z = X_RANGE * scaled_x, Z_RANGE * scaled_z
    a, w, rest = (np.full((3 * count,) * 2, Expression(0)) for _ in range(3))
    uppers = program.NewContinuousVariables(count)
    for i in range(count):
        heard, own = [j for j in (i - 1, i + 1) if 0 <= j < count], slice(3 * i, 3 * i + 3)
        parts = [program.NewSymmetricContinuousVariables(3) for _ in range(3)]
        w[own, own] = parts[0] + parts[1] * scaled_x[i] + parts[2] * scaled_x[i] ** 2
        speed = -x[i] + z[i] - COUPLING * (x[i] - sum(x[j] for j in heard))
        rest[own, own] = -(parts[1] + 2 * parts[2] * scaled_x[i]) * speed / X_RANGE
        a[own, own] = [[-1 - COUPLING, 0, 1], [2 * (x[i] - z[i]), -1, 1 - 2 * x[i]], [0, -1, 0]]
        a[3 * i, [3 * j for j in heard]] = COUPLING
        rho = program.NewFreePolynomial(Variables([scaled_z[i], *scaled_x[[i, *heard]]]), 2)
        rest[3 * i + 2, 3 * i + 2] -= rho.ToExpression()
        for monomial, coefficient in rho.monomial_to_coefficient_map().items():
            mean = np.prod([(1 - e % 2) / (e + 1) for e in monomial.get_powers().values()])
            program.AddLinearCost(0.01 * mean * coefficient)
        keep_semidefinite(program, w[own, own] - np.eye(3), [scaled_x[i]])
        keep_semidefinite(program, uppers[i] * np.eye(3) - w[own, own], [scaled_x[i]])
        program.AddLinearCost(uppers[i])
    keep_semidefinite(program, -(a @ w + w @ a.T + 2 * RATE * w + rest), [*scaled_x, *scaled_z])
    result = ClarabelSolver().Solve(program)
    if not result.is_success():
        sys.exit(1)
    return max(result.GetSolution(uppers))


if __name__ == "__main__":
    started = time.perf_counter()
    condition = solve(int(sys.argv[1]))
    print(time.perf_counter() - started, condition)
