"""Loads the run in a bag, with each robot's allowance worked out from the recorded shares."""

from dataclasses import replace

import numpy as np

from ccm_core.internal import Array, Law, Mode, PathLike, endpoints, read_share
from ccm_station._evaluation.allowances import ErrorSources, with_allowances
from ccm_station._record import Track
from ccm_station._recording.bag import read_run
from ccm_station._recording.bag_reader import Entries, messages_by_robot
from ccm_station._recording.run import Run

_OFF_THE_PLAN = 0.2  # m; a reference further from the station's shows a robot on its way back


def load_bag(path: PathLike) -> Run:
    """A bag does not record coupling, so all robots count as coupled, except bases with gears."""
    run, metric = read_run(path), endpoints.METRIC.type
    shares, agents = messages_by_robot(path, {metric}), dict(run.agents)
    laws = {name: read_share(shares[name, metric][-1][1]).law for name in agents}
    has_stopped = any((track.modes == Mode.STOPPED).any() for track in agents.values())
    kinds = endpoints.STATE.type, endpoints.REFERENCE.type
    found = messages_by_robot(path, kinds) if has_stopped else {}
    for name, law in laws.items():
        if all(found.get((name, kind)) for kind in kinds):
            reported, sent = (found[name, kind] for kind in kinds)
            agents[name] = _against_the_plan(agents[name], run.times, law, reported, sent)
    groups = {name: k for k, (name, law) in enumerate(laws.items()) if law.speed_rate}
    return with_allowances(replace(run, agents=agents), laws, ErrorSources(groups))


def _against_the_plan(
    track: Track, times: Array, law: Law, reported: Entries, sent: Entries
) -> Track:
    """Use the station's reference wherever a robot followed its own way back to the plan."""
    size = len(track.state_names)
    reported = [(arrival, m) for arrival, m in reported if len(m.reference) == size]
    sent = [(arrival, m) for arrival, m in sent if len(m.state) == size]
    if not (law.drive and law.drive.base_kind and reported and sent):
        return track
    arrivals = np.array([arrival for arrival, _ in reported])
    latest = np.searchsorted([arrival for arrival, _ in sent], arrivals, "right") - 1
    planned = np.array([sent[max(k, 0)][1].state for k in latest])
    gaps = planned - np.array([message.reference for _, message in reported])
    is_off = np.hypot(*(gaps[:, law.drive.odometry.index(axis)] for axis in "xy")) > _OFF_THE_PLAN
    stamps = np.array([m.stamp.sec + m.stamp.nanosec / 1e9 for _, m in reported])
    clock = np.minimum.accumulate((stamps if stamps[-1] else arrivals / 1e9)[::-1])[::-1]
    rows = np.maximum(np.searchsorted(clock - clock[-1], times - times[-1] + 1e-6) - 1, 0)
    return replace(track, references=np.where(is_off[rows, None], planned[rows], track.references))
