"""Checking the period and the delay margin that a design states against a new estimate."""

from dataclasses import replace

from ccm_core import NoCertificateError
from ccm_core.internal import DesignData
from ccm_model.internal import Network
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
    for name in {member.law: name for name, member in content.members.items()}.values():
        own = content.law(name).max_period
        is_free = not network.agents[name].kind.timing
        limits.append(max(own, is_free * period_below(period_alone(content, network, name))))
    return min(limits)


def hold_estimate(
    verdict: Verdict, network: Network, estimates: TimingEstimates
) -> tuple[str, ...]:
    """A note with the estimated rate, if the proof does not cover the model's period."""
    period = max(stated_period(kind) or 0 for kind in network.kinds)
    if verdict.sampled_rate is not None or not period:
        return ()
    line = f"no rate is proved for inputs that are held for {period:g} s"
    where = " at top speed" * bool(verdict.speed_rates)
    return (f"{line}; the estimate is {verdict.rate - estimates.rate_lost(period):.3g}{where}",)


def margin_warning(network: Network, margin: float) -> tuple[str, ...]:
    """Warn of a delay margin below one period: real commands are late, and actuators lag."""
    period = max(stated_period(kind) or 0 for kind in network.kinds)
    line = (
        f"the gains stand a delay of only about {margin:g} s, less than the period. Any "
        "latency or lag may make a robot swing; lower the rate, the region or the period"
    )
    return (line,) * (margin < period)


def with_checked_timing(verdict: Verdict, content: DesignData, network: Network) -> Verdict:
    """Raises `NoCertificateError` if the design claims more than the estimate.

    A file with no delay margin has each agent's period as estimated for that agent alone. It stays
    certified, and the verdict has the period of the network.
    """
    estimates, stated_margin = TimingEstimates(content, network), content.delay_margin
    periods = estimates.periods(_PERIOD_SLACK)
    for index, name in {member.law: name for name, member in content.members.items()}.items():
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
    if verdict.sampled_rate is None and not estimates.tolerates(stated_period, _PERIOD_SLACK):
        raise NoCertificateError("the gains do not stand the model's period")
    period, margin = min(periods), estimates.delay_margin(periods)
    if stated_margin is not None and stated_margin > _MARGIN_SLACK * margin:
        raise NoCertificateError(
            f"the design gives a delay margin of {stated_margin:g} s, "
            f"but its gains stand only {margin:g} s"
        )
    notes = verdict.notes + hold_estimate(verdict, network, estimates)
    warnings = verdict.warnings + margin_warning(network, margin)
    if period < content.max_period:
        notes += (
            f"the file's max_period of {content.max_period:g} s leaves out delay and the "
            f"neighbours' motion: use at most {period:g} s, or synthesize it again",
        )
    return replace(verdict, max_period=period, delay_margin=margin, notes=notes, warnings=warnings)
