"""The result of checking a design."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """The result of `verify`. The figures are None unless they are proved.

    Only `ccm_synthesis.verify` fills in those that depend on the reference or are estimates:
    `max_initial_energy`, `warnings`, `reference_span`, `max_period`, `delay_margin`, `estimates`
    and `plan_rates`.
    """

    certified: bool
    rate: float
    """The rate that the design claims, in 1/s; see `speed_rates` for wheeled bases."""
    overshoot: float | None = None
    """The largest of those in `robots`; None too if W has no bound on an unbounded region."""
    condition_number: float | None = None
    """The square of the overshoot: a bound on cond W, over robots that are coupled."""
    tubes: dict[str, dict[str, float]] | None = None
    """{agent: {state: largest distance from the reference under the disturbances}}."""
    errors: dict[str, dict[str, float]] | None = None
    """The same for the model's named errors."""
    max_initial_energy: float | None = None
    """Up to this no input saturates and no geodesic leaves the region, for `reference_span`."""
    warnings: tuple[str, ...] = ()
    """Where the reference or its tubes leave the region or the input limits, the worst first."""
    problem: str | None = None
    """Why the design is not certified."""
    speed_rates: dict[str, dict[str, float]] | None = None
    """For agents whose rate follows their speed v, and is `rate` or more only at the top speed.

    Going forward it is `slope` * v - `growth_at_rest`, for v from `forward_from` to `top_speed`.
    If the agent can reverse, it is then -`slope` * v - `growth_at_rest`, for v from `reverse_from`
    to `reverse_to`. A car also loses `loss_in_bends` * curvature^2.
    """
    notes: tuple[str, ...] = ()
    """What is claimed at rest, and the period and delay for which the gains are made."""
    reference_span: float | None = None
    """The seconds of the reference that `max_initial_energy` and `warnings` cover; None is all."""
    max_period: float | None = None
    """The longest control period in s: the model's, or an estimate on the coupled network."""
    delay_margin: float | None = None
    """An estimate of the longest delay in s, with no prediction, that is stable at that period."""
    sampled_rate: float | None = None
    """The rate that is proved, from sample to sample, for inputs held over the model's `period`."""
    robots: tuple[dict[str, Any], ...] = ()
    """What is proved, with one entry for all the `agents` of a `type` that have the same figures.

    Each has a `rate`, an `overshoot` and a `sampled_rate`. If it `is_coupled`, those bound the
    error of all the robots that are coupled to one another, and otherwise each robot's own.
    `region`, `relative_region` and `input_ranges` map names to [low, high], or to None for any
    value. `disturbances` has their bounds, and `period` and `delay` are the model's or None.
    `structure` says how the proof treats the network, `string_gain` is as below, and `parameters`
    has the range of each parameter in which these agents differ.
    """
    assumptions: tuple[str, ...] = ()
    """What the proof takes for granted."""
    estimates: tuple[str, ...] = ()
    """What is only estimated."""
    plan_rates: dict[str, dict[str, float]] | None = None
    """For agents in `speed_rates` whose plan moves: its mean `speed`, and the mean `rate` on it."""
    string_gain: float | None = None
    """In a string, the L2 gain from the signal that an agent reads to that which it passes on."""


def summary(verdict: Verdict) -> str:
    if not verdict.certified:
        return f"not certified: {verdict.problem}"
    rate = f"rate {verdict.rate:g}" + " at top speed" * bool(verdict.speed_rates)
    if verdict.plan_rates:
        least = min(verdict.rate, *(own["rate"] for own in verdict.plan_rates.values()))
        rate = f"rate {least:.2g} at the plan's speed ({rate})"
    rate += f", string gain {verdict.string_gain:g}" if verdict.string_gain else ""
    if verdict.overshoot is None and any(e["structure"] == "cascade" for e in verdict.robots):
        return f"certified: {rate}; over so many stages the overshoot has no useful bound"
    if verdict.overshoot is None:
        return f"certified: {rate}; W is unbounded, so the overshoot has no bound"
    return (
        f"certified: {rate}, overshoot at most {verdict.overshoot:.4g} "
        f"(condition number {verdict.condition_number:.4g})"
    )
