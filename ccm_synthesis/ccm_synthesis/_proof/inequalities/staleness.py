"""How a change of inputs goes stale while the robot's own inputs are held.

The new inputs v = f(x, u) then drift. With A = df/dx and B = df/du in the changed rows, and
D = B' B^-1, a tangent obeys  dv' = (A' - D A) dx + A dx' + D dv.
"""

from dataclasses import dataclass

import sympy

from ccm_synthesis._proof.algebra.lifting import Lifter
from ccm_synthesis._proof.algebra.poly import Matrix, Poly, plus, product, times
from ccm_synthesis._proof.inequalities.plant import (
    Entries,
    Plant,
    in_rows,
    jacobian,
    rate_along,
    with_numbers,
)


@dataclass(frozen=True)
class Staleness:
    """The factors of dx, dx' and dv."""

    of_state: Matrix
    of_rate: Matrix
    of_input: Matrix


def lifted(lifter: Lifter, entries: Entries) -> Matrix:
    return {position: value for position, e in entries.items() if (value := lifter.lift(e))}


def _inverse(plant: Plant) -> sympy.Matrix:
    """In lowest terms, since the inverse of an inverted mass matrix has no denominator."""
    whole = plant.driving.det(method="laplace")
    adjugate = plant.driving.adjugate(method="laplace")
    return adjugate.applyfunc(lambda entry: sympy.cancel(with_numbers(entry / whole, plant.kind)))


def staleness(plant: Plant, lifter: Lifter) -> Staleness:
    if not plant.changed:
        return Staleness({}, {}, {})
    velocity = dict(zip(plant.states, plant.velocity(), strict=True))
    a = in_rows(jacobian(plant.own_rates, plant.states), plant.changed)
    a_rate, b_rate = rate_along(a, velocity), rate_along(plant.driving.todok(), velocity)
    if not plant.driving.has(*plant.states):
        return Staleness(lifted(lifter, a_rate), lifted(lifter, a), {})
    inverse, idle = _inverse(plant), dict.fromkeys(plant.own_inputs, sympy.S.Zero)
    drift = sympy.Matrix([plant.own_rates[row].xreplace(idle) for row in plant.changed])
    needed = (inverse * drift).applyfunc(lambda e: sympy.cancel(with_numbers(e, plant.kind)))
    inputs = dict(zip(plant.own_inputs, inverse * sympy.Matrix(plant.inputs) - needed, strict=True))
    slope, change = (
        lifted(lifter, {position: entry.xreplace(inputs) for position, entry in part.items()})
        for part in (a, a_rate)
    )
    d = product(lifted(lifter, b_rate), lifted(lifter, inverse.todok()))
    return Staleness(plus(change, times(Poly.constant(-1), product(d, slope))), slope, d)
