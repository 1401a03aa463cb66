"""A bag's run, with what the shares in it allow each robot."""

from dataclasses import replace
from typing import Any

import numpy as np

from ccm_core.internal import Array, Law, Mode, PathLike, endpoints, read_share
from ccm_station._evaluation.allowances import Causes, with_allowances
from ccm_station._record import Track
from ccm_station._recording import bag
from ccm_station._recording.bag_reader import read_messages
from ccm_station._recording.run import Run

_Entries = list[tuple[int, Any]]
_OFF_THE_PLAN = 0.2
"""In metres. A robot's own progress keeps its reference nearer than this to the station's."""


def _by_robot(path: PathLike, *kinds: str) -> dict[tuple[str, str], _Entries]:
    return {
        (topic.rpartition("/")[0].rpartition("/")[2], kind): entries
        for (topic, kind), entries in read_messages(path, set(kinds)).items()
    }


def load_bag(path: PathLike) -> Run:
    """A bag does not say who is coupled to whom, but a base with gears is coupled to nobody."""
    run, metric = bag.load_bag(path), endpoints.METRIC.type
    shares, agents = _by_robot(path, metric), dict(run.agents)
    laws = {name: read_share(shares[name, metric][-1][1]).law for name in agents}
    has_held = any((track.modes == Mode.STOPPED).any() for track in agents.values())
    kinds = endpoints.STATE.type, endpoints.REFERENCE.type
    found = _by_robot(path, *kinds) if has_held else {}
    for name, law in laws.items():
        if all(found.get((name, kind)) for kind in kinds):
            said, sent = (found[name, kind] for kind in kinds)
            agents[name] = _against_the_plan(agents[name], run.times, law, said, sent)
    groups = {name: k for k, (name, law) in enumerate(laws.items()) if law.speed_rate}
    return with_allowances(replace(run, agents=agents), laws, Causes(groups))


def _against_the_plan(
    track: Track, times: Array, law: Law, said: _Entries, sent: _Entries
) -> Track:
    """On an approach a robot follows a route of its own, but it is judged by the station's plan."""
    size = len(track.state_names)
    said = [(arrival, m) for arrival, m in said if len(m.reference) == size]
    sent = [(arrival, m) for arrival, m in sent if len(m.state) == size]
    if not (law.drive and law.drive.base_kind and said and sent):
        return track
    arrivals = np.array([arrival for arrival, _ in said])
    latest = np.searchsorted([arrival for arrival, _ in sent], arrivals, "right") - 1
    planned = np.array([sent[max(k, 0)][1].state for k in latest])
    gaps = planned - np.array([message.reference for _, message in said])
    is_off = np.hypot(*(gaps[:, law.drive.odometry.index(axis)] for axis in "xy")) > _OFF_THE_PLAN
    stamps = np.array([m.stamp.sec + m.stamp.nanosec / 1e9 for _, m in said])
    clock = np.minimum.accumulate((stamps if stamps[-1] else arrivals / 1e9)[::-1])[::-1]
    rows = np.maximum(np.searchsorted(clock - clock[-1], times - times[-1] + 1e-6) - 1, 0)
    return replace(track, references=np.where(is_off[rows, None], planned[rows], track.references))
