"""What to do about a rate that has a certificate, but no gains for the period and the delay."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ccm_core import NoCertificateError
from ccm_model.internal import DOWN, SHORTEST_PERIOD, Kind, Timing, round_decimal
from ccm_synthesis._diagnosis.advice import OUT_OF_TIME, Adviser, Candidate, lower_rates
from ccm_synthesis._diagnosis.regions import with_kinds
from ccm_synthesis._sos.attempt import ProvedDesign
from ccm_synthesis._sos.programs.latency import latency_of
from ccm_synthesis._sos.search import SosSearch
from ccm_synthesis._timing.estimates import prediction_warning

# Fractions of the rate to try, each a little over so that it rounds down to a short number.
_RATE_FRACTIONS = ("0.901", "0.601", "0.4001", "0.2501", "0.1501", "0.08001", "0.03001", "0.01001")
_TIMING_FRACTIONS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.005)  # of the period and the delay, to try
_UNPREDICTED = 1 / 4  # of the delay, which gains that rely on the prediction must still tolerate


def _slowest(search: SosSearch) -> tuple[Kind, Timing]:
    kind = max(search.hierarchy.network.kinds, key=latency_of)
    assert kind.timing is not None
    return kind, kind.timing


def _rates(search: SosSearch, rate: Fraction) -> Iterator[Candidate]:
    # Not even an integrator tolerates a rate over 1 / (3 latency).
    latency = Fraction(latency_of(_slowest(search)[0])) * search.hierarchy.latency_fraction
    return lower_rates(search.hierarchy.network, min(rate, 1 / (3 * latency)), _RATE_FRACTIONS)


def _shorter(timing: Timing, fraction: float) -> Timing:
    period, delay = (
        seconds and float(round_decimal(Fraction(seconds * fraction * 1.0001), DOWN, 2))
        for seconds in (timing.period, timing.delay)
    )
    return Timing(period, delay)


def _timings(search: SosSearch, rate: Fraction) -> Iterator[Candidate]:
    network, slowest = search.hierarchy.network, _slowest(search)[1]
    for fraction in _TIMING_FRACTIONS:
        timing = _shorter(slowest, fraction)
        if not 0 < timing.period < SHORTEST_PERIOD:
            kinds = {k: replace(k, timing=timing) if k.timing else k for k in network.kinds}
            yield with_kinds(network, kinds), rate, f"This rate does with {timing.words()}."


def despite_timing(search: SosSearch, rate: Fraction) -> ProvedDesign:
    """Refuse, naming a rate that fits. Only where none does may the gains rely on prediction."""
    timing, monitor = _slowest(search)[1], search.engine.monitor
    cause = (
        f"no certificate for {search.hierarchy.network.name} at rate {float(rate):g}: "
        f"none found whose gains stand {timing.words()}."
    )
    unfinished = OUT_OF_TIME.format("advice that works")
    monitor.at_deadline = NoCertificateError(f"{cause}\n{unfinished}", "none_found")
    monitor.report("looking for a rate that fits")
    adviser = Adviser(search)
    adviser.look_for("lower rate", _rates(search, rate), verb="fits")
    if not (adviser.is_helpful or adviser.is_cut_short) and timing.delay:
        fraction = 1 - (1 - _UNPREDICTED) * timing.delay / (timing.period + timing.delay)
        predicting = search.with_latency_fraction(Fraction(fraction).limit_denominator(1000))
        if proved := predicting.usual(rate):
            monitor.report(prediction_warning(timing.delay))
            monitor.at_deadline = monitor.out_of_time()
            return proved
        adviser = Adviser(predicting)
        adviser.look_for("lower rate", _rates(predicting, rate), verb="fits")
    if not adviser.is_helpful:
        adviser.search = search
        adviser.look_for("shorter period or delay", _timings(search, rate), 0.9, "fits")
    raise NoCertificateError("\n".join([cause, *adviser.lines]), "none_found")
