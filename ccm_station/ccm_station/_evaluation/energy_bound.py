"""The energy of a run against the bound that its design proves."""

import numpy as np

from ccm_core.internal import Array, Mode
from ccm_station._record import Record

SAMPLING_MARGIN = 1.05  # factor on the bound, allowed for the zero-order hold
SAMPLING_FLOOR = 1e-4  # of the bound's first value, allowed besides


def with_margin(run: Record) -> Array:
    return np.asarray(SAMPLING_MARGIN * run.energy_bound + SAMPLING_FLOOR * run.energy_bound[0])


def excess(run: Record) -> Array:
    """The energy as a multiple of what its bound and sampling explain; 0 where that is unknown."""
    limit = with_margin(run)
    with np.errstate(all="ignore"):
        if run.sampling_energy is not None:
            limit = (np.sqrt(limit) + np.sqrt(run.sampling_energy)) ** 2
        elif not run.energy_bound[0] > 0:
            return np.zeros(len(limit))
        return np.nan_to_num(np.where(limit > 0, run.energy / limit, 0.0), posinf=np.inf)


def exceeds_bound(run: Record) -> float | None:
    """The first time at which the energy passes its bound by more than sampling explains."""
    is_over = excess(run) > 1
    return float(run.times[is_over.argmax()]) if is_over.any() else None


def covered_rows(run: Record) -> int:
    """How many rows come before the first step that the proof does not cover."""
    is_covered = np.all([track.modes == Mode.TRACKING for track in run.agents.values()], axis=0)
    return int(np.logical_and.accumulate(is_covered).sum())


def worst_breach(run: Record) -> int | None:
    """If the plant is the model: the row furthest over the bound, of those the proof covers."""
    covered = excess(run)[: covered_rows(run)]
    is_breached = run.sampling_energy is not None and (covered > 1).any()
    return int(covered.argmax()) if is_breached else None
