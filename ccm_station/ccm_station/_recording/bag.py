"""Reading a run from a rosbag2."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ccm_core import InputError
from ccm_core.internal import (
    Array,
    Law,
    Mode,
    PathLike,
    Share,
    amplification_of,
    endpoints,
    read_share,
)
from ccm_model.internal import known_positions
from ccm_station._evaluation.allowances import ErrorSources, with_allowances
from ccm_station._record import Track
from ccm_station._recording.bag_reader import Entries, messages_by_robot
from ccm_station._recording.run import Run

_USED = {
    topic.type for topic in (endpoints.METRIC, endpoints.STATE, endpoints.COMMAND, endpoints.PLAN)
}
_OFF_THE_PLAN = 0.2  # m; a reference further from the station's shows a robot on its way back


def _series(
    entries: Entries, fields: tuple[str, ...], width: int, use_stamps: bool
) -> tuple[Array, Array]:
    """Times and rows from after any reset of the clock. Of equal times, the last counts."""
    rows: dict[int, Array] = {}
    for arrival, message in entries:
        time = message.stamp.sec * 10**9 + message.stamp.nanosec if use_stamps else arrival
        row = np.hstack([getattr(message, name) for name in fields])
        if len(row) == width:
            if rows and time < next(reversed(rows)):
                rows.clear()
            rows[time] = row
    values = np.array(list(rows.values())).reshape(len(rows), width)
    return np.array(list(rows), dtype=np.int64), values


def _without_shutdown(commands: Entries) -> Entries:
    """A controller's last stop repeats the stamp of its last step, and must not replace it."""
    is_shutdown = len(commands) > 1 and commands[-1][1].mode == Mode.STOPPED
    return commands[:-1] if is_shutdown else commands


def read_run(path: PathLike) -> Run:
    """The robots are aligned by their stamps if their clocks agree, and else by arrival."""
    found = messages_by_robot(path, _USED)
    shares: dict[str, Share] = {
        robot: read_share(entries[-1][1])
        for (robot, kind), entries in found.items()
        if kind == endpoints.METRIC.type
        and (robot, endpoints.STATE.type) in found
        and (robot, endpoints.COMMAND.type) in found
    }
    if not shares:
        raise InputError(f"{path}: the bag has no robot with metric, state and command topics")
    lasts = [found[robot, endpoints.STATE.type][-1] for robot in shares]
    gaps = [arrival / 1e9 - m.stamp.sec - m.stamp.nanosec / 1e9 for arrival, m in lasts]
    use_stamps = np.ptp(gaps) < 1 and all(m.stamp.sec or m.stamp.nanosec for _, m in lasts)
    series = {}
    for robot, share in sorted(shares.items()):
        law, reported = share.law, found[robot, endpoints.STATE.type]
        sent = _without_shutdown(found[robot, endpoints.COMMAND.type])
        series[robot] = (
            _series(reported, ("state", "reference"), 2 * len(law.metric.states), use_stamps),
            _series(sent, ("input", "mode", "energy"), len(law.inputs) + 2, use_stamps),
        )
    if not all(len(times) for pair in series.values() for times, _ in pair):
        raise InputError(f"{path}: the bag's messages do not fit its shares")
    start = max(times[0] for pair in series.values() for times, _ in pair)
    is_active = (times[rows[:, -2] != Mode.WAITING] for _, (times, rows) in series.values())
    start = max([start, *(times[0] for times in is_active if len(times))])
    grid = max((times[times >= start] for pair in series.values() for times, _ in pair), key=len)
    tracks, energy = {}, np.zeros(len(grid))
    for robot, pair in series.items():
        ends, commands = (rows[np.searchsorted(times, grid, "right") - 1] for times, rows in pair)
        law, (states, references) = shares[robot].law, np.hsplit(ends, 2)
        columns = states, references, commands[:, :-2], commands[:, -2]
        axes = known_positions(law.metric.states, law.drive, bool(shares[robot].radius))
        tracks[robot] = Track(law.metric.states, law.inputs, *columns, axes, shares[robot].radius)
        energy += np.where(commands[:, -1] >= 0, commands[:, -1], np.nan)
    times, rate = (grid - grid[0]) / 1e9, min(share.rate for share in shares.values())
    first = int(np.argmax(np.isfinite(energy)))
    radii = {robot: found[robot, endpoints.METRIC.type][-1][1].tube.tolist() for robot in shares}
    tubes = {n: dict(zip(tracks[n].state_names, radii[n], strict=False)) for n in shares}
    has_tubes = all(len(radii[robot]) == len(tracks[robot].state_names) for robot in shares)
    bound = energy[first] * np.exp(-2 * rate * np.maximum(times - times[first], 0))
    follows_speed = any(share.law.speed_rate for share in shares.values())
    bound *= np.nan if follows_speed else amplification_of(shares.values())
    tubes = tubes if has_tubes else {}
    run = Run(Path(path).stem, times, tracks, energy, bound, rate, tubes, (), follows_speed)
    for _, plan in found.get(("ccm", endpoints.PLAN.type), [])[-1:]:
        run = replace(run, plan_time=plan.progress, plan_end=getattr(plan, "end", 0) or np.nan)
    return run


def load_bag(path: PathLike) -> Run:
    """The run, with each robot's allowance worked out from the recorded shares.

    A bag does not record coupling, so all robots count as coupled, except bases with gears.
    """
    run, metric = read_run(path), endpoints.METRIC.type
    shares, agents = messages_by_robot(path, {metric}), dict(run.agents)
    last = {name: read_share(shares[name, metric][-1][1]) for name in agents}
    laws = {name: share.law for name, share in last.items()}
    has_stopped = any((track.modes == Mode.STOPPED).any() for track in agents.values())
    kinds = endpoints.STATE.type, endpoints.REFERENCE.type
    found = messages_by_robot(path, kinds) if has_stopped else {}
    for name, law in laws.items():
        if all(found.get((name, kind)) for kind in kinds):
            reported, sent = (found[name, kind] for kind in kinds)
            agents[name] = _against_the_plan(agents[name], run.times, law, reported, sent)
    groups = {name: k for k, (name, law) in enumerate(laws.items()) if law.speed_rate}
    sources = ErrorSources(groups, amplification={n: own.amplification for n, own in last.items()})
    return with_allowances(replace(run, agents=agents), laws, sources)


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
