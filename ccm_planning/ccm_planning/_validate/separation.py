"""How near robots come to each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccm_core.internal import Array

_FEW_ROBOTS, _NEAREST, _STRETCH = 40, 8, 5
_MOST_LOOKUPS, _FARTHEST = 200_000, 1e100


class Encounter(NamedTuple):
    gap: float
    first: int
    second: int
    time: float


def _candidates(places: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    if len(places) <= _FEW_ROBOTS:
        first, second = np.triu_indices(len(places), 1)
        return first, second
    from scipy.spatial import KDTree

    second = KDTree(places).query(places, _NEAREST + 1)[1].ravel()
    first = np.repeat(np.arange(len(places)), _NEAREST + 1)
    return first[first != second], second[first != second]


def closest_encounter(times: Array, paths: Array, radii: Sequence[float]) -> Encounter | None:
    """`paths` is (times, robots, axes), and each runs straight from one time to the next.

    In a large fleet, each robot is set against its nearest few, chosen anew for each stretch.
    """
    is_known, count, sizes = (
        (np.abs(paths) < _FARTHEST).all(axis=(1, 2)),
        paths.shape[1],
        np.array(radii),
    )
    times, paths, best = times[is_known], paths[is_known], None
    stretch = 500 if count <= _FEW_ROBOTS else max(_STRETCH, len(times) * count // _MOST_LOOKUPS)
    for start in range(0, len(times) if count > 1 else 0, stretch):
        rows = np.minimum(np.arange(start, min(start + stretch, len(times)) + 1), len(times) - 1)
        part = paths[rows]
        first, second = _candidates(part[len(part) // 2])
        offsets = part[:, first] - part[:, second]
        steps = np.diff(offsets, axis=0)
        lengths = np.maximum((steps * steps).sum(axis=2), 1e-300)
        shares = np.clip(-(offsets[:-1] * steps).sum(axis=2), 0, lengths) / lengths
        gaps = np.linalg.norm(offsets[:-1] + shares[..., None] * steps, axis=2)
        gaps -= sizes[first] + sizes[second]
        row, pair = np.unravel_index(gaps.argmin(), gaps.shape)
        if best is None or gaps[row, pair] < best.gap:
            time = np.interp(shares[row, pair], (0, 1), times[rows[row : row + 2]])
            ends = sorted((int(first[pair]), int(second[pair])))
            best = Encounter(float(gaps[row, pair]), ends[0], ends[1], float(time))
    return best
