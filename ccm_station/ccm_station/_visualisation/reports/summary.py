"""The printed summary of a run."""

from collections.abc import Mapping

import numpy as np

from ccm_core.internal import Mode
from ccm_station._evaluation import energy_bound
from ccm_station._evaluation.allowances import LONG_RUN
from ccm_station._evaluation.failures import evaluated, failures_of
from ccm_station._evaluation.separation import least_separation
from ccm_station._record import Record, evaluated_errors, shown_errors

_MAX_NAMED = 4  # robots named in the line about a mode
_MAX_EXPLAINED = 8  # failures whose reasons are given
_MAX_LISTED = 100  # further failures that are only named
_PLAN_SLACK = 0.5  # s; the last news of a plan may be this much older than the end of the run


def _against_bound(run: Record, has_failed: bool) -> list[str]:
    """The line that compares the energy with its bound; for a failed run, only a breach."""
    is_covered = energy_bound.covered_rows(run) == len(run.times)
    bound = "its proved bound" if is_covered else "the design's bound"
    aside = "" if is_covered else "; the proof does not cover this run"
    if (time := energy_bound.exceeds_bound(run)) is not None:
        row = int(energy_bound.excess(run).argmax())
        if is_covered and run.sampling_energy is None:
            aside = "; the proof leaves out noise, delay and whatever else is not in the model"
        return [
            f"the energy passed {bound} at t = {time:g} s, and was furthest over at "
            f"t = {run.times[row]:g} s, with {run.energy[row]:.3g} against "
            f"{run.energy_bound[row]:.3g}{aside}"
        ]
    if has_failed:
        return []
    if (is_unknown := np.isnan(run.energy)).any():
        return [f"the energy is unknown for {100 * is_unknown.mean():.3g}% of the run"]
    if (run.energy <= run.energy_bound * (1 + 1e-9)).all():
        return [f"the energy stayed under {bound}{aside}"]
    if run.energy_bound[0] == 0:
        return [f"the run started on its reference, and the energy reached {run.energy.max():.3g}"]
    if (run.energy <= energy_bound.with_margin(run)).all():
        margin, floor = energy_bound.SAMPLING_MARGIN - 1, energy_bound.SAMPLING_FLOOR
        return [
            f"the energy stayed under {bound} only to within the sampling margin "
            f"({margin:.0%}, plus {floor:.2%} of its first value){aside}"
        ]
    return [
        f"the energy rose up to {(run.energy - run.energy_bound).max():.3g} above the bound for "
        "continuous feedback, which holding each input for a period explains"
    ]


def _separation(run: Record) -> list[str]:
    if (found := least_separation(run)) is None:
        return []
    has_bodies = any(track.radius for track in run.agents.values())
    how = "m from edge to edge" if has_bodies else "from centre to centre"
    line = f"least separation {found.gap:.3g} {how}, between {' and '.join(found.names)}"
    return [f"{line} at t = {found.time:.3g} s" + ": they touched" * (found.gap < 0)]


def _cut_off(run: Record) -> list[str]:
    line = f"the plan was cut off at {run.plan_time:.3g} s of its {run.plan_end:.3g} s"
    return [line] if run.plan_time < run.plan_end - _PLAN_SLACK else []


def _time_in_mode(run: Record, mode: Mode, label: str) -> list[str]:
    """The line that names the robots that spent longest in a mode."""
    steps = np.diff(run.times, append=run.times[-1])
    rows = {name: np.flatnonzero(track.modes == mode) for name, track in run.agents.items()}
    names = sorted((n for n in rows if len(rows[n]) > 1), key=lambda n: -len(rows[n]))
    spans = []
    for name in names[:_MAX_NAMED]:
        own = rows[name]
        first, last = run.times[own[[0, -1]]]
        spans.append(
            f"{name} from t = {first:g} to {last:g} s"
            if own[-1] - own[0] < len(own)
            else f"{name} for {steps[own].sum():.3g} s between t = {first:g} and {last:g} s"
        )
    more = f", and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
    return [f"{label}: {', '.join(spans)}{more}"] * bool(spans)


def _unproved(run: Record) -> list[str]:
    """A manual robot has no input, and is its own reference, so it is named apart."""
    tracks = {name: track for name, track in run.agents.items() if Mode.UNPROVED in track.modes}
    own = [n for n, t in tracks.items() if not (t.inputs.any() or (t.states - t.references).any())]
    lines = [f"nothing is claimed of {', '.join(own[:_MAX_LISTED])}, which had no feedback"] * bool(
        own
    )
    unproved = np.any([t.modes == Mode.UNPROVED for n, t in tracks.items() if n not in own], axis=0)
    if run.problem or not unproved.any():
        return [] if run.problem else lines
    when = run.times[unproved]
    return [
        *lines,
        f"unproved for {100 * unproved.mean():.3g}% of the run, "
        f"between t = {when[0]:g} and {when[-1]:g} s "
        "(outside the region, or an input saturated or was held to a limit)",
    ]


def _too_short(run: Record) -> list[str]:
    """A remark on the robot that had least time to converge, of those that have not."""
    short = [
        (own.time_constants, name)
        for name, track in run.agents.items()
        if (own := track.allowance)
        and own.time_constants < LONG_RUN
        and np.abs(evaluated_errors(track, own.turning)[-1] / own.scales).max() > own.floor
    ]
    return [
        f"too short to show convergence: {name} had {count:.2g} time constants to close in, "
        f"and that takes {LONG_RUN:g}"
        for count, name in sorted(short)[:1]
    ]


def _failed(run: Record, failures: Mapping[str, str]) -> list[str]:
    lines = [f"failed: not certified: {run.problem}"] * bool(run.problem)
    lines += [f"failed: {name} {why}" for name, why in list(failures.items())[:_MAX_EXPLAINED]]
    if rest := list(failures)[_MAX_EXPLAINED:]:
        names = ", ".join(rest[:_MAX_LISTED]) + ", ..." * (len(rest) > _MAX_LISTED)
        lines.append(f"failed: {len(rest)} more: {names}")
    return lines


def summary(run: Record) -> list[str]:
    """What a user wants to know of a run, a line each. Those of a failure come last."""
    run = evaluated(run)
    failures = failures_of(run)
    ends = np.array([np.hypot.reduce(shown_errors(t)[[0, -1]], 1) for t in run.agents.values()])
    first, last = np.abs(ends).max(axis=0)
    proved = f"proved rate {run.rate:.3g}" + " at top speed" * run.rate_follows_speed
    rates = [proved] if np.isfinite(run.rate) else []
    if not failures and np.isfinite(run.measured_rate):
        rates.append(f"measured rate {run.measured_rate:.3g}")
    lines = [", ".join(rates)] * bool(rates)
    lines.append(
        f"largest error {first:.3g} at the start, "
        f"{last:.3g} after {run.times[-1] - run.times[0]:g} s"
    )
    if np.isfinite(run.energy_bound).all():
        lines += _against_bound(run, bool(failures))
    return [
        *lines,
        *_unproved(run),
        *([] if failures else _too_short(run)),
        *_time_in_mode(run, Mode.SAFE, "on the safe command"),
        *_time_in_mode(run, Mode.STOPPED, "stopped or in a protective stop"),
        *_cut_off(run),
        *_separation(run),
        *_failed(run, failures),
    ]
