"""The result of checking a design."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """The result of `verify`. The figures are None unless they are proved.

    Only `ccm_synthesis.verify` fills in those that depend on the reference or are estimates:
    `max_initial_energy`, `warnings`, `reference_span`, `max_period` and `delay_margin`.
    """

    certified: bool
    rate: float
    """The rate that the design claims, in 1/s; see `speed_rates` for wheeled bases."""
    overshoot: float | None = None
    """sqrt(cond W) at most; None too if W has no bound on an unbounded region."""
    condition_number: float | None = None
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
    """For agents whose rate follows their speed v, and is `rate` only at the top speed.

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


def summary(verdict: Verdict) -> str:
    if not verdict.certified:
        return f"not certified: {verdict.problem}"
    if verdict.overshoot is None:
        return f"certified: rate {verdict.rate:g}; W is unbounded, so the overshoot has no bound"
    where = " at top speed" * bool(verdict.speed_rates)
    return (
        f"certified: rate {verdict.rate:g}{where}, overshoot at most {verdict.overshoot:.4g} "
        f"(condition number {verdict.condition_number:.4g})"
    )
