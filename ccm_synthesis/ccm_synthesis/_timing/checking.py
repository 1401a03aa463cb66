"""Checking the period and the delay margin that a design states against a new estimate."""

from dataclasses import replace

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData
from ccm_model.internal import Kind, Network
from ccm_proof.internal import Verdict, stated_period
from ccm_synthesis._timing.estimates import SAMPLES, TimingEstimates, period_below, pole_limit
from ccm_synthesis._timing.freezing import frozen_loop

_PERIOD_SLACK = 1.02  # a stated period may exceed the estimate by this factor, for rounding
_MARGIN_SLACK = 1.2  # the same for a stated delay margin
_OTHER_SAMPLES = 1.5  # the same for the period in a file that has no delay margin


def period_alone(content: DesignData, network: Network, name: str) -> float:
    """The period that an agent's own feedback would allow if its neighbours stood still."""
    return pole_limit(frozen_loop(content, network, [name], SAMPLES))


def longest_trial_period(content: DesignData, network: Network) -> float:
    """The longest period worth simulating: beyond it, even a lone agent would be too fast."""
    limits = []
    for name in content.example.values():
        own = content.law(name).max_period
        is_free = not network.agents[name].kind.timing
        limits.append(max(own, is_free * period_below(period_alone(content, network, name))))
    return min(limits)


def _unproved_periods(verdict: Verdict, network: Network) -> dict[Kind, float]:
    """The stated periods that the proof does not cover."""
    entries = (own for own in verdict.robots if own["period"] and not own["sampled_rate"])
    return {network.agents[name].kind: own["period"] for own in entries for name in own["agents"]}


def with_estimates(
    verdict: Verdict,
    content: DesignData,
    network: Network,
    estimates: TimingEstimates | None = None,
) -> Verdict:
    """Add what is only estimated. The period and the delay margin are the design's by default."""
    period, margin = verdict.max_period or content.max_period, verdict.delay_margin
    margin = (content.delay_margin or 0.0) if margin is None else margin
    held: tuple[str, ...] = ()
    if longest := max(_unproved_periods(verdict, network).values(), default=0):
        lost = (estimates or TimingEstimates(content, network)).rate_lost(longest)
        line = f"no rate is proved for inputs that are held for {longest:g} s"
        where = " at top speed" * bool(verdict.speed_rates)
        held = (f"{line}; the estimate is {verdict.rate - lost:.3g}{where}",)
    # Real commands are late, and actuators lag.
    is_tight = margin < max(stated_period(kind) or 0 for kind in network.kinds)
    warning = (
        f"the gains stand a delay of only about {margin:g} s, less than the period. Any "
        "latency or lag may make a robot swing; lower the rate, the region or the period"
    )
    return replace(
        verdict,
        max_period=period,
        delay_margin=margin,
        notes=verdict.notes + held,
        warnings=verdict.warnings + (warning,) * is_tight,
        estimates=(timing_words(period, margin), *held),
    )


def timing_words(period: float, margin: float | None) -> str:
    return (
        f"its gains need a control period of at most {period:g} s, and then stand a "
        f"delay of about {margin:g} s (estimated, not proved)"
    )


def with_checked_timing(verdict: Verdict, content: DesignData, network: Network) -> Verdict:
    """Raises `NoCertificateError` if the design claims more than the estimate.

    A file with no delay margin has each agent's period as estimated for that agent alone. It stays
    certified, and the verdict has the period of the network.
    """
    estimates, stated_margin = TimingEstimates(content, network), content.delay_margin
    periods = estimates.periods(_PERIOD_SLACK)
    for index, name in content.example.items():
        claimed, most = content.laws[index].max_period, periods[index]
        if claimed > most and (
            stated_margin is not None
            or stated_period(network.agents[name].kind)
            or claimed > _OTHER_SAMPLES * period_alone(content, network, name)
        ):
            raise NoCertificateError(
                f"the design gives {name} a max_period of {claimed:g} s, "
                f"but its gains stand only {most:g} s"
            )
        periods[index] = min(claimed, most)
    if not estimates.tolerates(_unproved_periods(verdict, network).get, _PERIOD_SLACK):
        raise NoCertificateError("the gains do not stand the model's period")
    period, margin = min(periods), estimates.delay_margin(periods)
    if stated_margin is not None and stated_margin > _MARGIN_SLACK * margin:
        raise NoCertificateError(
            f"the design gives a delay margin of {stated_margin:g} s, "
            f"but its gains stand only {margin:g} s"
        )
    verdict = replace(verdict, max_period=period, delay_margin=margin)
    verdict = with_estimates(verdict, content, network, estimates)
    note = (
        f"the file's max_period of {content.max_period:g} s leaves out delay and the "
        f"neighbours' motion: use at most {period:g} s, or synthesize it again"
    )
    return replace(verdict, notes=verdict.notes + (note,) * (period < content.max_period))
