"""The ways in which a kind's inputs can enter a proof: limited, changed or with assumed ranges."""

from fractions import Fraction

import numpy as np
import sympy

from ccm_core.internal import Array
from ccm_model.internal import NEAREST, Bounds, Kind, evaluate_matrix, round_decimal
from ccm_proof.internal import Actuation, ProofPlant, half_width, jacobian

_POINTS = 200  # random points of the region at which B and the drift are evaluated


def as_given(kind: Kind) -> Actuation:
    """The model's inputs, with their limits rounded to doubles as a controller has them."""
    limits = (r and (Fraction(float(r[0])), Fraction(float(r[1]))) for r in kind.input_limits)
    return Actuation(tuple(limits))


def _plant_of(kind: Kind) -> ProofPlant:
    return ProofPlant(kind, as_given(kind), {})


def within_limits(kind: Kind) -> Actuation | None:
    """The model's inputs, unless the Jacobians then depend on something that has no range."""
    plant = _plant_of(kind)
    for entry in jacobian(plant.field(), plant.states).values():
        if any(not plant.ranges[name] for name in entry.free_symbols & {*plant.inputs}):
            return None
    return as_given(kind)


def changed(kind: Kind, periods: int = 0) -> Actuation | None:
    """The rates of the driven states as inputs, if there are as many of those.

    With `periods`, each is taken to need that many to move its state by half of its range.
    """
    plant = _plant_of(kind)
    rows = tuple(sorted({row for row, _ in jacobian(plant.field(), plant.inputs)}))
    if not (rows and kind.type.is_affine and len(rows) == len(plant.inputs)):
        return None
    if not (periods and kind.timing and kind.timing.period):
        return Actuation((None,) * len(rows), rows)
    seconds = periods * kind.timing.period
    spans = (kind.region[row] for row in rows)
    return Actuation(tuple(b and _about(0, float(half_width(b)) / seconds) for b in spans), rows)


def _about(centre: float, reach: float) -> Bounds:
    low, high = (round_decimal(Fraction(centre + side * reach), NEAREST, 2) for side in (-1, 1))
    return Fraction(float(low)), Fraction(float(high))


def random_points(plant: ProofPlant, count: int) -> dict[sympy.Symbol, Array]:
    random = np.random.default_rng(0)
    ends = (bounds or (-np.pi, np.pi) for bounds in plant.all_ranges.values())
    values = (random.uniform(float(low), float(high), count) for low, high in ends)
    return dict(zip(plant.all_ranges, values, strict=True))


def _at_random(plant: ProofPlant, columns: list[list[sympy.Expr]]) -> Array:
    point = random_points(plant, _POINTS)
    return np.nan_to_num(evaluate_matrix(columns, point, (_POINTS, len(plant.states))))


def _input_matrix(plant: ProofPlant) -> Array:
    return _at_random(plant, [[f.diff(name) for f in plant.field()] for name in plant.inputs])


def assumed(kind: Kind, speed: float) -> Actuation:
    """Assume a range for each input that has no limits.

    It can keep the driven states still anywhere in the region, and on top of that move them by
    half of their ranges `speed` times a second.
    """
    plant = _plant_of(kind)
    sizes = np.array([float(half_width(b)) if b else 1.0 for b in kind.region])
    b = _input_matrix(plant) / sizes[:, None]
    idle = [f.xreplace(dict.fromkeys(plant.inputs, sympy.S.Zero)) for f in plant.field()]
    still = -(np.linalg.pinv(b) @ (_at_random(plant, [idle]) / sizes[:, None]))[..., 0]
    strengths = np.linalg.norm(b, axis=1).mean(axis=0).clip(min=1e-12)
    reaches = np.abs(still).max(axis=0) + speed / strengths
    own = (plant.ranges[name] for name in plant.inputs)
    return Actuation(tuple(r or _about(0, reach) for r, reach in zip(own, reaches, strict=True)))


def input_units(plant: ProofPlant) -> tuple[Array, float]:
    """A size for each input, and the speed of the states that inputs of those sizes give."""
    strengths = np.linalg.norm(_input_matrix(plant), axis=1).mean(axis=0).clip(min=1e-12)
    limits = [None] * len(plant.inputs) if plant.changed else plant.kind.input_limits
    widths = np.array([float(half_width(r)) if r else np.nan for r in limits])
    speeds = (widths * strengths)[~np.isnan(widths)]
    speed = float(np.exp(np.log(speeds).mean())) if len(speeds) else 1.0
    return np.where(np.isnan(widths), speed / strengths, widths), speed


def has_varying_b(kind: Kind) -> bool:
    plant = _plant_of(kind)
    return any(e.has(*plant.states) for e in jacobian(plant.field(), plant.inputs).values())


def cancels_something(kind: Kind) -> bool:
    """Whether a change of inputs would take more than a constant matrix out of the dynamics."""
    if (actuation := changed(kind)) is None:
        return False
    plant = ProofPlant(kind, actuation, {})
    rates = tuple(kind.type.rates[row] for row in actuation.changed_rows)
    slopes = jacobian(rates, (*plant.states, *kind.type.sums))
    return any(
        column >= len(plant.states) or e.has(*plant.states) for (_, column), e in slopes.items()
    )
