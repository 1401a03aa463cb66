"""The obligations of a proof by sums of squares (SOS), and the direction of the gain rho."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ccm_core.internal import PolynomialTable
from ccm_proof._algebra import poly
from ccm_proof._algebra.chart import Chart
from ccm_proof._algebra.lifting import Lifter
from ccm_proof._algebra.poly import Matrix, Poly
from ccm_proof._algebra.space import Space
from ccm_proof._inequalities.bounds import BoundObligations
from ccm_proof._inequalities.contraction import Contraction, InequalityVariant
from ccm_proof._inequalities.layout import NetworkLayout
from ccm_proof._inequalities.obligation import Obligation, Scaling, ValueSource


def rate_obligations(
    layout: NetworkLayout, scaling: Scaling, values: ValueSource, rate: Fraction
) -> Iterator[Obligation]:
    """W is positive definite and bounded, and the fleet contracts at `rate`."""
    yield from BoundObligations(layout, scaling, values).metric()
    yield from Contraction(layout, scaling, values, InequalityVariant("rate", rate)).obligations()


def tube_obligations(
    layout: NetworkLayout, scaling: Scaling, values: ValueSource, rate: Fraction, separate: bool
) -> Iterator[Obligation]:
    """The total energy, or with `separate` each agent's, stays bounded under the disturbances."""
    variant = InequalityVariant("tube", rate, disturbed=True, separate=separate)
    return Contraction(layout, scaling, values, variant).obligations()


def size_obligations(
    layout: NetworkLayout, scaling: Scaling, values: ValueSource
) -> Iterator[Obligation]:
    """The energy bounds the states, the inputs and the named errors."""
    bounds = BoundObligations(layout, scaling, values)
    yield from bounds.reach()
    yield from bounds.efforts()
    yield from bounds.errors()


def rho_direction(
    chart: Chart, enclosure_degree: int, weights: Sequence[Fraction]
) -> PolynomialTable:
    """-diag(weights) B^T / 2, without the remainder of any smooth term in B."""
    lifter, columns = Lifter([chart], enclosure_degree), chart.kind.type.input_columns
    weighting = {(k, k): Poly.constant(-weight / 2) for k, weight in enumerate(weights)}
    matrix = poly.product(weighting, poly.transposed(lifter.columns(columns, 0)))
    return table_of(lifter.space, matrix, len(columns), chart.size)


def table_of(space: Space, matrix: Matrix, rows: int, columns: int) -> PolynomialTable:
    """A matrix in one agent's features, without its remainders."""
    count = len(space.charts[0].features)
    remainders = poly.mask_of(range(count, space.count))
    terms = {
        (row, column, poly.exponents(monomial, count)): poly.to_fraction(value)
        for (row, column), entry in matrix.items()
        for monomial, value in space.reduce(entry).terms.items()
        if not monomial & remainders
    }
    return PolynomialTable(rows, columns, terms)
