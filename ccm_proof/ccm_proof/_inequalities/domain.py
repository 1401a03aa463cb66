"""The obligations that the dynamics are smooth on the region, and a change of inputs invertible."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np
import sympy

from ccm_model.internal import Vector, evaluate_matrix, intervals
from ccm_proof._algebra.chart import Chart, Ranges, box_of, known_ranges
from ccm_proof._algebra.defined import DefiningLifter, range_of
from ccm_proof._algebra.lifting import readable
from ccm_proof._algebra.poly import Matrix, Poly
from ccm_proof._algebra.space import Space
from ccm_proof._inequalities.contraction import named_errors
from ccm_proof._inequalities.obligation import Obligation
from ccm_proof._inequalities.plant import ProofPlant, ProofPlants

_Guard = tuple[sympy.Expr, bool]
"""An expression that must not be zero, and whether it may be negative."""


def _guards(field: Vector) -> Iterator[_Guard]:
    for part in (part for entry in field for part in sympy.postorder_traversal(entry)):
        if isinstance(part, sympy.log):
            yield part.args[0], False
        elif part.is_Pow and not (part.exp.is_Integer and part.exp >= 0):
            yield part.base, bool(part.exp.is_Integer)


def _sign_inside(expression: sympy.Expr, ranges: Ranges) -> int:
    middles = {name: (Fraction(sum(b or (0, 0)), 2),) * 2 for name, b in ranges.items()}
    try:
        return -1 if intervals.evaluate(expression, box_of(middles)).b < 0 else 1
    except intervals.UndefinedError:
        return 1


def _nonzero(
    key: str, meaning: str, law: int, charts: Sequence[Chart], others: Ranges, guards: list[_Guard]
) -> Iterator[Obligation]:
    """An obligation for each guard that plain interval arithmetic does not keep from zero."""
    ranges = known_ranges(*(chart.kind for chart in charts)) | dict(others)
    for index, (expression, may_be_negative) in enumerate(dict.fromkeys(guards)):
        low, high = range_of(expression, ranges) or (0, 0)
        if not (low > 0 or (may_be_negative and high < 0)):
            sign = _sign_inside(expression, ranges) if may_be_negative else 1
            lifter = DefiningLifter(charts, others)
            value = lifter.space.reduce(lifter.lift(sign * expression)) or lifter.lift(-sympy.S.One)
            words = f"{meaning}, which needs {readable(expression)} to keep from zero,"
            yield Obligation(f"{key} {index}", words, law, lifter.space, {(0, 0): value})


def _determinant(matrix: Matrix, size: int, space: Space) -> Poly:
    """By Laplace expansion, with each minor of the first rows found once."""
    minors = {frozenset[int](): Poly.constant(1)}
    for row in range(size):
        larger: dict[frozenset[int], Poly] = {}
        for (columns, minor), column in product(minors.items(), range(size)):
            if column not in columns and (row, column) in matrix:
                sign = (-1) ** sum(other > column for other in columns)
                term = space.reduce(minor * matrix[row, column])
                larger.setdefault(columns | {column}, Poly()).accumulate(term.terms, sign)
        minors = larger
    return next(iter(minors.values()), Poly())


def _is_a_reciprocal(value: Poly, base: sympy.Expr, size: int, lifter: DefiningLifter) -> bool:
    """Whether it is a constant times base^(size - 1) / base^size, as for an inverted mass matrix.

    Another obligation keeps the base from zero.
    """
    expected = lifter.lift(1 / base) ** size
    for _ in range(size - 1):
        expected = lifter.space.reduce(expected * lifter.lift(base))
    ratios = {own / expected.terms[m] for m, own in value.terms.items() if m in expected.terms}
    return value.terms.keys() == expected.terms.keys() and len(ratios) == 1


def _invertible(plant: ProofPlant, law: int, chart: Chart, agent: str) -> Iterator[Obligation]:
    size, ranges, lifter = len(plant.changed), known_ranges(plant.kind), DefiningLifter([chart])
    diagonal = [range_of(plant.driving[k, k], ranges) or (0, 0) for k in range(size)]
    entries = plant.driving.todok()
    if all(i <= j for i, j in entries) and all(low > 0 or high < 0 for low, high in diagonal):
        return
    value = _determinant(lifter.matrix(entries), size, lifter.space)
    bases = dict.fromkeys(base for base, _ in _guards(tuple(entries.values())))
    if any(_is_a_reciprocal(value, base, size, lifter) for base in bases):
        return
    inside = {name: float(sum(bounds or (0, 0))) / 2 for name, bounds in ranges.items()}
    middle = np.nan_to_num(evaluate_matrix(plant.driving.tolist(), inside, (size,)))
    value = value.scaled(-1 if np.linalg.det(middle) < 0 else 1) or Poly.constant(-1)
    meaning = f"the change of inputs of {agent}, which needs a B that can be inverted,"
    yield Obligation(f"invertible {law}", meaning, law, lifter.space, {(0, 0): value})


def domain_obligations(plants: ProofPlants) -> Iterator[Obligation]:
    layout = plants.layout
    for law, agent in layout.example.items():
        plant, charts = plants.of_law[law], [layout.charts[law]]
        fields = plant.kind.type.own_rates
        ranges = dict.fromkeys(plant.own_inputs) | plant.ranges
        meaning = f"the smoothness of the dynamics of {agent}"
        yield from _nonzero(f"smooth {law}", meaning, law, charts, ranges, [*_guards(fields)])
        if plant.changed:
            yield from _invertible(plant, law, charts[0], agent)
    for term, coupled in plants.terms.items():
        guards = [(coupled.relative(part), signed) for part, signed in _guards(coupled.field)]
        key = f"smooth coupling {','.join(map(str, term))}"
        charts = [layout.charts[law] for law in term]
        meaning = f"the smoothness of the coupling of {layout.example[term[0]]}"
        yield from _nonzero(key, meaning, term[0], charts, coupled.ranges, guards)
    for laws in (*((law,) for law in layout.example), *layout.links):
        charts = [layout.charts[law] for law in laws]
        errors = sum(named_errors(charts[0].kind.type, len(laws) > 1).values(), ())
        key = f"smooth errors {','.join(map(str, laws))}"
        meaning = f"the smoothness of the errors of {layout.example[laws[0]]}"
        yield from _nonzero(key, meaning, laws[0], charts, {}, [*_guards(errors)])
