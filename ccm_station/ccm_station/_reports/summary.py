"""A run in a few lines."""

import numpy as np

from ccm_core.internal import Mode
from ccm_model.internal import position_states
from ccm_station._record import Record
from ccm_station._separation import closest_encounter

SAMPLING_MARGIN, SAMPLING_FLOOR = 1.05, 1e-4
_MOST_NAMED = 4


def exceeds_bound(run: Record) -> float | None:
    """The first time at which the energy passes its bound by more than sampling explains."""
    over = (
        run.energy
        > SAMPLING_MARGIN * run.energy_bound + SAMPLING_FLOOR * run.energy_bound[0] + 1e-12
    )
    return float(run.times[over.argmax()]) if over.any() and run.energy_bound[0] > 0 else None


def breaks_proof(run: Record) -> bool:
    """Whether the energy passed its bound although every step claimed to be covered."""
    is_covered = all((track.modes == Mode.TRACKING).all() for track in run.agents.values())
    return is_covered and exceeds_bound(run) is not None


def _beside_bound(run: Record) -> str:
    if (time := exceeds_bound(run)) is not None:
        return f"the energy passed its proved bound at t = {time:g} s"
    if (run.energy <= run.energy_bound + 1e-12).all():
        return "the energy stayed under its proved bound"
    if run.energy_bound[0] == 0:
        return f"the run started on its reference, and the energy reached {run.energy.max():.3g}"
    return (
        "the energy stayed under its proved bound only to within the sampling margin "
        f"({SAMPLING_MARGIN - 1:.0%}, plus {SAMPLING_FLOOR:.2%} of its first value)"
    )


def _separation(run: Record) -> list[str]:
    names, tracks = list(run.agents), list(run.agents.values())
    paths = np.zeros((len(run.times), len(tracks), 3))
    for index, track in enumerate(tracks):
        for axis, state in enumerate(track.axes or position_states(track.state_names)):
            paths[:, index, axis] = 0.0 if state is None else track.states[:, state]
    radii = [track.radius for track in tracks]
    if (found := closest_encounter(run.times, paths, radii)) is None:
        return []
    how = " m from edge to edge" if any(radii) else " from centre to centre"
    return [
        f"least separation {found.gap:.3g}{how}, between {names[found.first]} and "
        f"{names[found.second]} at t = {found.time:.3g} s" + ": they touched" * (found.gap < 0)
    ]


def _stops(run: Record) -> list[str]:
    stopped = {n: run.times[track.modes == Mode.STOPPED] for n, track in run.agents.items()}
    spans = [f"{n} from t = {at[0]:g} to {at[-1]:g} s" for n, at in stopped.items() if len(at) > 1]
    more = f", and {len(spans) - _MOST_NAMED} more" * (len(spans) > _MOST_NAMED)
    return [f"stopped or holding: {', '.join(spans[:_MOST_NAMED])}{more}"] * bool(spans)


def summary(run: Record) -> list[str]:
    """What a user wants to know of a run, a line each."""
    first, last = (
        max(float(np.linalg.norm(t.states[row] - t.references[row])) for t in run.agents.values())
        for row in (0, -1)
    )
    rates = [
        f"{label} rate {rate:.3g}"
        + " at top speed" * (run.rate_follows_speed and label == "proved")
        for label, rate in (("proved", run.rate), ("measured", run.measured_rate))
        if np.isfinite(rate)
    ]
    lines = [", ".join(rates)] * bool(rates)
    lines.append(
        f"largest error {first:.3g} at the start, "
        f"{last:.3g} after {run.times[-1] - run.times[0]:g} s"
    )
    if np.isfinite(run.energy_bound).all():
        lines.append(_beside_bound(run))
    unproved = np.any([track.modes == Mode.UNPROVED for track in run.agents.values()], axis=0)
    if unproved.any():
        when = run.times[unproved]
        lines.append(
            f"unproved for {100 * unproved.mean():.3g}% of the run, "
            f"between t = {when[0]:g} and {when[-1]:g} s "
            "(outside the region, or an input saturated or was held to a limit)"
        )
    return lines + _stops(run) + _separation(run)
