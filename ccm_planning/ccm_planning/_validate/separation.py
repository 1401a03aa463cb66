"""How near robots come to each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array

_FEW_ROBOTS = 40  # up to this many, every pair is compared
_NEAREST = 8  # in a larger fleet, the robots with which each is compared
_MIN_WINDOW = 5  # time steps for which one choice of the nearest is kept
_MAX_LOOKUPS = 200_000  # of the nearest, over all robots and windows
_MAX_COORDINATE = 1e100  # m; a time with a larger or missing one is skipped


class Encounter(NamedTuple):
    """The least gap between two robots' outlines in m, their indices, and the time."""

    gap: float
    first: int
    second: int
    time: float


def _candidates(positions: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    if len(positions) <= _FEW_ROBOTS:
        first, second = np.triu_indices(len(positions), 1)
        return first, second
    from scipy.spatial import KDTree

    second = KDTree(positions).query(positions, _NEAREST + 1)[1].ravel()
    first = np.repeat(np.arange(len(positions)), _NEAREST + 1)
    return first[first != second], second[first != second]


def closest_encounter(times: Array, paths: Array, radii: Sequence[float]) -> Encounter | None:
    """The least gap between two robots. `paths` is (times, robots, axes), linear between times.

    In a large fleet, each robot is compared with its nearest few, chosen anew for each window.
    """
    is_known = (np.abs(paths) < _MAX_COORDINATE).all(axis=(1, 2))
    count, sizes = paths.shape[1], np.array(radii)
    times, paths, best = times[is_known], paths[is_known], None
    window = 500 if count <= _FEW_ROBOTS else max(_MIN_WINDOW, len(times) * count // _MAX_LOOKUPS)
    for start in range(0, len(times) if count > 1 else 0, window):
        rows = np.minimum(np.arange(start, min(start + window, len(times)) + 1), len(times) - 1)
        part = paths[rows]
        first, second = _candidates(part[len(part) // 2])
        offsets = part[:, first] - part[:, second]
        steps = np.diff(offsets, axis=0)
        lengths = np.maximum((steps * steps).sum(axis=2), 1e-300)
        fractions = np.clip(-(offsets[:-1] * steps).sum(axis=2), 0, lengths) / lengths
        gaps = np.linalg.norm(offsets[:-1] + fractions[..., None] * steps, axis=2)
        gaps -= sizes[first] + sizes[second]
        row, pair = np.unravel_index(gaps.argmin(), gaps.shape)
        if best is None or gaps[row, pair] < best.gap:
            time = np.interp(fractions[row, pair], (0, 1), times[rows[row : row + 2]])
            ends = sorted((int(first[pair]), int(second[pair])))
            best = Encounter(float(gaps[row, pair]), ends[0], ends[1], float(time))
    return best
