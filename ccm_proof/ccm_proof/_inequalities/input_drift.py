"""How the new inputs of a change of inputs drift while the robot's own inputs are held.

The new inputs are v = f(x, u). With A = df/dx and B = df/du in the changed rows, and
D = B' B^-1, a tangent obeys  dv' = (A' - D A) dx + A dx' + D dv.
"""

from dataclasses import dataclass

import sympy

from ccm_proof._algebra.lifting import Lifter, jacobian
from ccm_proof._algebra.poly import Matrix, Poly, plus, product, times
from ccm_proof._inequalities.plant import ProofPlant, in_rows, rate_along


@dataclass(frozen=True)
class InputDrift:
    """The factors of dx, dx' and dv in dv'."""

    of_state: Matrix
    of_rate: Matrix
    of_input: Matrix


NO_DRIFT = InputDrift({}, {}, {})


def _inverse(plant: ProofPlant) -> sympy.Matrix:
    """B^-1 in lowest terms, since the inverse of an inverted mass matrix has no denominator."""
    whole = plant.driving.det(method="laplace")
    adjugate = plant.driving.adjugate(method="laplace")
    return adjugate.applyfunc(
        lambda entry: sympy.cancel((entry / whole).xreplace(plant.kind.values(0)))
    )


def input_drift(plant: ProofPlant, lifter: Lifter) -> InputDrift:
    if not plant.changed:
        return NO_DRIFT
    velocity = dict(zip(plant.states, plant.velocity(), strict=True))
    a = in_rows(jacobian(plant.own_rates, plant.states), plant.changed)
    a_rate, b_rate = rate_along(a, velocity), rate_along(plant.driving.todok(), velocity)
    if not plant.driving.has(*plant.states):
        return InputDrift(lifter.matrix(a_rate), lifter.matrix(a), {})
    inverse, idle = _inverse(plant), dict.fromkeys(plant.own_inputs, sympy.S.Zero)
    drift = sympy.Matrix([plant.own_rates[row].xreplace(idle) for row in plant.changed])
    needed = (inverse * drift).applyfunc(lambda e: sympy.cancel(e.xreplace(plant.kind.values(0))))
    inputs = dict(zip(plant.own_inputs, inverse * sympy.Matrix(plant.inputs) - needed, strict=True))
    slope, change = (
        lifter.matrix({position: entry.xreplace(inputs) for position, entry in part.items()})
        for part in (a, a_rate)
    )
    d = product(lifter.matrix(b_rate), lifter.matrix(inverse.todok()))
    return InputDrift(plus(change, times(Poly.constant(-1), product(d, slope))), slope, d)
