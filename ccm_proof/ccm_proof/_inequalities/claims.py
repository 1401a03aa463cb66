"""The obligations of a proof by sums of squares (SOS), and the direction of the gain rho."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ccm_core.internal import Table
from ccm_proof._algebra.chart import Chart
from ccm_proof._algebra.lifting import Lifter
from ccm_proof._algebra.poly import (
    Matrix,
    Poly,
    exponent_of,
    fraction,
    mask_of,
    product,
    transposed,
)
from ccm_proof._algebra.space import Space
from ccm_proof._inequalities.bounds import BoundObligations
from ccm_proof._inequalities.contraction import Contraction, Family
from ccm_proof._inequalities.layout import Layout
from ccm_proof._inequalities.obligation import Frame, Obligation, Values


def rate_obligations(
    layout: Layout, frame: Frame, values: Values, rate: Fraction
) -> Iterator[Obligation]:
    """W is positive definite and bounded, and the fleet contracts at `rate`."""
    yield from BoundObligations(layout, frame, values).metric()
    yield from Contraction(layout, frame, values, Family("rate", rate)).obligations()


def tube_obligations(
    layout: Layout, frame: Frame, values: Values, rate: Fraction, separate: bool
) -> Iterator[Obligation]:
    """The total energy, or with `separate` each agent's, stays bounded under the disturbances."""
    family = Family("tube", rate, disturbed=True, separate=separate)
    return Contraction(layout, frame, values, family).obligations()


def size_obligations(layout: Layout, frame: Frame, values: Values) -> Iterator[Obligation]:
    """The energy bounds the states, the inputs and the named errors."""
    bounds = BoundObligations(layout, frame, values)
    yield from bounds.reach()
    yield from bounds.efforts()
    yield from bounds.errors()


def rho_direction(chart: Chart, enclosure_degree: int, weights: Sequence[Fraction]) -> Table:
    """-diag(weights) B^T / 2, without the remainder of any smooth term in B."""
    lifter, columns = Lifter([chart], enclosure_degree), chart.kind.type.input_columns
    factors = {(k, k): Poly.constant(-weight / 2) for k, weight in enumerate(weights)}
    matrix = product(factors, transposed(lifter.columns(columns, 0)))
    return table_of(lifter.space, matrix, len(columns), chart.size)


def table_of(space: Space, matrix: Matrix, rows: int, columns: int) -> Table:
    """A matrix in one agent's features, without its remainders."""
    count = len(space.charts[0].features)
    remainders = mask_of(range(count, space.count))
    terms = {
        (row, column, tuple(exponent_of(monomial, v) for v in range(count))): fraction(value)
        for (row, column), entry in matrix.items()
        for monomial, value in space.reduce(entry).terms.items()
        if not monomial & remainders
    }
    return Table(rows, columns, terms)
