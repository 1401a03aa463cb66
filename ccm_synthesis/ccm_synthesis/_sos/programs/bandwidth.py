"""A bound on the speed of the feedback's poles. It shapes the gains; no proof rests on it."""

from collections.abc import Callable, Iterator

from ccm_model.internal import Kind
from ccm_proof.internal import BlockSum, Obligation, PlacedTables, product, rational
from ccm_synthesis._sos.programs.ansatz import Ansatz
from ccm_synthesis._sos.programs.sizes import short_binary

_POLE_TIMES_PERIOD = 0.8  # at 1, an integrator with one period of delay oscillates for ever


def bandwidth_for(period: float) -> float:
    return _POLE_TIMES_PERIOD / period


def bandwidth_obligations(ansatz: Ansatz, most: Callable[[Kind], float]) -> Iterator[Obligation]:
    """B Y + Y^T B^T + 2 bandwidth W >= 0."""
    for law, chart in enumerate(ansatz.layout.charts):
        placed = PlacedTables(ansatz.layout, ansatz.scaling, ansatz, [law])
        total, b = BlockSum(placed.space, placed.units), placed.input_matrix(0)
        total.add_symmetric(placed.w[0], 0, rational(2))
        weight = rational(short_binary(1 / most(chart.kind)))
        total.add_with_transpose(product(b, placed.own_gain(0)), 0, 0, weight)
        key = f"side bandwidth {law}"
        yield Obligation(key, "the bandwidth", law, placed.space, total.matrix())
