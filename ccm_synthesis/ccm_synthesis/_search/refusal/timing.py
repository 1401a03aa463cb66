"""What to do about a rate that has a certificate, but no gains for the period and the delay."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccm_core import NoCertificateError
from ccm_model.internal import DOWN, Kind, Timing, round_decimal
from ccm_synthesis._search.programs.hierarchy import Hierarchy
from ccm_synthesis._search.programs.hold import hold_time
from ccm_synthesis._search.refusal.advice import lower_rate, side_search
from ccm_synthesis._search.search import Proved, Search

_RATE_SHARES = ("0.901", "0.601", "0.4001", "0.2501", "0.1501", "0.08001", "0.03001", "0.01001")
_TIMING_SHARES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.005)
_UNPREDICTED = 1 / 4
"""The share of the delay that the gains must stand if they are to lean on the prediction."""


def _slowest(search: Search) -> tuple[Kind, Timing]:
    kind = max(search.hierarchy.network.kinds, key=hold_time)
    assert kind.timing is not None
    return kind, kind.timing


def _rate_that_fits(search: Search, rate: Fraction) -> list[str]:
    # Not even an integrator stands a rate over 1 / (3 h).
    hold = Fraction(hold_time(_slowest(search)[0])) * search.hierarchy.hold_share
    return list(lower_rate(search, min(rate, 1 / (3 * hold)), None, _RATE_SHARES))


def _shorter(timing: Timing, share: float) -> Timing:
    period, delay = (
        seconds and float(round_decimal(Fraction(seconds * share * 1.0001), DOWN, 2))
        for seconds in (timing.period, timing.delay)
    )
    return Timing(period, delay)


def _timing_that_fits(search: Search, rate: Fraction) -> Iterator[str]:
    network, side, slowest = search.hierarchy.network, side_search(search), _slowest(search)[1]
    with suppress(NoCertificateError):
        for share in _TIMING_SHARES:
            timing = _shorter(slowest, share)
            kinds = {k: replace(k, timing=timing) if k.timing else k for k in network.kinds}
            agents = {name: replace(a, kind=kinds[a.kind]) for name, a in network.agents.items()}
            hierarchy = Hierarchy(replace(network, agents=agents), search.hierarchy.degree)
            if replace(side, hierarchy=hierarchy).first_proved(hierarchy.usual_levels(), rate):
                yield f"No lower rate fits either. This one does with {timing.words()}."
                return


def despite_timing(search: Search, rate: Fraction) -> Proved:
    """Refuse, naming a rate that fits. Only where none does may the gains lean on prediction."""
    timing, control = _slowest(search)[1], search.engine.control
    control.report("looking for a rate that fits")
    advice = _rate_that_fits(search, rate)
    if not advice and timing.delay:
        share = 1 - (1 - _UNPREDICTED) * timing.delay / (timing.period + timing.delay)
        leaning = search.with_hold_share(Fraction(share).limit_denominator(1000))
        if proved := leaning.usual(rate):
            control.report(
                f"warning: no gains stand the whole delay of {timing.delay:g} s. These lean on "
                "the controller's prediction, so the model and the delay must be close to the truth"
            )
            return proved
        advice = _rate_that_fits(leaning, rate)
    advice = advice or list(_timing_that_fits(search, rate))
    lines = [
        f"no certificate for {search.hierarchy.network.name} at rate {float(rate):g}: "
        f"none found whose gains stand {timing.words()}.",
        *(advice or ["No lower rate, period or delay that was tried fits either."]),
    ]
    raise NoCertificateError("\n".join(lines), "none_found")
