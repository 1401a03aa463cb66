"""Units for the states, so that a program does not depend on those of the model."""

import math
from fractions import Fraction

import numpy as np

from ccm_synthesis._proof.algebra.chart import Chart
from ccm_synthesis._proof.algebra.lifting import Lifter
from ccm_synthesis._proof.algebra.poly import Poly, variables_in


def power_of_two(value: float | Fraction) -> Fraction:
    """The nearest power of two; scaling by one is exact in floating point."""
    return Fraction(2) ** round(math.log2(value))


def magnitude(polynomial: Poly) -> float:
    return float(sum(abs(value) for value in polynomial.terms.values()))


def balanced_units(chart: Chart, rate: float) -> list[Fraction]:
    """A state on which the Jacobian depends takes the size of its range. The others take sizes
    that bring the Jacobian's couplings, in the least-squares sense, near one speed."""
    agent_type, size = chart.kind.type, chart.size
    lifter = Lifter([chart], 0)
    jacobian = lifter.jacobian(agent_type.own_drift, 0)
    nonlinear = {chart.features[v].state for v in variables_in(jacobian) if v < len(chart.features)}
    speed = max(
        [rate, *(abs(float(e.terms.get(0, 0))) for (r, c), e in jacobian.items() if r == c)]
    )
    identity, equations = np.eye(size), list[tuple[float, np.ndarray, float]]()
    for (row, column), entry in jacobian.items():
        if row != column:
            equations.append(
                (1, identity[row] - identity[column], math.log2(magnitude(entry) / speed))
            )
    for column in range(len(agent_type.inputs)):
        driven = [
            (r, magnitude(e))
            for (r, _), e in lifter.columns(
                agent_type.input_columns[column : column + 1], 0
            ).items()
        ]
        for (first, one), (second, other) in zip(driven, driven[1:], strict=False):
            equations.append((0.03, identity[first] - identity[second], math.log2(one / other)))
    for state, bounds in enumerate(chart.kind.region):
        weight = 1e-3 if bounds is None else 30 if state in nonlinear else 0.1
        equations.append((weight, identity[state], math.log2(chart.features[state].scale)))
    matrix = np.array([weight * row for weight, row, _ in equations])
    logarithms = np.linalg.lstsq(
        matrix, [weight * value for weight, _, value in equations], rcond=None
    )[0]
    return [Fraction(2) ** round(float(value)) for value in logarithms]
