"""Keeping the feedback's poles slow enough for the control period. No proof rests on this."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ccm_core.internal import DesignData
from ccm_model.internal import Kind
from ccm_proof.internal import BlockSum, Obligation, PlacedTables, Poll, poly, rational
from ccm_synthesis._errors import InfeasibleError
from ccm_synthesis._sos.programs.ansatz import Ansatz
from ccm_synthesis._sos.programs.levels import HierarchyLevel
from ccm_synthesis._sos.programs.sizes import short_binary
from ccm_synthesis._timing.estimates import Periods, TimingEstimates, periods_of

POLE_FRACTIONS = (1.0, 0.5, 0.25)  # of the bandwidth, tried in turn until the period is long enough
_POLE_TIMES_PERIOD = 0.8  # at 1, an integrator with one period of delay oscillates for ever


@dataclass(frozen=True)
class GainLimits:
    """Constraints on a design: control periods to tolerate, and the largest condition number."""

    periods: Periods
    fraction: float
    """The fraction that may be used of the bandwidth that those periods allow."""
    condition: float


class TooFastError(InfeasibleError):
    """The solution's gains are too high for the required control periods."""


def allowed_by(period: float) -> float:
    return _POLE_TIMES_PERIOD / period


def obligations(ansatz: Ansatz, most: Callable[[Kind], float]) -> Iterator[Obligation]:
    """B Y + Y^T B^T + 2 bandwidth W >= 0."""
    for law, chart in enumerate(ansatz.layout.charts):
        placed = PlacedTables(ansatz.layout, ansatz.scaling, ansatz, [law])
        total, b = BlockSum(placed.space, placed.units), placed.input_matrix(0)
        total.add_symmetric(placed.w[0], 0, rational(2))
        weight = rational(short_binary(1 / most(chart.kind)))
        total.add_with_transpose(poly.product(b, placed.own_gain(0)), 0, 0, weight)
        key = f"side bandwidth {law}"
        yield Obligation(key, "the bandwidth", law, placed.space, total.matrix())


def check_periods(content: DesignData, level: HierarchyLevel, more: Periods, poll: Poll) -> None:
    """Estimate whether the gains tolerate the model's periods and `more`, as the plant moves."""

    def period_of(kind: Kind) -> float | None:
        timing, fraction = kind.timing, level.latency_fraction
        counts = timing and fraction and (timing.is_stated or fraction == 1)
        return timing.period if timing and counts and not kind.type.is_base else None

    network = level.layout.network
    if more and any(p < more[kind] for kind, p in periods_of(content, level.layout, poll).items()):
        raise TooFastError
    has_period = any(map(period_of, network.kinds))
    if has_period and not TimingEstimates(content, network, poll).tolerates(period_of):
        raise TooFastError
