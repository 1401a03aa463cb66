"""How near the robots of a run came to each other. Only states that are positions count."""

from typing import NamedTuple

import numpy as np

from ccm_planning.internal import closest_encounter
from ccm_station._record import Record


class Separation(NamedTuple):
    gap: float
    """In m, from edge to edge."""
    names: tuple[str, str]
    time: float


def least_separation(run: Record) -> Separation | None:
    tracks = {name: t for name, t in run.agents.items() if any(k is not None for k in t.positions)}
    paths = np.zeros((len(run.times), len(tracks), 3))
    for index, track in enumerate(tracks.values()):
        for axis, state in enumerate(track.positions):
            paths[:, index, axis] = 0.0 if state is None else track.states[:, state]
    names = list(tracks)
    found = closest_encounter(run.times, paths, [track.radius for track in tracks.values()])
    return found and Separation(found.gap, (names[found.first], names[found.second]), found.time)


def touches(run: Record) -> dict[str, str]:
    """A reason for each of the two robots that overlapped most."""
    found = least_separation(run) if any(track.radius for track in run.agents.values()) else None
    if not (found and found.gap < 0):
        return {}
    when = f"at t = {found.time:.3g} s, overlapping by {-found.gap:.3g} m"
    return {name: f"touches {other} {when}" for name, other in (found.names, found.names[::-1])}
