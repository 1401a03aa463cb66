"""The strategies of the search, in the order in which they are tried.

There are two methods: sum-of-squares (SOS) programming, and solving on samples of the region with
a proof by Bernstein branch and bound. Each is tried with the first structure of gains (`rho`,
unless the user names one) or the freest that the user allows. Cheap attempts come first, and the
first structure is kept for as long as it may serve. Young's inequality or SOS bounds a coupling
where it can; the other structures of a network come after those, and a shared metric last.
"""

from collections.abc import Callable
from typing import NamedTuple

from ccm_synthesis._strategy.sos import CheckedDesign
from ccm_synthesis._strategy.state import SearchState


class Strategy(NamedTuple):
    name: str
    applies: Callable[[SearchState], object]
    """Asked when its turn comes, so it may depend on how the earlier ones failed."""
    run: Callable[[SearchState], CheckedDesign | None]
    """Returns a design, or None to go on, or raises the refusal."""


STRATEGIES = (
    Strategy(
        "consensus, or else refuse", lambda s: s.network.has_consensus, SearchState.sample_consensus
    ),
    Strategy(
        "samples first, for a period, a relative region or what SOS cannot pose",
        lambda s: s.prefers_samples or s.needs_samples,
        SearchState.sample_freest_gains,
    ),
    Strategy("a cascade, stage by stage", lambda s: s.is_cascade, SearchState.sample_cascade),
    Strategy(
        "couplings on their links, after samples",
        lambda s: s.prefers_samples or s.needs_samples,
        SearchState.sample_on_links,
    ),
    Strategy(
        "groups, for what SOS cannot pose",
        lambda s: s.needs_samples and not s.shares_laws,
        SearchState.sample_groups,
    ),
    Strategy("refuse, as SOS cannot pose it", lambda s: s.needs_samples, SearchState.refuse),
    Strategy("refuse, as the period is too long", lambda s: s.is_too_fast, SearchState.refuse),
    Strategy("pose the SOS hierarchy", lambda _: True, SearchState.pose_sos),
    Strategy(
        "samples, for a model that SOS cannot pose",
        lambda s: s.posing_error,
        SearchState.sample_freest_gains,
    ),
    Strategy(
        "couplings on their links, likewise", lambda s: s.posing_error, SearchState.sample_on_links
    ),
    Strategy("groups, likewise", lambda s: s.posing_error, SearchState.sample_groups),
    Strategy("refuse, as SOS cannot go on", lambda s: s.posing_error, SearchState.refuse_unposed),
    Strategy("small SOS programs", lambda s: s.starts_small, SearchState.solve_small_sos),
    Strategy(
        "samples, before a large SOS program",
        lambda s: s.needs_large_sos and not s.first_gain_is_ruled_out,
        SearchState.sample_first_gains,
    ),
    Strategy(
        "samples with the freest gains, if samples rule the first out",
        lambda s: s.needs_large_sos and s.first_gain_is_ruled_out,
        SearchState.sample_freest_gains,
    ),
    Strategy(
        "refuse, as no large SOS program could do better",
        lambda s: s.needs_large_sos and s.first_gain_is_ruled_out,
        SearchState.refuse,
    ),
    Strategy(
        "the usual SOS programs",
        lambda s: s.needs_large_sos or not s.starts_small,
        SearchState.solve_usual_sos,
    ),
    Strategy(
        "groups or else refuse, if an uncontrollable mode rules out a separable metric",
        lambda s: s.lowest_rate and s.can_sample and not s.sos_search.hierarchy.idle_inputs(),
        SearchState.refuse_if_obstructed,
    ),
    Strategy("samples", lambda _: True, SearchState.sample_first_gains),
    Strategy(
        "samples with the freest gains",
        lambda s: s.first_gain_is_ruled_out or s.has_period,
        SearchState.sample_freest_gains,
    ),
    Strategy(
        "the usual SOS programs with free gains, for a period",
        lambda s: s.chooses_gain and s.has_period,
        SearchState.solve_free_sos,
    ),
    Strategy(
        "larger SOS programs, with free gains from samples to fall back on",
        lambda s: s.chooses_gain and not s.has_period,
        SearchState.solve_larger_sos_with_fallback,
    ),
    Strategy("couplings on their links", lambda _: True, SearchState.sample_on_links),
    Strategy("groups", lambda _: True, SearchState.sample_groups),
    Strategy("larger SOS programs, or else refuse", lambda _: True, SearchState.solve_larger_sos),
)
