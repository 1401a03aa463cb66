import numpy as np
import pytest
import sympy

from ccm_model._absolute_value import Magnitude
from ccm_model._evaluation.compiled_tape import CompiledTape
from ccm_model._evaluation.floats import evaluate
from ccm_model._evaluation.tape import Function, Tape
from ccm_planning.internal import NewtonSolver

x, y = sympy.symbols("x y")
EXPRESSIONS = [
    sympy.sin(x * y) / sympy.cos(y) ** 2 + x**7,
    sympy.tanh(x) * sympy.atan(y) - sympy.exp(-x) * sympy.log(y),
    x**y + sympy.sqrt(x) + Magnitude(x - y) ** 3,
    x,
    sympy.pi,
]


def test_values_and_two_derivatives_agree_with_sympy_as_arrays_and_as_bytecode():
    tape = Tape()
    leaves = [tape.leaf(), tape.leaf()]
    nodes = [tape.read(e, dict(zip((x, y), leaves, strict=True))) for e in EXPRESSIONS]
    by_x, by_y = tape.jacobian(nodes, leaves)
    nodes += by_x + by_y + tape.jacobian(by_x, leaves)[1]
    wanted = [*EXPRESSIONS, *(e.diff(*by) for by in ([x], [y], [x, y]) for e in EXPRESSIONS)]
    points = np.random.default_rng(0).uniform(0.2, 1.2, (2, 5000))
    expected = np.array([evaluate(e, {x: points[0], y: points[1]}) + 0 * points[0] for e in wanted])
    np.testing.assert_allclose(Function(tape, nodes, leaves)(points, 5000), expected, atol=1e-11)
    results = [tape.leaf() for _ in nodes]
    program = CompiledTape(tape, (leaves, results), [(results, nodes)])
    program.groups[0][:] = points[:, 0]
    program.run()
    np.testing.assert_allclose(program.groups[1], expected[:, 0], atol=1e-11)


@pytest.mark.parametrize("shape", [(3, 3), (4, 2), (2, 4)])
def test_a_newton_step_is_that_of_the_pseudo_inverse_even_where_the_rank_falls(shape):
    tape, generator = Tape(), np.random.default_rng(0)
    unknowns = [tape.leaf() for _ in range(shape[1])]
    rows = [[tape.leaf() for _ in range(shape[1] + 1)] for _ in range(shape[0])]
    newton = NewtonSolver(
        tape, [tape.subtract(tape.dot(r[:-1], unknowns), r[-1]) for r in rows], unknowns
    )
    data = generator.normal(size=(9, shape[0], shape[1] + 1))
    data[0, :, :-1], data[1, :, :-1] = 0, 1
    found = newton.solve(np.zeros((shape[1], 9)), data.reshape(9, -1).T)[0]
    expected = np.linalg.pinv(data[..., :-1], 1e-9) @ data[..., -1:]
    np.testing.assert_allclose(found.T, expected[..., 0], atol=1e-9)
